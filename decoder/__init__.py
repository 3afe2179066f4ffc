"""Search: tree search, stack search, lattices, rescoring, WER, output and the commands.

from decoder import Recognizer

print(Recognizer().transcribe("talk.wav").text)

`tree`, `stack`, `lattice`, `wer`, `adaptation` and `alignment` name their own public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decoder.batch import Batch, Result
    from decoder.output import format_transcript
    from decoder.recognizer import Recognizer
    from decoder.search import Search, Weights
    from decoder.streaming import Stream
    from decoder.transcript import Transcript, Word
    from decoder.tree import Beams

__all__ = [
    "Batch",
    "Beams",
    "Recognizer",
    "Result",
    "Search",
    "Stream",
    "Transcript",
    "Weights",
    "Word",
    "format_transcript",
]

# Imported on first use, so that a command can set up before numpy loads, and loads only its part.
_HOMES = {
    "Batch": "batch",
    "Beams": "tree",
    "Recognizer": "recognizer",
    "Result": "batch",
    "Search": "search",
    "Stream": "streaming",
    "Transcript": "transcript",
    "Weights": "search",
    "Word": "transcript",
    "format_transcript": "output",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'decoder' has no attribute {name!r}")
    return getattr(import_module(f"decoder.{_HOMES[name]}"), name)
