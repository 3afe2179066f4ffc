"""The search space: the prefix tree of a vocabulary's pronunciations, with its HMMs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from _lextree.errors import InputError
from acoustic.gmm.hmms import HmmSet
from decoder.search import Weights
from lexicon.dictionary import Dictionary
from lexicon.tree import PrefixTree, build_tree
from lexicon.vocabulary import SPECIAL_WORDS, Vocabulary


class Filler(NamedTuple):
    """A silence or noise word. It is silence if its phone is."""

    word: str
    phone: int


@dataclass(frozen=True, eq=False)
class Network:
    """All that a search needs to turn senone scores into word ids."""

    tree: PrefixTree
    hmms: HmmSet
    fillers: tuple[Filler, ...]
    frame_rate: float = 100.0

    def filler_log_probs(self, weights: Weights) -> list[float]:
        """What each filler scores in place of a language-model probability."""
        return [
            weights.silence_log_prob if phone == self.hmms.silence else weights.noise_log_prob
            for _, phone in self.fillers
        ]


def pronunciation_tree(
    dictionary: Dictionary, vocabulary: Vocabulary, phones: tuple[str, ...]
) -> PrefixTree:
    """The prefix tree of the vocabulary's words that the dictionary has."""
    dictionary.check_phones(phones)
    phone_id = {phone: index for index, phone in enumerate(phones)}.__getitem__
    entries = [
        (index, tuple(map(phone_id, spoken)), log_prob)
        for index, word in enumerate(vocabulary)
        if index >= len(SPECIAL_WORDS)
        for spoken, log_prob in dictionary.get(word, ())
    ]
    if not entries:
        raise InputError("the dictionary and the language model have no word in common")
    return build_tree(entries)


def distinct_fillers(fillers: Mapping[str, str], hmms: HmmSet) -> tuple[Filler, ...]:
    """One filler for each filler phone, silence always among them."""
    words = {hmms.phones.index(phone): word for word, phone in reversed(list(fillers.items()))}
    words.setdefault(hmms.silence, "<sil>")
    return tuple(Filler(word, phone) for phone, word in sorted(words.items()))
