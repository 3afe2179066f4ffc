"""Bottom-up clustering: Brown's, and Damnati and Simonin's reciprocal neighbours.

They differ only in what an iteration merges: the closest pair of classes, or every pair whose
members are each other's closest.
"""

from collections.abc import Callable, Sequence

import numpy as np

from _lextree.errors import InputError, log
from _lextree.progress import progress
from lm.clustering.bigrams import Bigrams, by_frequency, perplexity_of
from lm.clustering.limits import require_memory
from lm.clustering.merging import Window
from lm.clustering.word_tree import WordTree

#: From the losses of an iteration's pairs, in nats and rising, to the most that may merge.
Threshold = Callable[[np.ndarray], float]

# Damnati and Simonin's values. They give no unit, and only nats of the whole text make sense: no
# merge loses 1.5 nats a token, while two words that were seen once lose from 0 to 2.8 in all.
NEGLIGIBLE_LOSS, START_THRESHOLD = 1e-5, 1.5
_REPORTS = 20


def range_threshold(divisor: float) -> Threshold:
    """Merge the pairs in the lowest 1/`divisor` of the range of losses."""
    return lambda losses: losses[0] + (losses[-1] - losses[0]) / divisor


def ratio_threshold(factor: float, start: float, negligible: float) -> Threshold:
    """Merge the pairs that lose at most `factor` times the least, or `start` if that is tiny."""
    return lambda losses: factor * losses[0] if losses[0] >= negligible else start


def grow_tree(
    bigrams: Bigrams,
    spellings: Sequence[str],
    *,
    window: int,
    reciprocal: bool = False,
    threshold: Threshold | None = None,
    min_count: int = 1,
) -> WordTree:
    """Merge until one class is left. Words enter by frequency, so that `window` classes remain."""
    words = by_frequency(bigrams)
    clustered = int(np.count_nonzero(bigrams.counts[words] >= min_count))
    if not clustered:
        raise InputError(f"no word occurs {min_count} times: lower the minimum count")
    # Several merges at a time need as many words beyond the window.
    capacity = min(clustered, window + 1 + (window // 4 if reciprocal else 0))
    require_memory(Window.bytes_needed(capacity), f"a window of {capacity:,} classes")
    classes = Window(bigrams, capacity)
    leaf_count = min(clustered + 1, len(words))
    node_of: dict[int, int] = {}  # by slot
    merges: list[tuple[int, int, int]] = []  # two nodes and a level
    admitted = level = 0
    with progress("merging", clustered - 1, " classes") as advance:
        while True:
            while admitted < clustered and len(classes) < capacity:
                node_of[classes.admit(words[admitted])] = admitted
                admitted += 1
            if len(classes) == 1:
                break
            level += 1
            pairs = (
                _reciprocal_pairs(classes, threshold) if reciprocal else [classes.closest_pair()]
            )
            for one, other in pairs[: len(classes) - window] if admitted < clustered else pairs:
                merges.append((node_of.pop(one), node_of.pop(other), level))
                node_of[classes.merge(one, other)] = leaf_count + len(merges) - 1
                advance(1)
                if len(merges) % (clustered // _REPORTS + 1) == 0:
                    log.info(
                        "iteration %d: perplexity %.2f with %d words in %d classes",
                        *(level, perplexity_of(bigrams, classes.log_likelihood())),
                        *(admitted, len(classes)),
                    )
    if clustered < len(words):
        # The rare words, which never left their common class, join at the root.
        merges.append((node_of.popitem()[1], clustered, level + 1))
    table = np.array(merges, np.int32).reshape(-1, 3)
    leaves = np.minimum(np.arange(len(words), dtype=np.int32), clustered)
    names = tuple(spellings[word] for word in words)
    return WordTree(names, bigrams.counts[words], leaves, table[:, :2], table[:, 2])


def _reciprocal_pairs(classes: Window, threshold: Threshold | None) -> list[tuple[int, int]]:
    pairs, losses = classes.reciprocal_pairs()
    if threshold is None:
        return pairs
    return pairs[: max(1, int(np.count_nonzero(losses <= threshold(losses))))]
