"""Keywords in the labels of a CTC model."""

from collections import defaultdict

from _lextree.errors import InputError
from decoder.spotting.graph import ANYWHERE, GraphBuilder, Ways
from lexicon.spelling import Alphabet
from lexicon.spelling.alphabet import fold_letter
from lexicon.spelling.conventions import Place

#: A pause of this many seconds parts two words, even with no label for it.
_PAUSE = 0.16
#: For each second between two letters, so that a keyword cannot span a long silence.
_GAP_LOG_PROB = -5.0


class Spellings:
    """Lays out keywords letter by letter. Any labels may write them, with spaces anywhere."""

    def __init__(self, alphabet: Alphabet, frame_rate: float) -> None:
        self._alphabet, self._frame_rate = alphabet, frame_rate
        self._writers: dict[str, list[int]] = defaultdict(list)
        for label, text in enumerate(alphabet.texts):
            if text:
                self._writers["".join(map(fold_letter, text))].append(label)
        places = enumerate(alphabet.places)
        self._openers = [label for label, place in places if place != Place.INSIDE]
        self._writing = [label for label, text in enumerate(alphabet.texts) if text]
        self._inner = [label for label in self._writing if alphabet.places[label] == Place.INSIDE]
        self._blank = [alphabet.blank]
        self._boundary = [] if alphabet.boundary is None else [alphabet.boundary]

    def add(self, builder: GraphBuilder, words: list[str]) -> int:
        """Add a keyword, and as its decoys the same with any letter more. Give its length."""
        letters = (self._alphabet.spell(" ".join(words)) or "").replace(" ", "")
        ends = self._letters(builder, letters, self._word_start(builder)) if letters else []
        if not ends:
            raise InputError(f"the model's labels cannot spell the keyword {' '.join(words)!r}")
        builder.end(self._word_end(builder, ends))
        if self._openers and self._inner:
            builder.is_decoy = True
            anywhere = [(ANYWHERE, 0.0)]
            before = self._gap(builder, [(builder.add(self._writing, anywhere, None), 0.0)])
            builder.end(self._letters(builder, letters, before, opens=False))
            after = self._gap(builder, self._letters(builder, letters, anywhere))
            builder.end([(builder.add(self._inner, after, None), 0.0)])
        return len(letters)

    def _letters(self, builder: GraphBuilder, letters: str, ways: Ways, opens: bool = True) -> Ways:
        """Every way to cut `letters` into labels. With `opens`, the first may begin a word."""
        ending: list[list[tuple[int, int]]] = [[] for _ in range(len(letters) + 1)]  # state, label
        for start in range(len(letters)):
            if start:
                ways = [(state, 0.0) for state, _ in ending[start]]
                ways = self._gap(builder, ways, may_part=True)[len(ways) :] if ways else []
            for end in range(start + 1, len(letters) + 1 if ways else 0):
                for label in self._writers.get(letters[start:end], ()):
                    # Only a blank can part two of the same label.
                    sources = ways + [(one, 0.0) for one, other in ending[start] if other != label]
                    if start == 0 and label in self._openers:
                        sources = [(ANYWHERE, 0.0)] if opens else []
                    builder.begin_sound()
                    ending[end].append((builder.add([label], sources, 0.0), label))
        return [(state, 0.0) for state, _ in ending[-1]]

    def _gap(self, builder: GraphBuilder, ways: Ways, may_part: bool = False) -> Ways:
        """The same ways, and one more through blanks."""
        units, stay = self._blank + self._boundary * may_part, _GAP_LOG_PROB / self._frame_rate
        return [*ways, (builder.add(units, ways, stay, is_spoken=False), 0.0)]

    def _pause(self, builder: GraphBuilder, ways: Ways) -> Ways:
        for _ in range(max(round(_PAUSE * self._frame_rate), 1)):
            ways = [(builder.add(self._blank, ways, None, is_spoken=False), 0.0)]
        return ways

    def _word_start(self, builder: GraphBuilder) -> Ways:
        anywhere = [(ANYWHERE, 0.0)]
        if not self._boundary:
            return self._pause(builder, anywhere) if self._openers else anywhere
        boundary = builder.add(self._boundary, anywhere, None, is_spoken=False)
        return self._gap(builder, [(boundary, 0.0)]) + self._pause(builder, anywhere)

    def _word_end(self, builder: GraphBuilder, ways: Ways) -> Ways:
        if not self._openers:
            return ways
        opener = builder.add(self._openers, self._gap(builder, ways), None, is_spoken=False)
        return [(opener, 0.0), *self._pause(builder, ways)]
