import itertools
import random

import numpy as np
import pytest

from lexicon import Dictionary, LetterToSound, read_dictionary
from lexicon.letter_to_sound import guess_pronunciations, model
from lexicon.letter_to_sound.ngram import BOUNDARY, ROOT, START, estimate
from lexicon.letter_to_sound.search import best_paths
from lextree.cli.main import lextree


def say(word):
    """A made-up spelling: a soft c, a silent h, and an x of two phones."""
    word = word.replace("ce", "se").replace("ci", "si").replace("c", "k")
    return " ".join(word.replace("x", "ks").replace("h", "").upper())


def invented_words(count):
    rng = random.Random(0)
    syllables = [a + b for a in "cxhtsm" for b in "aeio"]
    words = ("".join(rng.choices(syllables, k=rng.randint(2, 4))) for _ in range(count))
    return list(dict.fromkeys(words))


@pytest.fixture(scope="module")
def english():
    """Every eighth word of the default dictionary, and its short words."""
    full = read_dictionary()
    chosen = {w for n, w in enumerate(full) if n % 8 == 0 or len(w) < 3} | {"seven", "ten", "zoe"}
    return full, LetterToSound(Dictionary({word: full[word] for word in sorted(chosen)}))


def test_regular_spelling_is_learned_exactly():
    words = invented_words(700)
    dictionary = Dictionary({word: [say(word)] for word in words[100:]})
    guesses = guess_pronunciations(dictionary, words[:100])
    assert [" ".join(guesses[word].phones) for word in words[:100]] == list(map(say, words[:100]))


def test_held_out_english(english):
    full, rules = english
    held_out = [word for word in list(full)[4::200] if len(word) >= 3]
    right = [rules.pronounce(word)[0] in full[word] for word in held_out]
    assert np.mean(right) > 0.5


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("Zoë", "Z OW IY"),
        ("GPU", "JH IY P IY Y UW"),
        ("xkcd", "EH K S K EY S IY D IY"),
        ("b10", "B IY T EH N"),
        ("go-to_7", "G OW T UW S EH V AH N"),
    ],
)
def test_accents_initials_and_compounds(english, word, phones):
    assert english[1].pronounce(word)[0].phones == tuple(phones.split())


@pytest.mark.parametrize("word", ["привет", "<unk>", "[noise]", "...", "", "ab" * 500])
def test_what_cannot_be_sounded_out(english, word):
    assert english[1].pronounce(word) == []


def test_several_guesses_are_distinct_and_in_order(english):
    phones, scores = zip(*english[1].pronounce("kubernetes", 4), strict=True)
    assert len(set(phones)) == 4
    assert scores[0] == 0 > scores[1] >= scores[2] >= scores[3]


def test_a_batch_is_guessed_as_its_words_are_one_by_one(english):
    full, rules = english
    odd = ["Zoë", "xkcd", "b10", "go-to_7", "привет", "<unk>", "", "ab" * 500, "h", "Smith"]
    words = list(full)[4::200]
    batch = rules.pronounce_all([*words, *odd])
    assert np.mean([batch[word] == rules.pronounce(word)[0] for word in words]) > 0.98
    for word in odd:
        assert batch.get(word) == next(iter(rules.pronounce(word.lower())), None)


def test_tiny_dictionaries():
    assert guess_pronunciations(Dictionary({"w": ["D AH B AH L Y UW"]}), ["ww"]) == {}
    guesses = guess_pronunciations(Dictionary({"no": ["N OW"]}), ["ON", "yes"])
    assert {word: guess.phones for word, guess in guesses.items()} == {"ON": ("OW", "N")}


def test_rules_and_guesses_are_cached(monkeypatch):
    dictionary = Dictionary({"no": ["N OW"]})
    first = guess_pronunciations(dictionary, ["non"])
    monkeypatch.setattr(model, "_learn", None)
    assert LetterToSound(dictionary).pronounce("non") == [first["non"]]
    monkeypatch.setattr(model, "LetterToSound", None)
    assert guess_pronunciations(dictionary, ["non"]) == first


def walk(trie, tokens):
    """The log probability of `tokens` after the start of a word, by plain backing off."""
    node, total = START, 0.0
    for token in tokens:
        while token not in (children := trie.token[slice(*trie.first_child[node : node + 2])]):
            assert node != ROOT
            node, total = trie.suffix[node], total + trie.backoff[node]
        node = trie.first_child[node] + list(children).index(token)
        total += trie.log_prob[node]
    return total


def test_ngram_sums_to_one_and_search_lists_every_path():
    rng = np.random.default_rng(0)
    lengths = rng.integers(1, 10, 200)
    trie = estimate(rng.integers(1, 5, lengths.sum()), lengths)
    for length in range(9):
        history = list(rng.integers(1, 5, length))
        following = [walk(trie, [*history, token]) - walk(trie, history) for token in range(5)]
        assert np.exp(following).sum() == pytest.approx(1, abs=1e-4)
    choices = [(1, 3), (2, 5), (1, 5), (BOUNDARY, BOUNDARY + 1)]
    every = {path: walk(trie, path) for path in itertools.product(*(range(*c) for c in choices))}
    paths, scores = best_paths(trie, np.array(choices))
    assert dict(zip(map(tuple, paths.tolist()), scores, strict=True)) == pytest.approx(every)
    assert list(scores) == sorted(scores, reverse=True)


def test_command(tmp_path, capsys):
    (tmp_path / "dict").write_text("no N OW\nno(2) N AO\nso S OW\n")
    assert lextree(["pronounce", "--dict", str(tmp_path / "dict"), "No", "sos", "yes"]) == 1
    shown = capsys.readouterr()
    assert shown.out == "No N OW\nNo(2) N AO\nsos S OW S\n"
    assert "letters: yes" in shown.err
