"""Giving a lattice the scores of another language model."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from _lextree.errors import InputError, examples, log
from decoder.lattice.expansion import SILENT, Expansion, copied, expand
from decoder.lattice.lattice import Lattice
from decoder.lattice.neural import NeuralPass, NeuralSettings
from decoder.lattice.word_graph import NULL
from lexicon.text import fold
from lexicon.vocabulary import UNKNOWN, UNKNOWN_ID, Vocabulary
from lm.checking import checked
from lm.interface import LanguageModel
from lm.neural.trees import is_neural
from lm.text.spelling import id_in_any_case

#: An expanded link takes about 100 bytes at the peak.
MAX_LINKS = 5_000_000


def rescore_lattice(
    lattice: Lattice,
    model: LanguageModel,
    *,
    max_links: int = MAX_LINKS,
    neural: NeuralSettings | None = None,
) -> Lattice:
    """The same paths with `model`'s scores, and the lattice's own weights.

    The result is exact unless it would have more than `max_links` links. Then it is pruned, with
    a warning. Words that the model lacks are scored as `<unk>`, also with a warning.

    A neural model scores the likeliest paths only, and is interpolated, as `neural` says.
    """
    if is_neural(model):
        return NeuralPass(model, neural or NeuralSettings(), max_links).rescore(lattice)
    warn_of_unknown_words(unknown_words(lattice, model.vocabulary))
    return rescored(lattice, model, max_links, "the lattice")


def rescored(lattice: Lattice, model: LanguageModel, max_links: int, name: str) -> Lattice:
    """`rescore_lattice` for a caller who counts unknown words, and has a name for the lattice."""
    lattice = lattice.trim()
    expansion = expand_within(lattice, model, max_links, name)
    graph = expansion.graph
    # A node's links keep their order, so that a tie between homophones goes as it did before.
    order = np.argsort(graph.sources.astype(np.int64) << 32 | expansion.links)
    graph = graph._replace(sources=graph.sources[order], targets=graph.targets[order])
    result = copied(lattice, graph, expansion.nodes, expansion.links[order])
    return replace(result, language=expansion.language(expansion.queries.log_probs)[order]).trim()


def expand_within(lattice: Lattice, model: LanguageModel, max_links: int, name: str) -> Expansion:
    """The expansion of a trimmed lattice: exact if that fits, or else pruned."""
    if max_links < 1:
        raise InputError(f"the limit on links must be at least 1, not {max_links}")
    model = checked(model)
    word_ids = _label_ids(lattice, model.vocabulary)[lattice.words]
    expansion = expand(lattice, model, word_ids, max_links)
    if expansion is None:
        states = max(max_links // len(lattice), 1)
        log.warning(
            "%s would expand past %s links, so it is pruned to the best %d %s at each node",
            *(name, f"{max_links:,}", states, "state" if states == 1 else "states"),
        )
        expansion = expand(lattice, model, word_ids, np.inf, states)
        assert expansion is not None
    return expansion


def unknown_words(lattice: Lattice, vocabulary: Vocabulary) -> set[str]:
    """The lattice's words that are not in `vocabulary`."""
    lacking = np.flatnonzero(_label_ids(lattice, vocabulary) == UNKNOWN_ID)
    return {lattice.labels[index] for index in lacking if fold(lattice.labels[index]) != UNKNOWN}


def warn_of_unknown_words(words: Collection[str]) -> None:
    """One warning for all of `words`, if there are any."""
    if words:
        counted = "1 word" if len(words) == 1 else f"{len(words):,} words"
        log.warning(
            "the language model lacks %s, scored as unknown: %s", counted, examples(sorted(words))
        )


#: Each one may index a whole vocabulary, which is too slow to do for every lattice.
_resolver = lru_cache(4)(id_in_any_case)


def _label_ids(lattice: Lattice, vocabulary: Vocabulary) -> np.ndarray:
    """The id of each label: as it is spelled, or else in the other case."""
    ids = vocabulary.ids(lattice.labels)
    in_any_case = _resolver(vocabulary)
    for index in np.flatnonzero(ids == UNKNOWN_ID):
        ids[index] = in_any_case(lattice.labels[index])
    silent = lattice.fillers | {NULL}
    ids[[label in silent for label in lattice.labels]] = SILENT
    return ids
