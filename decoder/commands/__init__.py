"""Recognising the sentences of a grammar, with their tags, and rejecting all else."""

import lazy_loader

# The stub beside this file lists the names, each of which is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
