"""From blocks of scores to detections."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from _lextree.errors import StrPath
from decoder.spotting.background import Background
from decoder.spotting.confidence import LetterScale, PhoneScale, Scale
from decoder.spotting.graph import GraphBuilder
from decoder.spotting.keywords import Keyword, checked_threshold, distinct_keywords
from decoder.spotting.pronunciations import Pronunciations
from decoder.spotting.quiet import RecentQuiet
from decoder.spotting.spellings import Spellings
from decoder.spotting.trellis import CANDIDATE, advance, new_trellis
from lexicon.dictionary import Dictionary
from lexicon.text import tokenize

DEFAULT_THRESHOLD = 0.5

#: In seconds: how long a candidate waits for a better end, or for the rest of a longer word.
_PATIENCE = 0.2
#: Audio that is not scored counts as a pause of the second length, if it is over the first.
_LEAST_GAP, _PAUSE = 0.1, 0.5
_BLOCK_FRAMES = 64


class Detection(NamedTuple):
    """A keyword as it was written, its times in seconds, and a confidence from 0 to 1."""

    keyword: str
    start: float
    end: float
    confidence: float


class KeywordSet:
    """Keywords laid out in one acoustic model's units. Any number of detectors may share it."""

    def __init__(
        self,
        keywords: Iterable[Keyword | str],
        scorer: Any,
        threshold: float = DEFAULT_THRESHOLD,
        dictionary: Dictionary | StrPath | None = None,
        encoding: str | None = None,
    ) -> None:
        self.keywords, threshold = distinct_keywords(keywords), checked_threshold(threshold)
        self.thresholds = np.array([threshold if t is None else t for _, t in self.keywords])
        self.background, self.frame_rate = Background(scorer), scorer.frame_rate
        if (alphabet := self.background.alphabet) is None:
            self.scale: Scale = PhoneScale()
            self._lay_out(layout := Pronunciations(scorer.units, dictionary, encoding))
            layout.report_guesses()
        else:
            self.scale = LetterScale()
            self._lay_out(Spellings(alphabet, self.frame_rate))
        self.limits = self.scale.limits(max(round(_PATIENCE * self.frame_rate), 1))

    def _lay_out(self, layout: Pronunciations | Spellings) -> None:
        builder, sizes = GraphBuilder(), []
        for index, keyword in enumerate(self.keywords):
            builder.keyword, builder.is_decoy = index, False
            sizes.append(layout.add(builder, tokenize(keyword.text)))
        self.graph, self.sizes = builder.graph(), np.array(sizes)


class Detector:
    """Follows the scores of one recording or stream, in constant memory."""

    def __init__(self, keywords: KeywordSet) -> None:
        self._set, self._rate = keywords, keywords.frame_rate
        self._trellis = new_trellis(keywords.graph, keywords.scale.least_scores(keywords.sizes))
        self._found = np.zeros(_BLOCK_FRAMES * len(keywords.keywords), CANDIDATE)
        self._ends = [-np.inf] * len(keywords.keywords)  # of each keyword's last detection
        self._quiet = RecentQuiet(self._rate, keywords.limits.patience // 2)
        self._frame = self._heard_until = 0
        self._is_paused = False
        self.pause()

    def advance(self, scores: np.ndarray) -> list[Detection]:
        """Take the next block of scores [frame, unit]."""
        detections = self._search(self._set.background.checked(scores), self._frame)
        if len(scores):
            self._frame += len(scores)
            self._heard_until, self._is_paused = self._frame, False
        return detections

    def skip_to(self, seconds: float) -> list[Detection]:
        """The next scores start at this time, and there was silence since the last."""
        self._frame = round(seconds * self._rate)
        return self.pause() if self._frame - self._heard_until > _LEAST_GAP * self._rate else []

    def pause(self) -> list[Detection]:
        """The speech is over for now: give the detections that were waiting for what follows."""
        if self._is_paused:
            return []
        self._is_paused = True
        silence = self._set.background.silence(round(_PAUSE * self._rate))
        return self._search(silence, self._heard_until)

    def _search(self, scores: np.ndarray, frame: int) -> list[Detection]:
        known, detections = self._set, []
        for first in range(0, len(scores), _BLOCK_FRAMES):
            block = scores[first : first + _BLOCK_FRAMES]
            levels, silence = known.background.levels(block)
            self._quiet.note(frame + first, silence > 0)
            count = advance(
                known.graph, known.limits, self._trellis, block, levels, frame + first, self._found
            )
            if count:
                detections += self._judge(self._found[:count])
        return detections

    def _judge(self, candidates: np.ndarray) -> list[Detection]:
        known, detections = self._set, []
        sizes, alone = known.sizes[candidates["keyword"]], self._quiet.around(candidates["token"])
        chances = known.scale.confidences(candidates, sizes, alone)
        for place in np.flatnonzero(chances >= known.thresholds[candidates["keyword"]]):
            index, token = candidates["keyword"][place], candidates["token"][place]
            start, end = (round(int(token[edge]) / self._rate, 6) for edge in ("start", "end"))
            # One that lies mostly within the last detection is the same utterance of the keyword.
            if (start + end) / 2 > self._ends[index]:
                self._ends[index] = end
                text = known.keywords[index].text
                detections.append(Detection(text, start, end, float(chances[place])))
        return detections
