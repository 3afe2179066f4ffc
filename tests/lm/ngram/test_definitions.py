"""Kneser-Ney and Katz against their formulas, written out with dictionaries."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

import lm
from lm.ngram import discounts
from lm.ngram.levels import level_of, spell
from tests.lm.contract import futures, state_after, zipf_sentences

# Enough for each order to have discounts of its own.
TEXT = zipf_sentences(4, count=1000, words=600)
WORDS = sorted({word for words in TEXT for word in words} | {"</s>", "<unk>"})
SEEN = Counter(
    tuple(marked[start : start + length])
    for marked in (["<s>", *words, "</s>"] for words in TEXT)
    for length in (1, 2, 3)
    for start in range(len(marked) - length + 1)
)
del SEEN["<s>",]
HISTORIES = sorted({("<s>", *words[:end]) for words in TEXT[:25] for end in range(4)})


def discounted(counts, formula):
    tables = {
        order: formula(np.array([n for gram, n in counts.items() if len(gram) == order]))
        for order in (1, 2, 3)
    }
    assert len({table[1] for table in tables.values()}) == 3
    return {
        gram: n - tables[len(gram)][min(n, len(tables[len(gram)]) - 1)]
        for gram, n in counts.items()
    }


def shares(history, counts, left, cutoffs):
    """What each word keeps of its count after `history`, and the history's whole count."""
    grams, floor = [(*history, word) for word in WORDS], (0, *cutoffs)[len(history)]
    kept = [left[gram] if SEEN[gram] > floor else 0.0 for gram in grams]
    return np.array(kept), sum(counts[gram] for gram in grams)


def kneser_ney(cutoffs):
    counts = Counter(gram[1:] for gram in SEEN if len(gram) > 1)
    counts.update({gram: n for gram, n in SEEN.items() if len(gram) == 3 or gram[0] == "<s>"})
    left = discounted(counts, discounts.kneser_ney_discounts)

    @cache
    def distribution(history):
        lower = distribution(history[1:]) if history else 1 / len(WORDS)
        kept, total = shares(history, counts, left, cutoffs)
        return (kept + (total - kept.sum()) * lower) / total if total else lower

    return distribution


def katz(cutoffs):
    left = discounted(SEEN, discounts.good_turing_discounts)

    @cache
    def distribution(history):
        kept, total = shares(history, SEEN, left, cutoffs)
        if not history:
            return (kept + (total - kept.sum()) * (np.array(WORDS) == "<unk>")) / total
        total += kept.sum() == total
        lower = distribution(history[1:]) * (kept == 0)
        return (kept + (total - kept.sum()) * lower / lower.sum()) / total

    return distribution


@pytest.mark.parametrize("cutoffs", [(0, 0), (1, 2), (3, 0)], ids=str)
@pytest.mark.parametrize(("method", "definition"), [("kn", kneser_ney), ("katz", katz)])
def test_a_trigram_follows_its_formula(method, definition, cutoffs):
    model, distribution = lm.train_model(TEXT, method=method, cutoffs=cutoffs), definition(cutoffs)
    for history in HISTORIES:
        log_probs = futures(model, state_after(model, model.vocabulary.ids(history[1:])))[0]
        found = np.exp(log_probs[model.vocabulary.ids(WORDS)])
        np.testing.assert_allclose(found, distribution(history[-2:]), rtol=1e-4)


def test_the_prefix_and_suffix_of_a_kept_ngram_are_kept():
    model = lm.train_model(TEXT, cutoffs=(3, 0))
    levels = [level_of(model.trie, order) for order in (1, 2, 3)]
    bigrams, trigrams = (
        set(map(tuple, spell(levels[:order], np.arange(len(levels[order - 1].words))).tolist()))
        for order in (2, 3)
    )
    assert {part for gram in trigrams for part in (gram[:2], gram[1:])} <= bigrams
