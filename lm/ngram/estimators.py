"""From counts to probabilities: Kneser-Ney, Katz, and Paul's three baselines."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, log
from _lextree.progress import progress
from lexicon.vocabulary import START_ID, UNKNOWN_ID
from lm.ngram import discounts
from lm.ngram.counts import Counts
from lm.ngram.levels import Level, build_trie, select
from lm.ngram.trie import Trie

METHODS = ("kn", "katz", "padded", "word-pair", "uniform")
DEFAULT_PAD = 0.01


class _Estimate(NamedTuple):
    """One order of a model, not yet in logs."""

    probabilities: np.ndarray  # of every counted n-gram; one that is cut has what it backs off to
    backoffs: np.ndarray  # of every history, which is an n-gram of the order below


def check_options(method: str, order: int, cutoffs: Sequence[int], pad: float) -> None:
    """Refuse what `estimate` cannot do, before any text is read."""
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if cutoffs and len(cutoffs) != order - 1:
        raise InputError(
            f"a model of order {order} takes {order - 1} cutoffs, one per order from bigrams up, "
            f"not {len(cutoffs)}"
        )
    if min(cutoffs, default=0) < 0:
        raise InputError("a cutoff cannot be negative")
    if not 1e-30 <= pad <= 1e30:
        raise InputError(f"the pad must be a positive number, not {pad}")


def estimate(
    counts: Sequence[Counts],
    method: str = "kn",
    *,
    cutoffs: Sequence[int] = (),
    predicted: int | None = None,
    pad: float = DEFAULT_PAD,
    normalize: bool = True,
    warn: bool = True,
) -> Trie:
    """Estimate a model. Ids from `predicted` up occur only in histories, and get no probability.

    `warn` says whether falling back to fixed discounts is worth a line.
    """
    check_options(method, len(counts), cutoffs, pad)
    floors = [0, *(cutoffs or [0] * (len(counts) - 1))]
    kept = [level.counts > floor for level, floor in zip(counts, floors, strict=True)]
    possible = counts[0].words < (predicted or len(counts[0].words))
    possible[START_ID] = False
    if method == "kn":
        estimates = _kneser_ney(counts, kept, possible, warn)
    elif method == "katz":
        estimates = _katz(counts, kept, possible, warn)
    elif method == "padded":
        estimates = _padded(counts, kept, possible, pad)
    else:
        estimates = _grammar(counts, kept, possible, normalize)
    levels: list[Level] = []
    with progress("estimating", len(counts), " orders") as advance:
        for level, (probabilities, backoffs) in zip(counts, estimates, strict=True):
            if levels:
                levels[-1] = levels[-1]._replace(backoffs=_logs(backoffs))
            unset = np.zeros(len(level.words), np.float32)
            levels.append(Level(level.parents, level.words, _logs(probabilities), unset))
            advance(1)
    return build_trie(select(levels, _with_parts(counts, kept)))


def _kneser_ney(
    counts: Sequence[Counts], kept: Sequence[np.ndarray], possible: np.ndarray, warn: bool
) -> Iterator[_Estimate]:
    """Interpolated modified Kneser-Ney, down to the uniform distribution."""
    adjusted = [
        np.where(predecessors > 0, predecessors, level.counts)
        for level, predecessors in zip(counts, _predecessors(counts), strict=True)
    ]
    tables = _discounts(adjusted, discounts.kneser_ney_discounts, discounts.FIXED_KNESER_NEY, warn)
    lower = possible / possible.sum()
    for order, level in enumerate(counts):
        shares = discounts.discounted(adjusted[order], tables[order])
        shares *= kept[order]
        totals = _sum_by_history(counts, order, adjusted[order])
        result = _interpolate(level, shares, totals, lower[level.suffixes] if order else lower)
        lower = result.probabilities
        yield result


def _padded(
    counts: Sequence[Counts], kept: Sequence[np.ndarray], possible: np.ndarray, pad: float
) -> Iterator[_Estimate]:
    """(count + pad) / (history's count + pad for each word), from the longest history only."""
    lower = possible / possible.sum()
    for order, (level, predecessors) in enumerate(zip(counts, _predecessors(counts), strict=True)):
        # Below the top order, only the n-grams that open a sentence have no longer history.
        longest = np.where(predecessors > 0, 0.0, level.counts)
        totals = _sum_by_history(counts, order, longest)
        uniform = lower[level.suffixes] if order else lower
        result = _interpolate(level, longest * kept[order], totals, uniform, pad * possible.sum())
        lower = result.probabilities
        yield result


def _interpolate(
    level: Counts, shares: np.ndarray, totals: np.ndarray, lower: np.ndarray, extra: float = 0.0
) -> _Estimate:
    """Spread what `shares` leave of each history's total, and `extra`, as `lower` does."""
    left = totals - np.bincount(level.parents, shares, len(totals)) + extra
    totals = totals + extra
    left[totals == 0] = totals[totals == 0] = 1
    shares += lower * left[level.parents]
    shares /= totals[level.parents]
    return _Estimate(shares, left / totals)


def _katz(
    counts: Sequence[Counts], kept: Sequence[np.ndarray], possible: np.ndarray, warn: bool
) -> Iterator[_Estimate]:
    """Katz backoff, with Paul's repairs."""
    # A known word that was never seen counts once.
    unigram_counts = np.maximum(counts[0].counts, possible & (counts[0].words != UNKNOWN_ID))
    observed = [unigram_counts, *(level.counts for level in counts[1:])]
    tables = _discounts(
        observed, discounts.good_turing_discounts, discounts.FIXED_GOOD_TURING, warn
    )
    shares = discounts.discounted(unigram_counts, tables[0])
    # The unknown word gets what the discounts free, or one count if they free nothing.
    shares[UNKNOWN_ID] += unigram_counts.sum() - shares.sum() or 1
    result = _Estimate(shares / shares.sum(), np.ones(1))
    yield result
    for order, level in enumerate(counts[1:], 1):
        listed, lower = kept[order], result.probabilities[level.suffixes]
        shares = discounts.discounted(level.counts, tables[order]) * listed
        totals = _sum_by_history(counts, order, level.counts)
        taken = _sum_by_history(counts, order, shares)
        # A history whose successors take all the mass counts once more.
        totals += taken == totals
        # One that lists every word has nothing to back off to, and keeps all the mass.
        is_full = _sum_by_history(counts, order, listed) == possible.sum()
        totals[is_full] = taken[is_full]
        room = np.maximum(1 - _sum_by_history(counts, order, lower * listed), 1e-300)
        backoffs = np.where(is_full, 1, (1 - taken / totals) / room)
        shares /= totals[level.parents]
        result = _Estimate(np.where(listed, shares, backoffs[level.parents] * lower), backoffs)
        yield result


def _grammar(
    counts: Sequence[Counts], kept: Sequence[np.ndarray], possible: np.ndarray, normalize: bool
) -> Iterator[_Estimate]:
    """All that was seen after a history is equally likely, and the rest is impossible."""
    possible = possible & ((counts[0].words != UNKNOWN_ID) | kept[0])
    yield _Estimate(possible / (possible.sum() if normalize else 1), np.ones(1))
    for order, level in enumerate(counts[1:], 1):
        branches = _sum_by_history(counts, order, kept[order])
        divisors = np.maximum(branches, 1)[level.parents] if normalize else 1
        yield _Estimate(kept[order] / divisors, (branches == 0).astype(float))


def _predecessors(counts: Sequence[Counts]) -> Iterator[np.ndarray]:
    """For each order, how many different words were seen before each n-gram."""
    for level, above in pairwise(counts):
        suffixes = above.suffixes[above.counts > 0]
        yield np.bincount(suffixes, minlength=len(level.words)).astype(np.int32)
    yield np.zeros(len(counts[-1].words), np.int32)


def _sum_by_history(counts: Sequence[Counts], order: int, values: np.ndarray) -> np.ndarray:
    histories = len(counts[order - 1].words) if order else 1
    return np.bincount(counts[order].parents, values, histories).astype(float, copy=False)


def _discounts(
    counts: Sequence[np.ndarray],
    formula: Callable[[np.ndarray], np.ndarray | None],
    fixed: np.ndarray,
    warn: bool,
) -> list[np.ndarray]:
    tables = [formula(level) for level in counts]
    failed = [f"{order}-grams" for order, table in enumerate(tables, 1) if table is None]
    if failed and warn:
        log.warning(
            "too few rare %s to estimate discounts from: using fixed discounts", ", ".join(failed)
        )
    return [fixed if table is None else table for table in tables]


def _with_parts(counts: Sequence[Counts], kept: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Keep the prefix and suffix of each kept n-gram too, as other toolkits need."""
    stored = [np.ones_like(kept[0]), *(mask.copy() for mask in kept[1:])]
    for order in range(len(counts) - 1, 1, -1):
        if not stored[order - 1].all():
            stored[order - 1][counts[order].parents[stored[order]]] = True
            stored[order - 1][counts[order].suffixes[stored[order]]] = True
    return stored


def _logs(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(values, out=np.empty(len(values), np.float32))
