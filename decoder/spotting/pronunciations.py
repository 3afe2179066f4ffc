"""Keywords in the senones of an HMM model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from _lextree.errors import InputError, StrPath, examples, log
from acoustic.gmm.hmms import HmmSet, Position
from decoder.spotting.background import SILENCE_LOG_PROB
from decoder.spotting.graph import ANYWHERE, GraphBuilder, Ways
from decoder.spotting.longer_words import LongerWords, Phones
from lexicon.dictionary import Dictionary, Pronunciation, read_dictionary
from lexicon.letter_to_sound import LetterToSound

_GUESSES = 3
#: For each frame. The right phones beat the background by more than this, and most others do not.
#: Without it, a path would gain by drawing itself out over any speech.
_FRAME_LOG_PROB, _DECOY_FRAME_LOG_PROB = -0.5, -1.5
#: Of a pause between the words of a phrase, and of each of its frames.
_PAUSE_LOG_PROB, _PAUSE_FRAME_LOG_PROB = -2.0, float(SILENCE_LOG_PROB) - 0.1


class Pronunciations:
    """Lays out keywords phone by phone. Where a phone's neighbour is unknown, any triphone does."""

    def __init__(
        self, hmms: HmmSet, dictionary: Dictionary | StrPath | None, encoding: str | None
    ) -> None:
        self._hmms, self._any = hmms, range(len(hmms.phones))
        if isinstance(dictionary, Dictionary):
            dictionary.check_phones(hmms.phones)
            self._dictionary = dictionary
        else:
            self._dictionary = read_dictionary(dictionary, encoding=encoding, phones=hmms.phones)
        self._longer = LongerWords(self._dictionary, hmms.phones, is_default=dictionary is None)
        self._guessed: dict[str, list[Pronunciation]] = {}

    def add(self, builder: GraphBuilder, words: list[str]) -> int:
        """Add a keyword, and as its decoys the longer words that hold it. Give its length."""
        said, anywhere = [self._ways_to_say(word) for word in words], [(ANYWHERE, 0.0)]
        builder.end(ends := self._phrase(builder, said, anywhere))
        builder.is_decoy, is_phrase = True, len(said) > 1
        firsts, lasts = [way[0] for way in said[0]], [way[-1] for way in said[-1]]
        for more in self._longer.after(said[-1], begins_word=is_phrase):
            builder.end(self._word(builder, more, ends, lasts, self._any, _DECOY_FRAME_LOG_PROB))
        starts: Ways = []
        for more in self._longer.before(said[0], ends_word=is_phrase):
            starts += self._word(builder, more, anywhere, self._any, firsts, _DECOY_FRAME_LOG_PROB)
        if starts:
            builder.end(self._phrase(builder, said, starts))
        return sum(min(map(len, ways)) for ways in said)

    def report_guesses(self) -> None:
        """Say which words the dictionary lacked."""
        if self._guessed:
            log.info("guessed how to say %s", examples(list(self._guessed)))

    @cached_property
    def _rules(self) -> LetterToSound:
        return LetterToSound(self._dictionary)

    def _ways_to_say(self, word: str) -> list[Phones]:
        if not (ways := self._dictionary.get(word)):
            ways = self._guessed[word] = self._rules.pronounce(word, _GUESSES)
        if not ways:
            raise InputError(f"cannot work out how to say the keyword {word!r}: give it a --dict")
        return [tuple(map(self._hmms.phones.index, way.phones)) for way in ways]

    def _phrase(self, builder: GraphBuilder, said: list[list[Phones]], ways: Ways) -> Ways:
        silence = self._hmms.silence
        for index, word in enumerate(said):
            left, right = list(self._any), list(self._any)
            if index:
                left, ways = (
                    [silence, *(way[-1] for way in said[index - 1])],
                    self._pause(builder, ways),
                )
            if index + 1 < len(said):
                right = [silence, *(way[0] for way in said[index + 1])]
            ends = [self._word(builder, way, ways, left, right, _FRAME_LOG_PROB) for way in word]
            ways = [way for end in ends for way in end]
        return ways

    def _pause(self, builder: GraphBuilder, ways: Ways) -> Ways:
        """The same ways, and one more through silence."""
        entries = [(state, way + _PAUSE_LOG_PROB + _PAUSE_FRAME_LOG_PROB) for state, way in ways]
        silence = self._hmms.senones[self._hmms.silence].tolist()
        return [*ways, (builder.add(silence, entries, _PAUSE_FRAME_LOG_PROB, is_spoken=False), 0.0)]

    def _word(
        self,
        builder: GraphBuilder,
        phones: Phones,
        ways: Ways,
        left: Sequence[int],
        right: Sequence[int],
        frame_log_prob: float,
    ) -> Ways:
        """`left` and `right` are the phones that may be its neighbours."""
        contexts = [left, *([phone] for phone in phones), right]
        for index, phone in enumerate(phones):
            position = Position.BEGIN * (index == 0) + Position.END * (index == len(phones) - 1)
            hmms = self._hmms.triphones[position, phone][
                np.ix_(contexts[index], contexts[index + 2])
            ]
            ways = self._phone(builder, np.unique(hmms), ways, frame_log_prob)
        return ways

    def _phone(
        self, builder: GraphBuilder, hmms: np.ndarray, ways: Ways, frame_log_prob: float
    ) -> Ways:
        transitions = self._hmms.transitions[self._hmms.transition_ids[hmms[0]]].tolist()
        arriving: list[Ways] = [ways, *([] for _ in range(len(transitions) + 1))]
        builder.begin_sound()
        for place, (stay, *steps) in enumerate(transitions):
            entries = [(state, way + frame_log_prob) for state, way in arriving[place]]
            senones = self._hmms.senones[hmms, place].tolist()
            state = builder.add(senones, entries, stay + frame_log_prob)
            for length, log_prob in enumerate(steps, 1):
                arriving[place + length].append((state, log_prob))
        return arriving[len(transitions)]
