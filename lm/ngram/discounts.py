"""How much to take from each count, for the events that were not seen.

A table of discounts holds the amount for counts 0, 1, 2 and so on. Its last entry serves all larger
counts.
"""

import numpy as np

#: For text too small or too regular to estimate from.
FIXED_KNESER_NEY = np.array([0.0, 0.5, 1.0, 1.5])
FIXED_GOOD_TURING = np.array([0.0, 0.5, 0.5, 0.5, 0.5, 0.5, 0.0])

#: Katz trusts the counts above this one.
KATZ_LIMIT = 5


def kneser_ney_discounts(counts: np.ndarray) -> np.ndarray | None:
    """Chen and Goodman's three discounts, or None where `counts` gives no valid ones."""
    n = _counts_of_counts(counts, 4)
    if not n[1:].all():
        return None
    r = np.arange(1, 4)
    discounts = r - (r + 1) * n[1] / (n[1] + 2 * n[2]) * n[r + 1] / n[r]
    return np.append(0.0, discounts) if (discounts > 0).all() else None


def good_turing_discounts(counts: np.ndarray) -> np.ndarray | None:
    """Katz's discounts, or None where `counts` gives no valid ones.

    Together they free as much as the singletons hold. If the counts of counts are too uneven for
    discounts up to KATZ_LIMIT, fewer counts are discounted.
    """
    n = _counts_of_counts(counts, KATZ_LIMIT + 1)
    for limit in range(KATZ_LIMIT, 1, -1):
        if not n[1 : limit + 1].all() or (trusted := (limit + 1) * n[limit + 1] / n[1]) >= 1:
            continue
        r = np.arange(1, limit + 1)
        kept_shares = ((r + 1) * n[r + 1] / (r * n[r]) - trusted) / (1 - trusted)
        if ((kept_shares > 0) & (kept_shares < 1)).all():
            return np.concatenate([[0.0], r * (1 - kept_shares), [0.0]])
    return None


def discounted(counts: np.ndarray, discounts: np.ndarray) -> np.ndarray:
    """`counts` less their discounts."""
    amounts = discounts.take(counts, mode="clip")
    return np.subtract(counts, amounts, out=amounts)


def _counts_of_counts(counts: np.ndarray, largest: int) -> np.ndarray:
    return np.array([np.count_nonzero(counts == count) for count in range(largest + 1)], float)
