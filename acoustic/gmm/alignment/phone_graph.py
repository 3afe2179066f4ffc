"""Every way to say a transcript, as a graph of phones in context.

It depends on the phone set and not on the HMMs, so training builds it once for all passes.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from acoustic.gmm.hmms import Position
from acoustic.gmm.model import AcousticModel
from lexicon.dictionary import Pronunciation

#: The word of a pause.
NO_WORD = -1
#: As an arc's source, the start of the utterance; as its target, the end.
BOUNDARY = -1
#: Low enough that the closure of a stop is not taken for a pause.
_PAUSE_LOG_PROB = -8.0

#: The pronunciations of each of several words in turn.
Phrase = Sequence[Sequence[Pronunciation]]


class PhoneGraph(NamedTuple):
    """Nodes are phones."""

    #: int32 [node, 4]: position, phone, left and right; an index into `HmmSet.triphones`
    contexts: np.ndarray
    #: int32 [node]: which word of the transcript
    words: np.ndarray
    #: int32 [arc, 2]: source and target, in order of source
    arcs: np.ndarray
    #: float32 [arc]
    log_probs: np.ndarray


class _LooseEnd(NamedTuple):
    """A node that awaits successors: the context it gives them, and the one it assumed, if any."""

    node: int
    gives: int
    assumes: int | None


class PhoneSet:
    """Numbers the phones. Fillers have no context, and are silence to their neighbours."""

    def __init__(self, phones: Sequence[str], silence: int, fillers: Collection[str]) -> None:
        self.phones, self.silence = tuple(phones), silence
        self.ids = {phone: index for index, phone in enumerate(phones)}
        self.is_filler = np.array([phone in fillers for phone in phones])
        self.is_filler[silence] = True

    @classmethod
    def of_model(cls, model: AcousticModel) -> "PhoneSet":
        """The phones of `model`."""
        return cls(model.hmms.phones, model.hmms.silence, set(model.fillers.values()))

    def as_context(self, phone: str) -> int:
        """What `phone` is to its neighbours."""
        return self.silence if self.is_filler[self.ids[phone]] else self.ids[phone]


def build_phone_graph(words: Sequence[Sequence[Pronunciation]], phones: PhoneSet) -> PhoneGraph:
    """The graph of `words` in turn, in any of their pronunciations, with optional pauses."""
    return build_choice_graph([[[word]] for word in words], phones)[0]


def build_choice_graph(
    choices: Sequence[Sequence[Phrase]], phones: PhoneSet
) -> tuple[PhoneGraph, list[int]]:
    """The graph of one phrase from each of `choices` in turn. All their words are numbered.

    Also gives the node of the pause before each choice, and of that after the last.
    """
    builder, pauses = _Builder(phones), []
    ends = [_LooseEnd(BOUNDARY, phones.silence, None)]
    for index, phrases in enumerate(choices):
        ends.append(builder.add_pause(ends, _PAUSE_LOG_PROB if index else 0.0))
        pauses.append(ends[-1].node)
        following = choices[index + 1] if index + 1 < len(choices) else ()
        next_words = [spoken for phrase in following for spoken in phrase[0]]
        ends = [end for phrase in phrases for end in builder.add_phrase(phrase, ends, next_words)]
    ends.append(builder.add_pause(ends, 0.0))
    pauses.append(ends[-1].node)
    builder.arcs += [(end.node, BOUNDARY, 0.0) for end in ends if end.node != BOUNDARY]
    nodes, arcs = np.array(builder.nodes, np.int32), np.array(sorted(builder.arcs))
    graph = PhoneGraph(
        nodes[:, :4].copy(),
        nodes[:, 4].copy(),
        arcs[:, :2].astype(np.int32),
        arcs[:, 2].astype(np.float32),
    )
    return graph, pauses


class _Builder:
    def __init__(self, phones: PhoneSet) -> None:
        self._phones, self._words = phones, 0
        self.nodes: list[tuple[int, int, int, int, int]] = []
        self.arcs: list[tuple[int, int, float]] = []

    def add_pause(self, ends: list[_LooseEnd], log_prob: float) -> _LooseEnd:
        node, silence = len(self.nodes), self._phones.silence
        self.nodes.append((Position.SINGLE, silence, silence, silence, NO_WORD))
        self.arcs += [(end.node, node, log_prob) for end in ends if end.assumes in (silence, None)]
        self.arcs.append((node, node, _PAUSE_LOG_PROB))
        return _LooseEnd(node, silence, None)

    def add_phrase(
        self, phrase: Phrase, ends: list[_LooseEnd], next_words: Sequence[Pronunciation]
    ) -> list[_LooseEnd]:
        for index, following in enumerate([*phrase[1:], next_words]):
            if index:
                ends.append(self.add_pause(ends, _PAUSE_LOG_PROB))
            rights = {self._phones.as_context(spoken.phones[0]) for spoken in following}
            rights.add(self._phones.silence)
            ends = [end for spoken in phrase[index] for end in self._add_word(spoken, ends, rights)]
            self._words += 1
        return ends

    def _add_word(
        self, spoken: Pronunciation, ends: list[_LooseEnd], after_word: set[int]
    ) -> list[_LooseEnd]:
        """Add one copy of each phone for each pair of contexts that it can have."""
        last = len(spoken.phones) - 1
        for index, phone in enumerate(spoken.phones):
            position = Position.BEGIN * (index == 0) + Position.END * (index == last)
            context = self._phones.as_context(phone)
            sources = [end for end in ends if end.assumes in (context, None)]
            rights = [self._phones.as_context(spoken.phones[index + 1])] if index < last else None
            log_prob = 0.0 if index else spoken.log_prob
            ends = []
            for left in sorted({end.gives for end in sources}):
                for right in rights or sorted(after_word):
                    node = len(self.nodes)
                    self.nodes.append((position, self._phones.ids[phone], left, right, self._words))
                    self.arcs += [
                        (end.node, node, log_prob) for end in sources if end.gives == left
                    ]
                    ends.append(_LooseEnd(node, context, right))
        return ends
