"""Pruning, after Stolcke, "Entropy-based Pruning of Backoff Language Models"."""

import numpy as np

from _lextree.errors import InputError
from _lextree.progress import progress
from lexicon.vocabulary import END_ID, START_ID
from lm.interface import LanguageModel
from lm.mixing.merging import as_backoff
from lm.ngram.backoff import BackoffModel
from lm.ngram.levels import Level, build_trie, child_offsets, level_of, select
from lm.ngram.lookup import find_pairs
from lm.ngram.normalizing import normalize_backoffs, remainders
from lm.ngram.trie import Trie


def prune_model(
    model: LanguageModel, *, threshold: float | None = None, max_ngrams: int | None = None
) -> BackoffModel:
    """A smaller n-gram model. A mixture of n-gram models is first merged into one.

    An n-gram goes if its loss alone raises the model's perplexity by a fraction below `threshold`,
    such as 1e-8. With `max_ngrams`, the least useful go until that many remain. Every unigram
    stays, and so do the prefix and suffix of each n-gram that stays.
    """
    if threshold is None and max_ngrams is None:
        raise InputError("pruning needs a threshold or a number of n-grams to keep")
    if threshold is not None and not threshold >= 0:
        raise InputError(f"the threshold must be a number from 0 up, not {threshold}")
    if (source := as_backoff(model)) is None:
        raise InputError("only word n-gram models can be pruned")
    if max_ngrams is not None and max_ngrams < len(source.vocabulary):
        raise InputError(f"every unigram stays, so at least {len(source.vocabulary)} n-grams must")
    levels = [level_of(source.trie, order) for order in range(1, source.order + 1)]
    costs = _removal_costs(source.trie, levels)
    _protect_parts(levels, costs)
    masks = [cost >= np.log1p(threshold or 0) for cost in costs]
    if max_ngrams is not None and max_ngrams < sum(source.ngram_counts):
        # The sort is stable, so among equal costs a part comes before its whole.
        is_best = np.zeros(sum(source.ngram_counts), bool)
        is_best[np.argsort(-np.concatenate(costs), kind="stable")[:max_ngrams]] = True
        for mask, part in zip(masks, np.split(is_best, source.trie.starts[1:-1]), strict=True):
            mask &= part
    below_top = [level._replace(backoffs=np.zeros_like(level.log_probs)) for level in levels]
    trie = build_trie([level for level in select(below_top, masks) if len(level.words)])
    normalize_backoffs(trie)
    return BackoffModel(source.vocabulary, trie)


def _removal_costs(trie: Trie, levels: list[Level]) -> list[np.ndarray]:
    """For each n-gram, the relative entropy from the model to the model without it."""
    costs = [np.full(len(levels[0].words), np.inf, np.float32)]
    joint = np.exp(levels[0].log_probs, dtype=float)  # P(history), for the order in hand
    joint[START_ID] = joint[END_ID]
    with progress("pruning", len(levels) - 1, " orders") as advance:
        for order, level in enumerate(levels[1:], 2):
            lower, left, room = remainders(trie, order, level)
            left, room = left[level.parents], room[level.parents]
            listed = np.exp(level.log_probs, dtype=float)
            with np.errstate(divide="ignore", invalid="ignore"):
                new_weight = (left + listed) / (room + lower)
                # The word now backs off, and the words that did so already get a new weight.
                cost = np.where(listed > 0, listed * np.log(listed / (new_weight * lower)), 0)
                cost += np.where(left * room > 0, left * np.log(left / room / new_weight), 0)
                cost *= joint[level.parents]
            costs.append(np.where(np.isnan(cost), np.inf, cost.clip(0)).astype(np.float32))
            joint = joint[level.parents] * listed
            advance(1)
    return costs


def _protect_parts(levels: list[Level], costs: list[np.ndarray]) -> None:
    """Make each n-gram's prefix and suffix at least as costly to remove as it is."""
    suffixes = [level.words for level in levels[:2]]
    for order in range(2, len(levels)):
        below, level = levels[order - 1], levels[order]
        offsets = child_offsets(below.parents, len(levels[order - 2].words))
        suffixes.append(find_pairs(offsets, below.words, suffixes[-1][level.parents], level.words))
    for order in range(len(levels) - 1, 1, -1):
        np.maximum.at(costs[order - 1], levels[order].parents, costs[order])
        found = suffixes[order] >= 0
        np.maximum.at(costs[order - 1], suffixes[order][found], costs[order][found])
