# ruff: noqa: F403
from acoustic import *
from decoder import *
from lexicon import *
from lm import *

__version__: str
