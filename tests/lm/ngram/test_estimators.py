"""Counts against a Counter, and each estimator against a case worked out on paper."""

import gzip
import lzma
import math
from collections import Counter

import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from lm.ngram.counts import count_ngrams
from lm.ngram.discounts import good_turing_discounts, kneser_ney_discounts
from lm.ngram.estimators import estimate
from lm.ngram.levels import spell
from lm.ngram.trie import ROOT
from lm.text.corpus import read_corpus
from tests.lm.contract import futures, state_after, zipf_sentences

# Counts: a 3, b 2, c 1, </s> 3. Bigrams: <s> a 3; a b 2; a c 1; b </s> 2; c </s> 1.
TINY = [["a", "b"], ["a", "b"], ["a", "c"]]


def probability(model, word, history=""):
    state = state_after(model, model.vocabulary.ids(history.split()))
    return pytest.approx(math.exp(futures(model, state)[0][model.vocabulary.id(word)]), rel=1e-5)


def test_counts_are_those_of_a_counter():
    sentences = zipf_sentences(2)
    tokens, vocabulary = read_corpus(sentences)
    levels = count_ngrams(tokens, len(vocabulary), 5)
    marked = [vocabulary.ids(["<s>", *words, "</s>"]).tolist() for words in sentences]
    for order in range(2, 6):
        level = levels[order - 1]
        ngrams = spell(levels[:order], np.arange(len(level.words)))
        expected = Counter(
            tuple(s[i : i + order]) for s in marked for i in range(len(s) - order + 1)
        )
        assert dict(zip(map(tuple, ngrams.tolist()), level.counts, strict=True)) == expected
        np.testing.assert_array_equal(spell(levels[: order - 1], level.suffixes), ngrams[:, 1:])


def test_kneser_ney_on_paper(caplog):
    model = lm.train_model(TINY, order=2)
    assert len(caplog.messages) == 1 and "fixed discounts" in caplog.text
    # Predecessors: a 1, b 1, c 1, </s> 2. Discounts 0.5 and 1 free half, for 5 words.
    a, end, unknown = 0.5 / 5 + 0.1, 1 / 5 + 0.1, 0.1
    assert probability(model, "b", "a") == 1 / 3 + 0.5 * a
    assert probability(model, "c", "a") == 0.5 / 3 + 0.5 * a
    assert probability(model, "</s>", "a") == 0.5 * end
    assert probability(model, "<unk>", "a") == 0.5 * unknown
    assert probability(model, "a") == 1.5 / 3 + 0.5 * a


def test_a_cutoff_gives_its_mass_to_the_backoff():
    model = lm.train_model(TINY, order=2, cutoffs=[1])
    assert model.ngram_counts == (6, 3)
    assert probability(model, "b", "a") == 1 / 3 + 2 / 3 * 0.2
    assert probability(model, "c", "a") == 2 / 3 * 0.2
    assert probability(model, "</s>", "c") == 0.3


def test_discounts_on_paper():
    counts = np.repeat([1, 2, 3, 4, 5, 6, 9], [120, 40, 20, 12, 8, 5, 30])
    # Y = 120 / 200.
    assert kneser_ney_discounts(counts) == pytest.approx([0, 0.6, 2 - 0.9, 3 - 1.44])
    # r* = 2/3, 3/2, 12/5, 10/3, 15/4, and 6 n6 / n1 = 1/4: each discount is (r - r*) / (3/4).
    assert good_turing_discounts(counts) == pytest.approx([0, 4 / 9, 2 / 3, 0.8, 8 / 9, 5 / 3, 0])
    assert kneser_ney_discounts(counts[120:]) is good_turing_discounts(counts[120:]) is None


def test_katz_on_paper():
    model = lm.train_model(TINY, method="katz", order=2, vocabulary=["a", "b", "c", "unseen"])
    # The unseen word counts once, so there are 10 tokens. Five words give up 0.5 each.
    expected = {"a": 0.25, "b": 0.15, "c": 0.05, "unseen": 0.05, "</s>": 0.25, "<unk>": 0.25}
    unigrams = dict(zip(model.vocabulary, np.exp(model.unigrams()), strict=True))
    assert unigrams == pytest.approx({**expected, "<s>": 0})
    assert probability(model, "b", "a") == 1.5 / 3
    assert probability(model, "unseen", "a") == (1 / 3) / (1 - 0.15 - 0.05) * 0.05


def test_katz_leaves_room_after_san_francisco():
    model = lm.train_model([["san", "francisco"]] * 9, method="katz", order=2)
    assert probability(model, "francisco", "san") == 9 / 10
    # Nothing is discounted, so the unknown word counts once among 28.
    assert probability(model, "<unk>", "san") == 0.1 * (1 / 28) / (1 - 9 / 28)


def test_padded_on_paper():
    model = lm.train_model(TINY, method="padded", pad=0.5)
    assert probability(model, "a") == 3.5 / 5.5
    assert probability(model, "b", "a") == 2.5 / 5.5
    assert probability(model, "a", "a b") == 0.5 / 4.5
    # "b </s>" was seen, but a padded model knows only its longest history.
    assert probability(model, "</s>", "c b") == 1 / 5


def test_word_pair_and_no_grammar_on_paper():
    pairs = lm.train_model(TINY, method="word-pair")
    assert probability(pairs, "b", "a") == 0.5 and probability(pairs, "c", "a") == 0.5
    assert probability(pairs, "a", "a") == 0
    assert probability(lm.train_model(TINY, method="word-pair", normalize=False), "c", "a") == 1
    assert lm.perplexity(lm.train_model(TINY, method="uniform"), TINY).perplexity == pytest.approx(
        4
    )


@pytest.mark.parametrize("method", ["kn", "katz"])
def test_a_class_for_each_word_gives_the_word_model(method):
    tokens, vocabulary = read_corpus(zipf_sentences(3))
    size = len(vocabulary)
    by_word = estimate(count_ngrams(tokens, size, 3), method)
    counts = count_ngrams(tokens, 2 * size, 3, history_map=size + np.arange(size))
    by_class = estimate(counts, method, predicted=size)
    word_state = class_state = np.array([ROOT])
    for word in tokens[:300, None]:
        expected, word_state = by_word.score(word_state, word)
        assert by_class.score(class_state, word)[0] == pytest.approx(expected, abs=1e-5)
        class_state = by_class.score(class_state, size + word)[1]


def test_states_are_minimal():
    model = lm.train_model([["a", "b", "c"], ["d", "b", "e"]])
    a, b, c, d, e = model.vocabulary.ids("abcde")
    assert state_after(model, [c, b]) == state_after(model, [e, b])
    assert state_after(model, [e, a, b]) == state_after(model, [a, b]) != state_after(model, [d, b])


def test_queries_out_of_range_are_refused():
    model = lm.train_model(TINY)
    for states, words in [([10**6], [3]), ([0], [6]), ([0], [-1]), ([0, 0], [3])]:
        with pytest.raises(InputError):
            model.score(np.array(states), np.array(words))


def test_a_capped_vocabulary_counts_the_rest_as_unknown():
    tokens, vocabulary = read_corpus(TINY, max_words=2)
    assert " ".join(vocabulary[t] for t in tokens[-8:]) == "<s> a b </s> <s> a <unk> </s>"


def test_prose_in_any_container_gives_the_clean_corpus(tmp_path):
    prose = b'"A b!"\r\n\r\n<s> a, B. </s>\n...\nA c'
    for pack in (bytes, gzip.compress, lzma.compress):
        (tmp_path / "text").write_bytes(pack(prose))
        tokens, vocabulary = read_corpus(tmp_path / "text")
        assert vocabulary == read_corpus(TINY).vocabulary
        np.testing.assert_array_equal(tokens, read_corpus(TINY).tokens)
    assert "B." in read_corpus(tmp_path / "text", verbatim=True).vocabulary


def test_sentences_shorter_than_the_order():
    model = lm.train_model([["a"]], order=5)
    assert model.ngram_counts == (4, 2, 1, 0, 0)
    assert np.exp(futures(model, state_after(model, [3]))[0]).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ([[], ["<s>", "</s>"]], {}, "no words"),
        (TINY, {"order": 0}, "order"),
        (TINY, {"order": 99}, "order"),
        (TINY, {"cutoffs": [1, 1, 1]}, "2 cutoffs"),
        (TINY, {"cutoffs": [0, -1]}, "negative"),
        (TINY, {"method": "magic"}, "magic"),
        (TINY, {"method": "padded", "pad": math.nan}, "pad"),
        (TINY, {"max_words": 0}, "at least 1"),
    ],
)
def test_bad_requests_are_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        lm.train_model(text, **options)
