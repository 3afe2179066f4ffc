"""Alignment with HMMs: words are pronounced, and found by decoding with a trigram of the text."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from _lextree.errors import StrPath
from acoustic.gmm.alignment.phone_graph import PhoneSet, build_choice_graph
from acoustic.gmm.alignment.spelling import Speller
from acoustic.gmm.alignment.state_graph import build_state_graph
from acoustic.gmm.hmms import HmmSet
from decoder.alignment.family import Costs, Listener, Reading, Sound, Tolerance
from decoder.alignment.graph import EDGE, Arcs, TextGraph
from decoder.network.network import Network, distinct_fillers, pronunciation_tree
from lexicon.dictionary import Dictionary
from lm.interface import LanguageModel

#: The text is cut into sentences of this many words for its trigram, wherever its own end.
_SENTENCE_WORDS = 20


class HmmFamily:
    """The `Family` of scorers whose units are senones."""

    lead = lag = 0.0
    costs = Costs(
        clear=Tolerance(deficit=2.4, margin=6.0, opening=70.0),
        unclear=Tolerance(deficit=3.3, margin=8.0, opening=280.0),
        skipping=2.0,
        silence=0.3,
        chance=25.0,
        doubtful=5.2,
        spread=0.7,
    )

    def __init__(
        self,
        hmms: HmmSet,
        fillers: Mapping[str, str],
        dictionary: Dictionary | StrPath | None,
        frame_rate: float,
    ) -> None:
        self._hmms, self._fillers, self._frame_rate = hmms, fillers, frame_rate
        self._speller = Speller.for_phones(hmms.phones, fillers, dictionary)
        self._phones = PhoneSet(hmms.phones, hmms.silence, set(fillers.values()))
        self.width, self.quiet_units = hmms.senone_count, hmms.senones[hmms.silence]

    def words(self, written: str, english: bool) -> list[str]:
        """The dictionary's own entry, or else the normalised words."""
        return self._speller.words(written, english=english)

    def knows(self, word: str) -> bool:
        """Whether `word` has a pronunciation."""
        return self._speller.knows(word)

    def is_noise(self, mark: str) -> bool:
        """Whether `mark` is one of the model's fillers, or in the dictionary."""
        return not mark[0].isalnum() and self.knows(mark)

    def letters(self, word: str) -> str:
        """The word itself."""
        return word

    def guess(self, words: Sequence[str]) -> None:
        """By letter-to-sound."""
        self._speller.guess(words)

    def graph(self, passage: Sequence[Sequence[Reading]]) -> TextGraph:
        """The graph that training aligns with, cross-word triphones and all."""
        choices = [list(map(self._speller.pronunciations, readings)) for readings in passage]
        phones, pauses = build_choice_graph(choices, self._phones)
        graph = build_state_graph(phones, self._hmms)
        states, length = np.arange(len(graph.senones)), self._hmms.senones.shape[1]
        renumbered = np.append(states, EDGE)
        sources = renumbered.repeat(np.diff(graph.first_arcs))
        return TextGraph(
            graph.senones,
            states // length,
            Arcs(sources, renumbered[graph.targets], graph.log_probs),
            [self._hmms.phones[phone] for phone in phones.contexts[:, 1].tolist()],
            phones.words,
            length * np.array(pauses)[:, None] + [0, length - 1],
        )

    def listener(self, words: Sequence[str]) -> Listener:
        """The tree search, with the text for its language model."""
        from decoder.tree import PRESETS, TreeSearch

        lm = _trigram(words)
        distinct = list(dict.fromkeys(words))
        spoken = dict(zip(distinct, self._speller.pronunciations(distinct), strict=True))
        tree = pronunciation_tree(Dictionary(spoken), lm.vocabulary, self._hmms.phones)
        fillers, rate = distinct_fillers(self._fillers, self._hmms), self._frame_rate
        search = TreeSearch(Network(tree, self._hmms, fillers, rate), lm, beams=PRESETS["fast"])

        def listen(blocks: Iterable[np.ndarray]) -> list[Sound]:
            search.start()
            for block in blocks:
                search.advance(block)
            return [
                Sound(word.word, round(word.start * rate), round(word.end * rate))
                for word in search.finish().words
            ]

        return listen


def _trigram(words: Sequence[str]) -> LanguageModel:
    from lm.ngram.backoff import BackoffModel
    from lm.ngram.counts import count_ngrams
    from lm.ngram.estimators import estimate
    from lm.text.corpus import read_corpus

    starts = range(0, len(words), _SENTENCE_WORDS)
    tokens, vocabulary = read_corpus([words[at : at + _SENTENCE_WORDS + 2] for at in starts])
    counts = count_ngrams(tokens, len(vocabulary), 3)
    return BackoffModel(vocabulary, estimate(counts, "kn", warn=False))
