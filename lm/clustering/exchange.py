"""Exchange clustering: passes over the vocabulary that move each word to its best class."""

from typing import NamedTuple

import numpy as np

from _lextree.errors import log
from _lextree.progress import progress
from lm.clustering.bigrams import FIRST, Bigrams, by_frequency, perplexity_of
from lm.clustering.limits import require_memory
from lm.clustering.merging import Window
from lm.clustering.moves import Choices, Exchange

DEFAULT_PASSES = 20
_SUBCLASSES = 8
# A stage ends with the first pass that lowers the perplexity by less than this fraction.
_TOLERANCE = 1e-4
_WORDS_AT_A_TIME = 500
_COMMON_COUNT, _MOST_MERGED = 10, 600


class Partition(NamedTuple):
    """The result of exchange clustering."""

    classes: np.ndarray  # int32, by word id
    perplexities: list[float]  # of the training text, after each pass


def exchange(
    kind: type[Exchange],
    bigrams: Bigrams,
    count: int,
    *,
    staged: bool = False,
    passes: int = DEFAULT_PASSES,
    seed: int = 0,
    random_start: bool = False,
) -> Partition:
    """Cluster the ordinary words into `count` classes, with at most `passes` passes a stage.

    Staged, as by Miller and Alleva, it finds an eighth as many classes, then subclasses of
    each, and only then lets a word go anywhere. With `random_start` even the commonest words
    start anywhere, as theirs do.
    """
    size = FIRST + count
    require_memory(kind.bytes_needed(size), f"{count:,} classes")
    random = np.random.default_rng(seed)
    groups = count // _SUBCLASSES if staged else 0
    if groups < 2:
        start = _random_classes(bigrams, count, random)
        if not random_start:
            _place_common_words(bigrams, count, start)
        state = kind(bigrams, start, size)
        return Partition(
            state.classes, _improve(state, _anywhere(size), passes, f"{count} classes")
        )

    coarse, perplexities = exchange(
        kind, bigrams, groups, passes=passes, seed=seed, random_start=random_start
    )
    bounds = np.concatenate([np.arange(FIRST), FIRST + np.arange(groups + 1) * count // groups])
    state = kind(bigrams, random.integers(bounds[coarse], bounds[coarse + 1], dtype=np.int32), size)
    widths = np.diff(bounds)
    within_group = Choices(np.repeat(bounds[:-1], widths), np.repeat(bounds[1:], widths))
    perplexities += _improve(state, within_group, passes, "subclasses")
    perplexities += _improve(state, _anywhere(size), passes, f"{count} classes")
    return Partition(state.classes, perplexities)


def refine(kind: type[Exchange], bigrams: Bigrams, classes: np.ndarray) -> np.ndarray:
    """The classes after one more pass, for a text that has grown since they were found."""
    size = int(classes.max()) + 1
    state = kind(bigrams, classes.copy(), size)
    _improve(state, _anywhere(size), 1, f"{size - FIRST} classes")
    return state.classes


def _random_classes(bigrams: Bigrams, count: int, random: np.random.Generator) -> np.ndarray:
    classes = np.arange(len(bigrams.counts), dtype=np.int32)
    words = by_frequency(bigrams)
    classes[words] = FIRST + random.integers(count, size=len(words))
    return classes


def _place_common_words(bigrams: Bigrams, count: int, classes: np.ndarray) -> None:
    """Give each class one of the commonest words, so that none is empty.

    Moves of single words cannot part two classes that start out fused, and with few words that
    is likely. So where Brown's merging of the common words is cheap, it places them.
    """
    words = by_frequency(bigrams)
    classes[words[:count]] = FIRST + np.arange(count)
    common = words[bigrams.counts[words] >= _COMMON_COUNT]
    if count < len(common) <= _MOST_MERGED:
        window = Window(bigrams, len(common))
        for word in common:
            window.admit(word)
        while len(window) > count:
            window.merge(*window.closest_pair())
        classes[common] = FIRST + np.unique(window.slots[common], return_inverse=True)[1]


def _anywhere(size: int) -> Choices:
    return Choices(np.full(size, FIRST), np.full(size, size))


def _improve(state: Exchange, choices: Choices, passes: int, stage: str) -> list[float]:
    words = by_frequency(state.bigrams)
    perplexities = [perplexity_of(state.bigrams, state.log_likelihood)]
    for number in range(1, passes + 1):
        earlier = state.classes.copy()
        with progress(f"{stage}, pass {number}", len(words), " words") as advance:
            for batch in np.split(words, range(_WORDS_AT_A_TIME, len(words), _WORDS_AT_A_TIME)):
                state.move(batch, choices)
                advance(len(batch))
        perplexities.append(perplexity_of(state.bigrams, state.log_likelihood))
        moved = np.count_nonzero(state.classes != earlier)
        log.info("%s, pass %d: perplexity %.2f, %d moved", stage, number, perplexities[-1], moved)
        if perplexities[-1] > perplexities[-2] * (1 - _TOLERANCE):
            break
    return perplexities[1:]
