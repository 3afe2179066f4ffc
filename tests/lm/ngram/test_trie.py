"""The three ways to score with a trie agree, and checking a mapped one leaves it on disk."""

import mmap
import sys
from pathlib import Path

import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from _lextree.kernels import kernel
from lm.evaluation.measures import token_log_probs
from lm.ngram import paging
from lm.ngram.lookup import ABSENT, find_pairs
from lm.ngram.sentences import score_sentences
from lm.ngram.trie import score_word
from tests.lm.contract import zipf_sentences


@kernel
def one_by_one(trie, start, tokens, log_probs, states):
    state = start
    for position, word in enumerate(tokens):
        log_probs[position], state = (0, start) if word == 1 else score_word(trie, state, word)
        states[position] = state


@pytest.mark.parametrize("options", [{"order": 1}, {"order": 5, "cutoffs": (0, 1, 1, 0)}], ids=str)
def test_single_words_batches_and_texts_score_alike(options):
    model = lm.train_model(zipf_sentences(0, words=60), **options)
    sentences = [[], *zipf_sentences(1, count=700, words=70)]
    tokens = model.vocabulary.ids(word for words in sentences for word in ["<s>", *words, "</s>"])
    log_probs, states = np.zeros(len(tokens)), np.zeros(len(tokens), np.int64)
    one_by_one(model.trie, model.start(), tokens, log_probs, states)
    np.testing.assert_allclose(token_log_probs(model, tokens), log_probs, rtol=1e-6)
    asked = np.flatnonzero(tokens != 1)
    in_one_batch = model.score(states[asked - 1], tokens[asked])
    np.testing.assert_array_equal(in_one_batch, (log_probs[asked], states[asked]))
    for bad in (tokens[:-1], np.append(999, tokens), np.append(-1, tokens)):
        with pytest.raises(InputError):
            score_sentences(model.trie, bad)


@pytest.mark.parametrize("last", [0, 1, 15, 16, 17, 90])
def test_every_word_is_found_in_ranges_of_any_size(last):
    random, sizes = np.random.default_rng(last), [*range(40), 100, last]
    ranges = [np.sort(random.choice(100, size, replace=False)) for size in sizes]
    listed = [(parent, word) for parent, words in enumerate(ranges) for word in words]
    places = {pair: place for place, pair in enumerate(listed)}
    asked = [(parent, word) for parent in range(ABSENT, len(sizes)) for word in range(101)]
    arrays = np.cumsum([0, *sizes]), np.concatenate(ranges), *zip(*asked, strict=True)
    found = find_pairs(*(np.array(array, np.int32) for array in arrays))
    assert found.tolist() == [places.get(pair, ABSENT) for pair in asked]


def test_damage_between_two_pieces_is_seen(monkeypatch):
    monkeypatch.setattr(paging, "_PIECE", 4)
    assert [piece.tolist() for piece in paging.in_pieces(np.arange(6))] == [[0, 1, 2, 3, 4], [4, 5]]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_pieces_do_not_stay_in_memory(tmp_path):
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE

    np.ones(1 << 23, np.int32).tofile(tmp_path / "array")
    with (tmp_path / "array").open("rb") as stream:
        array = np.frombuffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY), np.int32)[9:]
    before = resident()
    assert all(piece.min() == 1 for piece in paging.in_pieces(array))
    assert resident() - before < array.nbytes / 2
