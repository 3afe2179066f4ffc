"""Witschel's merging of linguistic classes, by the entropy of the model that sums over them.

With e(w, c) = N(w, c) / N(c), the unsmoothed model is

    P(w | v) = Q(v, w) / N(v),   Q(v, w) = sum over classes c, d of e(v, c) N(c, d) e(w, d)

Merging two classes is the same as giving both the e of their union, with N(c, d) left alone. So
only the bigrams of their words change, and only in the terms of those two classes.
"""

from typing import NamedTuple

import numpy as np

from _lextree.errors import log
from _lextree.kernels import inline, kernel, lean_kernel
from _lextree.progress import progress
from lm.clustering.bigrams import FIRST, Bigrams, count_bigrams, perplexity_of
from lm.clustering.conllu import TaggedText
from lm.clustering.limits import require_memory, usable_class_count

_REPORTS = 10


class _Model(NamedTuple):
    """Word w has the entries at `offsets[w:w + 2]`. After merges, some share a class."""

    offsets: np.ndarray
    words: np.ndarray
    classes: np.ndarray
    shares: np.ndarray  # each entry's part of e(w, c)
    totals: np.ndarray  # N(c)
    pairs: np.ndarray  # N(c, d)
    sums: np.ndarray  # Q, for each entry of `bigrams.after`
    mirrors: np.ndarray  # where each entry of `bigrams.before` is in `bigrams.after`


class _Trial(NamedTuple):
    """A merge under consideration."""

    classes: np.ndarray  # the two
    changes: np.ndarray  # [word, 2]: what it adds to the word's e in each
    affected: np.ndarray  # bool, by word


class TagMerger:
    """The classes of a tagged text, which start as its tags."""

    def __init__(self, text: TaggedText) -> None:
        size, word_count = len(text.tag_set), len(text.vocabulary)
        require_memory(2 * 8 * size**2, f"{size:,} tags")
        self.bigrams = count_bigrams(text.tokens, word_count)
        words, classes, self._counts = text.lexicon()
        self.totals = np.bincount(classes, self._counts, size)
        cells = text.tags[:-1] * np.int64(size) + text.tags[1:]
        self._model = _Model(
            np.searchsorted(words, np.arange(word_count + 1)),
            words,
            classes,
            self._counts / self.totals[classes],
            self.totals,
            np.bincount(cells, minlength=size**2).reshape(size, size).astype(np.float64),
            np.empty(len(self.bigrams.after.words)),
            np.argsort(self.bigrams.after.words, kind="stable"),
        )
        _fill_sums(self.bigrams, self._model)

    def log_likelihood(self) -> float:
        """Of the words of the text."""
        after = self.bigrams.after
        probabilities = self._model.sums / self.bigrams.counts[after.owners()]
        return float(after.counts @ np.log(probabilities))

    def losses(self, source: int, targets: np.ndarray) -> np.ndarray:
        """The log likelihood that is lost if `source` merges with each of `targets`."""
        by_class = np.argsort(self._model.classes, kind="stable")
        starts = np.searchsorted(self._model.classes[by_class], np.arange(len(self.totals) + 1))
        return _losses(self.bigrams, self._model, by_class, starts, int(source), targets)

    def merge(self, source: int, target: int) -> None:
        """Move all of `source` into `target`."""
        model = self._model
        for counts in (model.totals, model.pairs, model.pairs.T):
            counts[target] += counts[source]
            counts[source] = 0
        model.classes[model.classes == source] = target
        model.shares[:] = self._counts / model.totals[model.classes]
        _fill_sums(self.bigrams, model)


def merge_tags(text: TaggedText, classes: int) -> dict[str, str]:
    """A class for each tag, named after its commonest.

    The commonest tags found the classes. Each of the others, in order of frequency, joins the
    one with which the entropy of the text grows least.
    """
    classes = usable_class_count(classes, len(text.tag_names), "tags")
    merger = TagMerger(text)
    tags = FIRST + np.argsort(-merger.totals[FIRST:], kind="stable")
    bases, rest = tags[:classes], tags[classes:]
    class_of = {text.tag_set[tag]: text.tag_set[tag] for tag in bases}
    with progress("merging", len(rest), " tags") as advance:
        for done, tag in enumerate(rest, 1):
            target = bases[merger.losses(tag, bases).argmin()]
            merger.merge(tag, target)
            class_of[text.tag_set[tag]] = text.tag_set[target]
            advance(1)
            if (len(rest) - done) % (len(rest) // _REPORTS + 1) == 0:
                perplexity = perplexity_of(merger.bigrams, merger.log_likelihood())
                log.info("%d classes: perplexity %.2f", len(tags) - done, perplexity)
    return class_of


@lean_kernel
def _fill_sums(bigrams: Bigrams, model: _Model) -> None:
    after = bigrams.after
    for first in range(len(bigrams.counts)):
        for bigram in range(after.offsets[first], after.offsets[first + 1]):
            total = 0.0
            for entry in range(model.offsets[first], model.offsets[first + 1]):
                row = model.pairs[model.classes[entry]]
                total += model.shares[entry] * _weighted_sum(model, after.words[bigram], row)
            model.sums[bigram] = total


@inline
def _weighted_sum(model: _Model, word: int, by_class: np.ndarray) -> float:
    """The sum over c of e(word, c) * by_class[c]."""
    total = 0.0
    for entry in range(model.offsets[word], model.offsets[word + 1]):
        total += model.shares[entry] * by_class[model.classes[entry]]
    return total


@kernel
def _losses(
    bigrams: Bigrams,
    model: _Model,
    by_class: np.ndarray,
    starts: np.ndarray,
    source: int,
    targets: np.ndarray,
) -> np.ndarray:
    size = len(bigrams.counts)
    trial = _Trial(np.full(2, source), np.zeros((size, 2)), np.zeros(size, np.bool_))
    words = np.empty(size, np.int64)
    losses = np.empty(len(targets))
    for index, target in enumerate(targets):
        trial.classes[1] = target
        union = model.totals[source] + model.totals[target]
        found = 0
        for side, member in enumerate(trial.classes):
            for entry in by_class[starts[member] : starts[member + 1]]:
                word, share = model.words[entry], model.shares[entry]
                pooled = share * model.totals[member] / union
                trial.changes[word, side] += pooled - share
                trial.changes[word, 1 - side] += pooled
                if not trial.affected[word]:
                    trial.affected[word], words[found] = True, word
                    found += 1
        losses[index] = -_gain(bigrams, model, trial, words[:found])
        for word in words[:found]:
            trial.changes[word, 0] = trial.changes[word, 1] = trial.affected[word] = False
    return losses


@inline
def _gain(bigrams: Bigrams, model: _Model, trial: _Trial, words: np.ndarray) -> float:
    after, before = bigrams.after, bigrams.before
    gain = 0.0
    for word in words:
        for at in range(after.offsets[word], after.offsets[word + 1]):
            change = _change_of_sum(model, trial, word, after.words[at])
            gain += after.counts[at] * np.log(1 + change / model.sums[at])
        for at in range(before.offsets[word], before.offsets[word + 1]):
            if not trial.affected[before.words[at]]:
                change = _change_of_sum(model, trial, before.words[at], word)
                gain += before.counts[at] * np.log(1 + change / model.sums[model.mirrors[at]])
    return gain


@inline
def _change_of_sum(model: _Model, trial: _Trial, first: int, second: int) -> float:
    """What the merge adds to Q(first, second)."""
    change = 0.0
    for side in range(2):
        member = trial.classes[side]
        if trial.affected[first]:
            row = model.pairs[member]
            onward = _weighted_sum(model, second, row)
            onward += row[trial.classes[0]] * trial.changes[second, 0]
            onward += row[trial.classes[1]] * trial.changes[second, 1]
            change += trial.changes[first, side] * onward
        if trial.affected[second]:
            column = model.pairs[:, member]
            change += _weighted_sum(model, first, column) * trial.changes[second, side]
    return change
