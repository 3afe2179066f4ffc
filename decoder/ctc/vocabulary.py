"""A language model as the CTC search sees it: its words spelled, and a price for all others."""

from collections.abc import Collection
from inspect import getfile
from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import Ingredient, cached
from _lextree.errors import InputError, examples, log
from decoder.ctc.trees import LEAF, NODE, most_leaves, smear, tree_of
from lexicon.spelling import Alphabet
from lexicon.tree import build_tree
from lexicon.vocabulary import END_ID, SPECIAL_WORDS, UNKNOWN_ID, Vocabulary
from lm.checking import checked
from lm.interface import LanguageModel

#: Look-ahead is only a guide, so it never rules a word out. Nor is a real unigram this small.
_LEAST_UNIGRAM = -40.0
_WORTH_CACHING = 2000  # words
_SAMPLE = 500  # words that show the model's case, and whether it forbids any
_MOSTLY = 0.5  # of the model's probability


class NoModel:
    """Stands in for a language model. It knows no words, and all sentences are alike to it."""

    vocabulary = Vocabulary()

    def start(self) -> int:
        return 0

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(len(words), np.float32), states

    def unigrams(self) -> np.ndarray:
        return np.zeros(len(self.vocabulary), np.float32)


class SpelledVocabulary:
    """The tree of a model's words, or of those of them that are in `only`.

    Attributes:
        unknown: The word whose probability an unknown word takes. It is `<unk>`, or the rarest
            word if an n-gram was made without one.
        allows_unknown: False for a model, such as a grammar, that rules sentences out.
    """

    def __init__(
        self, alphabet: Alphabet, lm: LanguageModel | None, only: Collection[str] | None = None
    ) -> None:
        self.has_model = lm is not None
        self.model: LanguageModel = NoModel() if lm is None else checked(lm)
        words, unigrams = self.model.vocabulary.words, np.asarray(self.model.unigrams(), np.float32)
        self.unigrams = np.fmax(unigrams, np.float32(_LEAST_UNIGRAM))
        possible = np.flatnonzero(self.unigrams > _LEAST_UNIGRAM).astype(np.int32)
        possible = possible[possible >= len(SPECIAL_WORDS)]
        sample = possible[:: len(possible) // _SAMPLE + 1]

        self.unknown, self.allows_unknown = UNKNOWN_ID, True
        if self.unigrams[UNKNOWN_ID] == _LEAST_UNIGRAM:
            self.allows_unknown = len(possible) > 0 and self._may_begin_with_all(sample)
            if self.allows_unknown:
                self.unknown = int(possible[self.unigrams[possible].argmin()])
        self.unknown_unigram = float(self.unigrams[self.unknown])
        written = "".join(words[word] for word in sample)
        self._is_upper, self._is_lower = written.isupper(), written.islower()
        self._has_one_case = alphabet.letters.isupper() or alphabet.letters.islower()

        if only is not None:
            words = tuple(word if word in only else "" for word in words)
        self.nodes = _cached_tree(alphabet, words)
        smear(self.nodes, self.unigrams)
        self.most_leaves = most_leaves(self.nodes)
        if only is None:
            self._check_coverage(alphabet, possible)

    def id(self, word: str) -> int:
        """The id of a word in any usual case, or else that of `<unk>`."""
        cases = word, word.lower(), word.upper(), word.title()
        return next(filter(None, map(self.model.vocabulary.id, cases)), UNKNOWN_ID)

    def no_context(self) -> int:
        """The state in which nothing is known of the words before."""
        start, unknown = np.array([self.model.start()]), np.array([self.unknown], np.int32)
        return int(self.model.score(start, unknown)[1][0])

    def in_its_case(self, spelled: str) -> str:
        """An unknown word, written as the model's own words are."""
        if self._is_upper:
            return spelled.upper()
        is_lower = self._is_lower or (self.has_model and self._has_one_case)
        return spelled.lower() if is_lower else spelled

    def _may_begin_with_all(self, words: np.ndarray) -> bool:
        words = np.append(words, np.int32(END_ID))
        log_probs, _ = self.model.score(np.full(len(words), self.model.start(), np.int64), words)
        return bool(np.isfinite(log_probs).all())

    def _check_coverage(self, alphabet: Alphabet, possible: np.ndarray) -> None:
        is_spelled = np.zeros(len(self.unigrams), bool)
        is_spelled[self.nodes["word"][1:-1][self.nodes["letter"][1:-1] == LEAF]] = True
        lacking = possible[~is_spelled[possible]]
        if not len(lacking):
            return
        lacking = lacking[np.argsort(-self.unigrams[lacking], kind="stable")]
        named = examples([self.model.vocabulary[word] for word in lacking[:6]])
        share = np.exp(self.unigrams[lacking]).sum() / np.exp(self.unigrams[possible]).sum()
        if share > _MOSTLY:
            raise InputError(
                f"the labels cannot spell most of the language model's words, such as {named}."
                f" Their letters are {examples(alphabet.letters, 40)}"
            )
        if share > 0.01 or not self.allows_unknown:
            log.warning("the labels cannot spell %d of the model's words: %s", len(lacking), named)


def _cached_tree(alphabet: Alphabet, words: tuple[str, ...]) -> np.ndarray:
    def build() -> Bundle:
        spelled = list(enumerate(map(alphabet.spell, words)))[len(SPECIAL_WORDS) :]
        kept = ((word, map(ord, letters)) for word, letters in spelled if letters)
        return Bundle({}, {"nodes": tree_of(kept).view(np.int32)})

    if len(words) < _WORTH_CACHING:
        return build().arrays["nodes"].view(NODE)
    code = [Path(getfile(maker)) for maker in (_cached_tree, tree_of, build_tree, Alphabet)]
    ingredients: list[Ingredient] = [*code, alphabet.letters, "\n".join(words)]
    return cached("spellings", ingredients, build).arrays["nodes"].view(NODE).copy()
