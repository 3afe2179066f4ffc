"""Language models: the interface, n-grams, mixtures, their files and perplexity."""

import lazy_loader

from _lextree.moved import keep_old_paths

keep_old_paths()
# The stub beside this file lists the names, each of which is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
