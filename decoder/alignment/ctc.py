"""Alignment with CTC labels: words are spelled, and found among each frame's likeliest label."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from acoustic.gmm.alignment.phone_graph import NO_WORD
from decoder.alignment.family import Costs, Listener, Reading, Sound, Tolerance
from decoder.alignment.graph import EDGE, Arcs, TextGraph
from decoder.ctc.results import LAG, LEAD
from lexicon.spelling.alphabet import Alphabet, fold_letter
from lexicon.spelling.conventions import Place
from lexicon.transcripts import spoken_words


class CtcFamily:
    """The `Family` of scorers whose units are letters or word pieces."""

    lead, lag = LEAD, LAG
    costs = Costs(
        clear=Tolerance(deficit=0.1, margin=4.0, opening=22.0),
        unclear=Tolerance(deficit=0.6, margin=6.0, opening=50.0),
        skipping=0.5,
        silence=-0.01,
        chance=6.0,
        doubtful=2.5,
        spread=0.6,
    )

    def __init__(self, alphabet: Alphabet) -> None:
        self._alphabet, self.width = alphabet, len(alphabet)
        self._texts = ["".join(map(fold_letter, text)) for text in alphabet.texts]
        quiet = {alphabet.blank, alphabet.boundary}
        self.quiet_units = np.array([label for label in quiet if label is not None])
        #: By what they write, with a space first if that begins a word.
        self._labels: dict[str, list[int]] = defaultdict(list)
        for label, (text, place) in enumerate(zip(self._texts, alphabet.places, strict=True)):
            if text and place != Place.FIRST:
                self._labels[text].append(label)
            if (text and place != Place.INSIDE) or label == alphabet.boundary:
                self._labels[" " + text].append(label)

    def words(self, written: str, english: bool) -> list[str]:
        """Without punctuation, and with numbers spelled out."""
        return spoken_words(written, english=english)

    def knows(self, word: str) -> bool:
        """Whether the labels can write `word`."""
        return self._alphabet.encode(word) is not None

    def is_noise(self, mark: str) -> bool:
        """Never: labels for noise are not told from speech."""
        return False

    def letters(self, word: str) -> str:
        """Its spelling, without what the labels lack."""
        return (self._alphabet.spell(word) or "").replace(" ", "")

    def guess(self, words: Sequence[str]) -> None:
        """A spelling leaves nothing to guess."""

    def graph(self, passage: Sequence[Sequence[Reading]]) -> TextGraph:
        """Every way to cut the words into labels, with blanks between."""
        builder = _Builder(self._alphabet, self._labels)
        ends, pauses = builder.add_pause([EDGE], at_edge=True), []
        for readings in passage:
            pauses.append(ends[-1])
            word_ends = [end for reading in readings for end in builder.add_reading(reading, ends)]
            ends = builder.add_pause(word_ends, at_edge=len(pauses) == len(passage))
        return builder.finish(ends, [*pauses, ends[-1]])

    def listener(self, words: Sequence[str]) -> Listener:
        """Greedy decoding, which is good enough without the text."""
        return self._listen

    def _listen(self, blocks: Iterable[np.ndarray]) -> list[Sound]:
        best = np.concatenate([np.zeros(0, int), *(block.argmax(axis=1) for block in blocks)])
        edges = np.flatnonzero(np.diff(best, prepend=-1, append=-1))
        runs = zip(best[edges[:-1]].tolist(), edges.tolist(), edges[1:].tolist(), strict=False)
        return [
            Sound(text, start, end) for label, start, end in runs if (text := self._texts[label])
        ]


class _Builder:
    """Each state is a node. *Ends* are the states from which whatever comes next is entered."""

    def __init__(self, alphabet: Alphabet, labels: dict[str, list[int]]) -> None:
        self._alphabet, self._labels = alphabet, labels
        self._longest = max(map(len, labels))
        # Among word pieces, a lone mark is just one more way to begin a word.
        self._boundary = None if alphabet.has_pieces else alphabet.boundary
        self._boundary_is_optional = Place.ANYWHERE in alphabet.places
        self._units: list[int] = []
        self._words: list[int] = []
        self._arcs: list[tuple[int, int]] = []
        self._word_count = 0

    def add_pause(self, ends: list[int], *, at_edge: bool = False) -> list[int]:
        """Blanks around the boundary label, if there is one. The last end is the pause proper."""
        blank, boundary = self._alphabet.blank, self._boundary
        if boundary is not None:
            between = self._add(boundary, NO_WORD, [*ends, self._add(blank, NO_WORD, ends)])
            ends = [between, *ends] if at_edge or self._boundary_is_optional else [between]
        return [*ends, self._add(blank, NO_WORD, ends)]

    def add_reading(self, reading: Reading, ends: list[int]) -> list[int]:
        for index, word in enumerate(reading):
            ends = self._add_word(word, self.add_pause(ends) if index else ends)
            self._word_count += 1
        return ends

    def finish(self, ends: list[int], pauses: list[int]) -> TextGraph:
        sources, targets = np.array(self._arcs + [(end, EDGE) for end in ends]).T
        return TextGraph(
            np.array(self._units),
            np.arange(len(self._units)),
            Arcs(sources, targets, np.zeros(len(sources))),
            [self._alphabet.texts[unit] for unit in self._units],
            np.array(self._words),
            np.stack([pauses, pauses], axis=1),
        )

    def _add_word(self, word: str, ends: list[int]) -> list[int]:
        letters = " " + (self._alphabet.spell(word) or "")
        # The ends after each number of letters. The pause may have written the space.
        reached = [ends] if self._boundary is None else [[], ends]
        for stop in range(len(reached), len(letters) + 1):
            states = [
                self._add(label, self._word_count, reached[start])
                for start in range(max(stop - self._longest, 0), stop)
                for label in self._labels.get(letters[start:stop], ())
                if reached[start]
            ]
            if states and stop < len(letters):
                states.append(self._add(self._alphabet.blank, self._word_count, states))
            reached.append(states)
        return reached[-1]

    def _add(self, unit: int, word: int, sources: list[int]) -> int:
        """A label cannot follow itself without a blank between."""
        state = len(self._units)
        self._arcs += [(end, state) for end in sources if end == EDGE or self._units[end] != unit]
        self._arcs.append((state, state))
        self._units.append(unit)
        self._words.append(word)
        return state
