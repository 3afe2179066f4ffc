from types import SimpleNamespace

import numpy as np
import pytest

from _lextree.errors import InputError
from decoder.network.listed_words import ListedWords
from decoder.network.network import pronunciation_tree
from decoder.network.pronouncer import Pronouncer
from lexicon.dictionary import Dictionary, Pronunciation
from lexicon.vocabulary import Vocabulary
from lexicon.word_list import Term, WordList

PHONES = ("AA", "B", "IY", "SIL")
MODEL = SimpleNamespace(units=SimpleNamespace(phones=PHONES), fillers={"<sil>": "SIL"})
GIVEN = {"bee": ["B IY"], "bah": ["B AA", "B AA AA"], "ah": ["AA"]}


def listed(known, added, terms):
    options = {"guess": False, "is_default_lm": False, "encoding": None}
    base = Pronouncer(Dictionary(GIVEN), Vocabulary(known), MODEL, **options)
    return ListedWords(base, Vocabulary(known + added), WordList(terms))


def test_listed_words_give_the_tree_of_a_dictionary_that_has_them(caplog):
    terms = [
        "ah",
        Term("Bee", pronunciations=(Pronunciation(("B", "IY", "IY")),)),
        Term("Bobbie", sounds_like="bah bee"),
        Term("eee", pronunciations=(Pronunciation(("IY",)),)),
        "mystery",
    ]
    known, added = ["bee", "bah", "eee"], ["ah", "Bobbie", "mystery"]
    words = listed(known, added, terms)
    whole = {"bee": ["B IY", "B IY IY"], "bobbie": ["B AA B IY", "B AA AA B IY"], "eee": ["IY"]}
    expected = pronunciation_tree(Dictionary(GIVEN | whole), Vocabulary(known + added), PHONES)
    np.testing.assert_equal(tuple(words.tree()), tuple(expected))
    assert dict(words.dictionary) == dict(Dictionary(GIVEN | whole))
    assert caplog.messages == [
        "the dictionary lacks, so we cannot recognise, 1 word of the language model: mystery"
    ]


def test_the_list_may_hold_the_only_words_that_can_be_said():
    assert listed(["what"], ["ah"], ["ah"]).tree().word.max() == 4
    with pytest.raises(InputError, match="no word in common"):
        listed(["what"], ["ever"], ["ever"]).tree()


def test_a_spelling_or_a_phone_that_cannot_be_said_is_refused():
    with pytest.raises(InputError, match="'bah humbug', for x"):
        listed(["bee"], ["x"], [Term("x", sounds_like="bah humbug")]).tree()
    with pytest.raises(InputError, match="ZH"):
        listed(["bee"], ["x"], [Term("x", pronunciations=(Pronunciation(("ZH",)),))]).tree()
