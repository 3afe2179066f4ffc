"""Whether the difference between two systems is more than chance.

The test is NIST's matched-pairs sentence-segment word error test, after Gillick and Cox, "Some
statistical issues in the comparison of speech recognition algorithms". The interval follows
Bisani and Ney, "Bootstrap estimates for confidence intervals in ASR performance evaluation".
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from _lextree.errors import InputError
from decoder.wer.alignment import WordPair, align_words
from decoder.wer.report import ErrorReport, named_as, word_errors

_BOUNDARY_WORDS = 2  # so many in a row, right in both systems, end a segment
_RESAMPLES = 10_000


@dataclass(frozen=True)
class Comparison:
    """Two systems on the same references. Differences are the second's less the first's."""

    first: ErrorReport
    second: ErrorReport
    segments: int  # stretches in which either system errs
    z: float
    p_value: float  # two-sided
    #: The 95% bootstrap interval of `difference`. It takes two utterances or more.
    interval: tuple[float, float] | None

    @property
    def difference(self) -> float:
        """The change in WER, as a fraction. Below zero, the second system is better."""
        return self.second.wer - self.first.wer

    def summary(self) -> str:
        """A few lines for a person."""
        change = f"difference: {100 * self.difference:+.2f} points"
        if self.interval:
            low, high = self.interval
            change += f", 95% bootstrap interval {100 * low:+.2f} to {100 * high:+.2f}"
        better = "second" if self.difference < 0 else "first"
        verdict = f"the {better} is better" if self.p_value < 0.05 else "no significant difference"
        return (
            f"first:  {self.first.summary()}\nsecond: {self.second.summary()}\n{change}\n"
            f"matched pairs: {self.segments} segments, z = {self.z:.3f}, p = {self.p_value:.3g}: "
            f"{verdict} at the 5% level"
        )

    def as_dict(self, *, alignments: bool = False) -> dict[str, Any]:
        """The figures, ready for JSON."""
        names = ("difference", "interval", "segments", "z", "p_value")
        return {
            "first": self.first.as_dict(alignments=alignments),
            "second": self.second.as_dict(alignments=alignments),
            **{name: getattr(self, name) for name in names},
        }


def compare_systems(
    references: Mapping[str, str],
    first: Mapping[str, str],
    second: Mapping[str, str],
    *,
    verbatim: bool = False,
    skip_missing: bool = False,
) -> Comparison:
    """Score two systems as `word_errors` does, and test their difference.

    With `skip_missing`, only the utterances that both have are scored.
    """
    first, second = named_as(references, first), named_as(references, second)
    if skip_missing:
        shared = first.keys() & second.keys()
        first, second = ({name: texts[name] for name in shared} for texts in (first, second))
    one, other = (
        word_errors(references, texts, verbatim=verbatim, skip_missing=skip_missing)
        for texts in (first, second)
    )
    if one.alignments.keys() != other.alignments.keys():
        raise InputError(
            "the two systems cannot be compared segment by segment: "
            "give both the same channels, and both word times or neither"
        )
    by_utterance = [
        list(_segment_differences(pairs, other.alignments[name]))
        for name, pairs in one.alignments.items()
    ]
    segments = [difference for utterance in by_utterance for difference in utterance]
    z = _z_score(segments)
    words = [sum(pair.kind != "I" for pair in pairs) for pairs in one.alignments.values()]
    interval = _bootstrap(np.array([sum(each) for each in by_utterance]), np.array(words))
    return Comparison(one, other, len(segments), z, math.erfc(abs(z) / math.sqrt(2)), interval)


def _segment_differences(first: Sequence[WordPair], second: Sequence[WordPair]) -> Iterator[int]:
    """For each segment of an utterance, how many more errors the second system makes."""
    difference, is_open, good_words = 0, False, 0
    shared = _shared_words(first, second)
    places = zip(*map(_errors_by_place, (first, second), shared), strict=True)
    for place, (one, other) in enumerate(places):
        if one or other:
            difference, is_open, good_words = difference + other - one, True, 0
        else:
            good_words += place % 2
        if is_open and good_words == _BOUNDARY_WORDS:
            yield difference
            difference, is_open = 0, False
    if is_open:
        yield difference


def _shared_words(first: Sequence[WordPair], second: Sequence[WordPair]) -> list[list[bool]]:
    """For each system, which reference words the other has too: their alternatives may differ."""
    one, other = ([pair.reference for pair in pairs if pair.reference] for pairs in (first, second))
    if one == other:
        return [[True] * len(one)] * 2
    pairs = align_words(one, other)
    return [[None not in pair for pair in pairs if pair[side] is not None] for side in (0, 1)]


def _errors_by_place(pairs: Sequence[WordPair], shared: list[bool]) -> list[int]:
    """Errors in each gap between shared words (even places) and on each such word (odd places)."""
    errors, is_shared = [0], iter(shared)
    for pair in pairs:
        if pair.reference and next(is_shared):
            errors += [pair.kind != "C", 0]
        else:
            errors[-1] += pair.kind != "C"
    return errors


def _z_score(differences: Sequence[int]) -> float:
    count = len(differences)
    if count < 2 or not any(differences):
        return 0.0
    # If all are the same there is no variance to measure, and this makes it a sign test.
    deviation = float(np.std(differences, ddof=1)) or abs(differences[0])
    return float(np.mean(differences) / deviation * math.sqrt(count))


def _bootstrap(differences: np.ndarray, words: np.ndarray) -> tuple[float, float] | None:
    if len(words) < 2:
        return None
    # Drawing how often each distinct utterance recurs is quick however many there are.
    distinct, counts = np.unique(np.stack([differences, words], 1), axis=0, return_counts=True)
    draws = np.random.default_rng(0).multinomial(len(words), counts / len(words), _RESAMPLES)
    changes, totals = (draws @ distinct).T
    low, high = np.quantile(changes / np.maximum(totals, 1), [0.025, 0.975])
    return float(low), float(high)
