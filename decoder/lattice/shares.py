"""The mixture weights that tuning tries, and a lattice's scores under each of them."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from _lextree.errors import InputError
from decoder.lattice.expansion import SILENT, Queries
from decoder.lattice.grid import ScoredLinks
from decoder.lattice.lattice import Lattice
from decoder.lattice.neural import NeuralPass, NeuralSettings
from decoder.lattice.paths import Graph
from decoder.lattice.rescoring import expand_within
from lm import LanguageModel, Mixture
from lm.neural.trees import is_neural

_MOST_MIXTURES = 70  # steps of 0.1 for up to three models, and larger ones for more


def mixtures_to_try(
    model: LanguageModel | None, given: Sequence[Sequence[float]] | None, neural: NeuralSettings
) -> list[tuple[float, ...]]:
    """The model's own come first. With a neural model, the parts are the first pass and it."""
    own: tuple[float, ...]
    if is_neural(model):
        own = (1 - neural.weight, neural.weight)
    elif isinstance(model, Mixture):
        own = model.weights
    elif given is None:
        return [()]
    else:
        raise InputError("mixture weights need a mixture of language models")
    size = len(own)
    if given is not None:
        if not given or any(len(w) != size or min(w) < 0 or not sum(w) > 0 for w in given):
            raise InputError(f"each set of mixture weights must be {size} numbers from 0 up")
        return [tuple(weight / sum(weights) for weight in weights) for weights in given]
    steps = next((n for n in (10, 5, 4, 2) if math.comb(n + size - 1, n) <= _MOST_MIXTURES), 1)
    shares = combinations_with_replacement(range(size), steps)
    grid = {tuple(share.count(index) / steps for index in range(size)) for share in shares}
    return sorted(grid | {own}, key=lambda point: (math.dist(point, own), point))


def scorings(
    lattice: Lattice,
    model: LanguageModel | None,
    mixtures: list[tuple[float, ...]],
    neural: NeuralSettings,
    max_links: int,
    name: str,
) -> Iterator[tuple[Graph, ScoredLinks]]:
    """The lattice as each of `mixtures` scores it."""
    words = np.where(lattice.is_word, lattice.words, -1)
    if model is None:
        yield lattice.graph, ScoredLinks(lattice.acoustic, lattice.language, words)
        return
    if is_neural(model):
        ids = {label: index for index, label in enumerate(lattice.labels)}
        scored = NeuralPass(model, neural, max_links).score(lattice)
        lattice = scored.lattice
        words = np.array([ids[label] for label in lattice.labels], np.int32)[lattice.words]
        words = np.where(lattice.is_word, words, -1)
        for _, weight in mixtures:
            yield lattice.graph, ScoredLinks(lattice.acoustic, scored.language(weight), words)
        return
    expansion = expand_within(lattice, model, max_links, name)
    acoustic, words = lattice.acoustic[expansion.links], words[expansion.links]
    for log_probs in _mixed(model, expansion.queries, mixtures):
        yield expansion.graph, ScoredLinks(acoustic, expansion.language(log_probs), words)


def _mixed(
    model: LanguageModel, queries: Queries, mixtures: list[tuple[float, ...]]
) -> Iterator[np.ndarray]:
    """The answers to `queries` under each of `mixtures`, which leave the states unchanged."""
    if not isinstance(model, Mixture):
        yield queries.log_probs
        return
    spoken = np.flatnonzero(queries.words != SILENT)
    components = model.component_scores(queries.states[spoken], queries.words[spoken])
    probabilities = np.exp(components.astype(np.float64))
    for weights in mixtures:
        log_probs = np.zeros(len(queries.words))
        with np.errstate(divide="ignore"):
            log_probs[spoken] = np.log(np.dot(weights, probabilities))
        yield log_probs
