"""`python -m lextree`, which is the `lextree` command."""

import sys

from lextree.cli.main import lextree

sys.exit(lextree())
