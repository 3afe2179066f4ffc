"""Rescoring a set of lattice files."""

from collections.abc import Iterator
from dataclasses import replace

from decoder.lattice.files import LatticePaths, find_lattices, map_lattices
from decoder.lattice.lattice import Lattice
from decoder.lattice.rescoring import MAX_LINKS, rescored, unknown_words, warn_of_unknown_words
from decoder.search import Weights
from decoder.transcript import Transcript
from lm import LanguageModel


def rescore_files(
    lattices: LatticePaths,
    model: LanguageModel | None,
    *,
    language_weight: float | None = None,
    insertion_penalty: float | None = None,
    lattice: bool = False,
    nbest: int = 0,
    confidence: bool = False,
    consensus: bool = False,
    max_links: int = MAX_LINKS,
    encoding: str | None = None,
    jobs: int = 1,
) -> Iterator[Transcript]:
    """The transcript of each file, or of each in a folder, with its id.

    A weight or a model that is None stays as the file has it. A bad file is reported and left out.
    One warning at the end counts the words that the model lacks.
    """
    given = {"language_weight": language_weight, "insertion_penalty": insertion_penalty}
    changes = {name: value for name, value in given.items() if value is not None}
    Weights(**changes)  # a bad weight is refused once, not with every file
    files = find_lattices(lattices)

    def transcribe(name: str, graph: Lattice) -> tuple[Transcript, set[str]]:
        graph = replace(graph, weights=replace(graph.weights, **changes))
        unknown = set()
        if model is not None:
            unknown = unknown_words(graph, model.vocabulary)
            graph = rescored(graph, model, max_links, str(files[name]))
        transcript = graph.consensus() if consensus else graph.best()
        if confidence and not consensus:
            transcript = graph.with_confidence(transcript)
        others = graph.nbest(nbest) if nbest else ()
        return replace(
            transcript, id=name, nbest=others, lattice=graph if lattice else None
        ), unknown

    lacking: set[str] = set()
    for _, (transcript, unknown) in map_lattices(transcribe, files, "rescoring", encoding, jobs):
        lacking |= unknown
        yield transcript
    warn_of_unknown_words(lacking)
