"""A speech decoder with a pluggable language model. Every name is imported on first use.

import lextree

print(lextree.Recognizer().transcribe("talk.wav").text)
"""

from typing import Any

import acoustic
import decoder
import lexicon
import lm

_HOMES = {name: home for home in (lexicon, lm, acoustic, decoder) for name in vars(home)["__all__"]}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("lextree")
    if name not in _HOMES:
        raise AttributeError(f"module 'lextree' has no attribute {name!r}")
    return getattr(_HOMES[name], name)


def __dir__() -> list[str]:
    return __all__
