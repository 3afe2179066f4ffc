"""From a search's result to the transcript that the caller asked for."""

from dataclasses import dataclass, replace

from _lextree.errors import InputError
from decoder.transcript import Transcript


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is wanted besides the words. The fields are the options of `Recognizer.transcribe`."""

    lattice: bool = False
    nbest: int = 0
    confidence: bool = False
    consensus: bool = False

    def __post_init__(self) -> None:
        if self.nbest < 0:
            raise InputError(f"nbest cannot be negative: {self.nbest}")

    @property
    def needs_lattice(self) -> bool:
        return self.lattice or self.confidence or self.consensus


def with_posteriors(result: Transcript, request: Request) -> Transcript:
    """The result with the confidences or the consensus of its lattice, if either is wanted."""
    graph = result.lattice
    if graph is not None and request.consensus:
        return replace(graph.consensus(), nbest=result.nbest, lattice=graph)
    if graph is not None and request.confidence:
        return graph.with_confidence(result)
    return result
