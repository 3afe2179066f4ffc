"""Ending a search, and drawing from its lattice what the caller asked for."""

from dataclasses import replace

from decoder.search import Search
from decoder.transcript import Transcript


def finalise(
    search: Search, *, lattice: bool, nbest: int, confidence: bool, consensus: bool
) -> Transcript:
    """The utterance's transcript. The options are those of `Recognizer.transcribe`."""
    result = search.finish(lattice=lattice or confidence or consensus, nbest=nbest)
    graph = result.lattice
    if graph is not None and consensus:
        result = replace(graph.consensus(), nbest=result.nbest)
    elif graph is not None and confidence:
        result = graph.with_confidence(result)
    return replace(result, lattice=graph if lattice else None)
