import lzma
from itertools import islice

import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from lm.training import train_mixture
from lm.training.auto import _Candidate, _select
from tests.lm.clustering.cases import planted_sentences
from tests.lm.contract import futures, state_after

TEXT, OTHER = (planted_sentences(0, 12, sentences=500)[part] for part in np.s_[:300, 300:])


def gain(model, text, test):
    return (
        1
        - lm.perplexity(model, test).perplexity
        / lm.perplexity(lm.train_model(text), test).perplexity
    )


def test_it_beats_the_trigram_on_a_little_real_text(data):
    books = data / "text" / "en-books"
    with lzma.open(books / "train.txt.xz", "rt") as lines:
        text = [line.split() for line in islice(lines, 0, 100_000, 40)]
    model = train_mixture(text)
    assert 3 <= len(model.models) <= 5
    assert gain(model, text, books / "test.txt") > 0.1


@pytest.mark.parametrize("held_out", [None, OTHER[:100]])
def test_it_finds_planted_classes_and_sums_to_one(held_out):
    model = train_mixture(TEXT, held_out=held_out)
    assert gain(model, TEXT, OTHER[100:]) > 0.25
    assert model.weights[0] < 0.2
    state = state_after(model, model.vocabulary.ids(["au", "bv"]))
    assert np.exp(futures(model, state)[0]).sum() == pytest.approx(1, abs=1e-4)


def test_the_held_out_sentences_are_trained_on_in_the_end():
    words, *classes = train_mixture(TEXT, order=3).models
    expected = lm.train_model(TEXT)
    np.testing.assert_array_equal(words.trie.log_probs, expected.trie.log_probs)
    for model in classes:
        assert model.membership.counts[3:].sum() == sum(map(len, TEXT))


def test_a_word_that_was_held_out_joins_its_class():
    # The fifteenth sentence of 300 is the last of the first run, which is held out.
    sentence = [f"{letter}new" if letter == "c" else f"{letter}u" for letter in "abcd"] * 9
    model = train_mixture([*TEXT[:14], sentence, *TEXT[15:]], order=3)
    for part in model.models[1:]:
        classes = dict(zip(part.vocabulary, part.membership.classes, strict=True))
        assert classes["cnew"] in {classes[f"c{member}"] for member in "uvwxyz"}


def test_a_model_that_adds_nothing_is_left_out():
    first, second = np.random.default_rng(0).dirichlet([1, 1], 1000).T
    words, twin, other = _Candidate("word", 3), _Candidate("a", 3, 1), _Candidate("b", 3, 1)
    weights = _select({words: first, twin: first, other: second})
    assert weights == pytest.approx({words: 0.5, other: 0.5}, abs=0.05)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("text", [[["a"]], [["a", "b"]] * 30, [[f"w{n}"] for n in range(30)]])
def test_any_text_gives_a_model(text, order):
    assert lm.perplexity(train_mixture(text, order=order), text).impossible == 0


def test_the_vocabulary_can_be_limited():
    assert len(train_mixture(TEXT, max_words=20).vocabulary) == 23


def test_held_out_text_of_another_language_is_refused():
    with pytest.raises(InputError, match="no word of the training text"):
        train_mixture(TEXT, held_out=[["bonjour"]])
