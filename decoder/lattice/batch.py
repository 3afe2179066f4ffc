"""Rescoring a set of lattice files."""

from collections.abc import Iterator
from dataclasses import replace

from decoder.lattice.files import LatticePaths, find_lattices, map_lattices
from decoder.lattice.lattice import Lattice
from decoder.lattice.neural import NeuralPass, NeuralSettings
from decoder.lattice.rescoring import MAX_LINKS, rescored, unknown_words, warn_of_unknown_words
from decoder.search import Weights
from decoder.transcript import Transcript
from lm import LanguageModel
from lm.neural.trees import is_neural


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
    neural: NeuralSettings | None = None,
    encoding: str | None = None,
    jobs: int = 1,
) -> Iterator[Transcript]:
    """The transcript of each file, or of each in a folder, with its id.

    A weight or a model that is None stays as the file has it. A bad file is reported and left out.
    One warning at the end counts the words that the model lacks. `neural` is for a neural model.
    """
    given = {"language_weight": language_weight, "insertion_penalty": insertion_penalty}
    changes = {name: value for name, value in given.items() if value is not None}
    Weights(**changes)  # a bad weight is refused once, not with every file
    files = find_lattices(lattices)

    def transcribe(name: str, graph: Lattice) -> tuple[Transcript, set[str]]:
        graph = replace(graph, weights=replace(graph.weights, **changes))
        unknown = set()
        if model is not None and is_neural(model):
            graph = NeuralPass(model, neural or NeuralSettings(), max_links).rescore(graph)
        elif model is not None:
            unknown = unknown_words(graph, model.vocabulary)
            graph = rescored(graph, model, max_links, str(files[name]))
        transcript = drawn_from(graph, nbest=nbest, confidence=confidence, consensus=consensus)
        return replace(transcript, id=name, lattice=graph if lattice else None), unknown

    lacking: set[str] = set()
    results = map_lattices(
        transcribe, files, "rescoring", encoding, jobs, keeps_scores=model is None
    )
    for _, (transcript, unknown) in results:
        lacking |= unknown
        yield transcript
    warn_of_unknown_words(lacking)


def drawn_from(lattice: Lattice, *, nbest: int, confidence: bool, consensus: bool) -> Transcript:
    """The lattice's transcript, with what is asked for."""
    transcript = lattice.consensus() if consensus else lattice.best()
    if confidence and not consensus:
        transcript = lattice.with_confidence(transcript)
    return replace(transcript, nbest=lattice.nbest(nbest) if nbest else ())
