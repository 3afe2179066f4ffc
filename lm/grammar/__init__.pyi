from .model import Grammar as Grammar
from .reading import as_grammar as as_grammar
from .reading import parse_jsgf as parse_jsgf
from .reading import read_grammar as read_grammar
