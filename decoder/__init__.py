"""Search: tree search, stack search, lattices, rescoring, WER, output and the commands.

from decoder import Recognizer

print(Recognizer().transcribe("talk.wav").text)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decoder.recognizer import Recognizer
    from decoder.search import Search, Weights
    from decoder.transcript import Transcript, Word
    from decoder.tree import Beams

__all__ = ["Beams", "Recognizer", "Search", "Transcript", "Weights", "Word"]

# Imported on first use, so that a command can set up before numpy loads, and loads only its part.
_HOMES = {
    "Beams": "tree",
    "Recognizer": "recognizer",
    "Search": "search",
    "Transcript": "transcript",
    "Weights": "search",
    "Word": "transcript",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'decoder' has no attribute {name!r}")
    return getattr(import_module(f"decoder.{_HOMES[name]}"), name)
