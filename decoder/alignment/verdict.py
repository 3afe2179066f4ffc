"""Judging the matches of a whole recording: which to believe, and whether the text is its own."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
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
            islands = list(self._islands())
            doubtful = [
                island.entries
                for island, after in pairwise(islands)
                if self._evidence(island) < self._needed_evidence(island, after)
            ]
            if not doubtful:
                return
            dropped = [self._matches.pop(entry) for island in doubtful for entry in island]
            self._strays = sorted([*self._strays, *map(_span, dropped)])

    def place_unsayable(self) -> None:
        """Words that the model cannot say share the stray sound between their two neighbours."""
        stray_starts = [start for start, _ in self._strays]
        edges = [(-1, (0.0, 0.0)), *((at, _span(match)) for at, match in self._matches.items())]
        taken: set[Span] = set()
        for (before, (_, start)), (after, (end, _)) in pairwise(
            [*edges, (len(self._entries), (math.inf,) * 2)]
        ):
            between = self._entries[before + 1 : after]
            strays = self._strays[bisect_left(stray_starts, start) : bisect_left(stray_starts, end)]
            if not (strays and between and all(entry.is_unsayable for entry in between)):
                continue
            times = np.linspace(strays[0][0], strays[-1][1], len(between) + 1).round(6).tolist()
            if times[1] - times[0] <= _LONGEST_WORD_SECONDS:
                taken.update(strays)
                for at, (entry, span) in enumerate(
                    zip(between, pairwise(times), strict=True), before + 1
                ):
                    self._matches[at] = Match(
                        (Interval(" ".join(entry.plain), *span),), math.inf, 0.0
                    )
        self._matches = dict(sorted(self._matches.items()))
        self._strays = [span for span in self._strays if span not in taken]

    def is_wrong(self) -> bool:
        """Whether the text has words, and the recording is of something else."""
        expected = sum(entry.is_expected for entry in self._entries)
        trust = {entry: self._confidence(match) for entry, match in self._matches.items()}
        lengths = {entry: _length(_span(match)) for entry, match in self._matches.items()}
        speech = sum(lengths.values()) + sum(map(_length, self._strays))
        return not (
            sum(trust.values()) >= _LEAST_SHARE * expected
            or sum(trust[entry] * lengths[entry] for entry in trust) > _LEAST_SHARE * speech
            or any(sum(map(trust.get, run.entries)) >= _CONVINCING_WORDS for run in self._islands())
        )

    def _islands(self) -> Iterator[_Island]:
        """The last one is empty, and stands for the end."""
        expected = np.cumsum([0, *(entry.is_expected for entry in self._entries)]).tolist()
        stray_starts = [start for start, _ in self._strays]
        stray_seconds = np.cumsum([0, *map(_length, self._strays)]).tolist()
        starts = [*(match.spoken[0].start for match in self._matches.values()), math.inf]
        island, next_entry, next_stray = None, 0, 0
        for entry, stray in zip(
            [*self._matches, len(self._entries)],
            np.searchsorted(stray_starts, starts).tolist(),
            strict=True,
        ):
            skipped = expected[entry] - expected[next_entry]
            passed = stray_seconds[stray] - stray_seconds[next_stray]
            if island is None or skipped or passed or entry == len(self._entries):
                if island is not None:
                    yield island
                island = _Island([], skipped, passed)
            if entry < len(self._entries):
                island.entries.append(entry)
            next_entry, next_stray = entry + 1, stray
        assert island is not None
        yield island

    def _evidence(self, island: _Island) -> float:
        return sum(self._matches[entry].evidence for entry in island.entries)

    def _needed_evidence(self, island: _Island, after: _Island) -> float:
        sides = island, after
        if not all(side.skipped_words or side.stray_seconds for side in sides):
            return -math.inf
        words = sum(side.skipped_words for side in sides)
        seconds = sum(side.stray_seconds for side in sides)
        return self._costs.chance * math.log1p(words * seconds) if words else -math.inf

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
