"""Judging the matches of a whole recording: which to believe, and whether the text is its own."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from decoder.alignment.entries import Entry
from decoder.alignment.family import Costs
from decoder.alignment.passage import Match, Stretch
from decoder.alignment.results import Interval, Span, WrittenWord
from decoder.alignment.script import Role

#: A transcript is wrong if it is borne out for less than this share of both its words and the
#: speech, unless so many words in a row are.
_LEAST_SHARE, _CONVINCING_WORDS = 0.3, 15
#: Less sound than this between two words is not called untranscribed.
_LEAST_STRAY_SECONDS = 0.1
#: Even a long number takes no more than this to say.
_LONGEST_WORD_SECONDS = 4.0


class _Island(NamedTuple):
    """Entries that were matched one after another, and what did not match before them."""

    entries: list[int]
    skipped_words: int
    stray_seconds: float


class Findings:
    """The matches of all stretches, and the sound that fell between them."""

    def __init__(
        self, entries: Sequence[Entry], stretches: Sequence[Stretch], costs: Costs
    ) -> None:
        self._entries, self._costs = entries, costs
        self._matches = {at: match for part in stretches for at, match in part.matches.items()}
        self._strays = [span for part in stretches for span in part.strays]

    def drop_chance_matches(self) -> None:
        """Where much text and much speech are both unmatched, a few words will fit by chance.

        So an island's evidence must grow with the number of places in which it was looked for.
        """
        while True:
            doubtful = [
                island.entries
                for island, after in pairwise(self._islands())
                if self._evidence(island) < self._needed_evidence(island, after)
            ]
            if not doubtful:
                return
            dropped = [self._matches.pop(entry) for island in doubtful for entry in island]
            self._strays = sorted([*self._strays, *map(_span, dropped)])

    def place_unsayable(self) -> None:
        """Words that the model cannot say share the stray sound between their two neighbours."""
        stray_starts = [start for start, _ in self._strays]
        spans = {at: _span(match) for at, match in self._matches.items()}
        spans = {-1: (0.0, 0.0), **spans, len(self._entries): (math.inf, math.inf)}
        taken: set[Span] = set()
        for before, after in pairwise(spans):
            first, end = (bisect_left(stray_starts, t) for t in (spans[before][1], spans[after][0]))
            between = range(before + 1, after)
            if first < end and between and all(self._entries[at].is_unsayable for at in between):
                sound = self._strays[first][0], self._strays[end - 1][1]
                if _length(sound) <= _LONGEST_WORD_SECONDS * len(between):
                    self._share(sound, between)
                    taken.update(self._strays[first:end])
        self._matches = dict(sorted(self._matches.items()))
        self._strays = [span for span in self._strays if span not in taken]

    def _share(self, sound: Span, entries: range) -> None:
        times = np.linspace(*sound, len(entries) + 1).round(6).tolist()
        for at, span in zip(entries, pairwise(times), strict=True):
            word = Interval(" ".join(self._entries[at].plain), *span)
            self._matches[at] = Match((word,), deficit=math.inf, evidence=0.0)

    def is_wrong(self) -> bool:
        """Whether the text has words, and the recording is of something else."""
        expected = sum(entry.is_expected or entry.is_unsayable for entry in self._entries)
        trust = {entry: self._confidence(match) for entry, match in self._matches.items()}
        lengths = {entry: _length(_span(match)) for entry, match in self._matches.items()}
        speech = sum(lengths.values()) + sum(map(_length, self._strays))
        runs = (sum(trust[entry] for entry in island.entries) for island in self._islands())
        return not (
            sum(trust.values()) >= _LEAST_SHARE * expected
            or sum(trust[entry] * lengths[entry] for entry in trust) > _LEAST_SHARE * speech
            or max(runs) >= _CONVINCING_WORDS
        )

    def _islands(self) -> list[_Island]:
        """The last one is empty, and stands for the end."""
        expected = np.cumsum([0, *(entry.is_expected for entry in self._entries)])
        stray_seconds = np.cumsum([0.0, *map(_length, self._strays)])
        matched = np.array(list(self._matches), int)
        starts = [*(match.spoken[0].start for match in self._matches.values()), math.inf]
        strays_before = np.searchsorted([start for start, _ in self._strays], starts)
        skipped = expected[np.append(matched, -1)] - expected[np.append(0, matched + 1)]
        passed = np.diff(stray_seconds[strays_before], prepend=0)
        firsts = np.union1d(np.flatnonzero(skipped + passed), [0, len(matched)])
        return [
            _Island(entries.tolist(), int(skipped[first]), float(passed[first]))
            for first, entries in zip(firsts, np.split(matched, firsts[1:]), strict=True)
        ]

    def _evidence(self, island: _Island) -> float:
        return sum(self._matches[entry].evidence for entry in island.entries)

    def _needed_evidence(self, island: _Island, after: _Island) -> float:
        sides = island, after
        if not all(side.skipped_words or side.stray_seconds for side in sides):
            return -math.inf
        words = sum(side.skipped_words for side in sides)
        seconds = sum(side.stray_seconds for side in sides)
        return self._costs.chance * math.log1p(max(words, 0.1) * seconds)

    def _confidence(self, match: Match) -> float:
        doubt = (match.deficit - self._costs.doubtful) / self._costs.spread
        return (1 - math.tanh(doubt / 2)) / 2

    def written_words(self) -> list[WrittenWord]:
        """One for each entry."""
        words = []
        for index, (token, plain, readings) in enumerate(self._entries):
            match = self._matches.get(index)
            spoken = match.spoken if match else ()
            sought = (readings[0] if readings else plain) if token.role == Role.SPOKEN else ()
            label = [word.label for word in spoken] or sought
            confidence = round(self._confidence(match), 4) if match else 0.0
            words.append(
                WrittenWord(token.written, token.space, " ".join(label), spoken, confidence)
            )
        return words

    def untranscribed(self) -> list[Span]:
        """Strays with no word between them are one."""
        starts = [match.spoken[0].start for match in self._matches.values()]
        places = np.searchsorted(starts, [start for start, _ in self._strays], side="right")
        spans: dict[int, Span] = {}
        for place, (start, end) in zip(places.tolist(), self._strays, strict=True):
            spans[place] = spans.get(place, (start, end))[0], end
        return [span for span in spans.values() if _length(span) >= _LEAST_STRAY_SECONDS]


def _span(match: Match) -> Span:
    return match.spoken[0].start, match.spoken[-1].end


def _length(span: Span) -> float:
    return span[1] - span[0]
