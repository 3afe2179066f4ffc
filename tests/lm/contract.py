"""What every kind of language model promises. Subclass `ModelContract`, with a `model` fixture."""

import numpy as np
import pytest

import lm
from lexicon.vocabulary import END_ID, START_ID


def zipf_sentences(seed, count=300, words=30, prefix="w"):
    """Text with frequent and rare words, in which each word depends on the one before."""
    rng = np.random.default_rng(seed)
    sentences = []
    for _ in range(count):
        ranks = np.minimum(rng.zipf(1.5, rng.integers(1, 9)), 10 * words)
        ranks[1:] += ranks[:-1] % 3
        sentences.append([f"{prefix}{rank % words}" for rank in ranks])
    return sentences


def futures(model, state):
    """The log probability of every word after `state`, and the states that they lead to."""
    size = len(model.vocabulary)
    return model.score(np.full(size, state, np.int64), np.arange(size, dtype=np.int32))


def state_after(model, history):
    states = np.array([model.start()], np.int64)
    for word in history:
        states = model.score(states, np.array([word], np.int32))[1]
    return int(states[0])


def sample_histories(model, count=20):
    """Histories of up to 6 ids: mostly what the model expects, and now and then any word."""
    rng = np.random.default_rng(0)
    words = np.setdiff1d(np.arange(len(model.vocabulary)), [START_ID, END_ID])
    histories = {()}
    for _ in range(count):
        history = ()
        for _ in range(rng.integers(1, 7)):
            odds = np.exp(futures(model, state_after(model, history))[0][words], dtype=float)
            odds = odds + 0.2 * (odds.sum() or 1) / len(words)
            history += (int(rng.choice(words, p=odds / odds.sum())),)
            histories.add(history)
    return sorted(histories)


class ModelContract:
    #: False only for a model that is unnormalised by design.
    sums_to_one = True

    @pytest.fixture
    def histories(self, model):
        return sample_histories(model)

    def test_each_distribution_sums_to_one(self, model, histories):
        totals = [np.exp(futures(model, state_after(model, h))[0]).sum() for h in histories]
        assert np.allclose(totals, 1, atol=1e-4) == self.sums_to_one, (min(totals), max(totals))

    def test_sentence_start_is_never_predicted(self, model, histories):
        for history in histories[:20]:
            assert futures(model, state_after(model, history))[0][START_ID] == -np.inf

    def test_equal_states_have_equal_futures(self, model, histories):
        # Each future is taken right after its own history, so any hidden memory would show.
        seen = {}
        for history in histories + histories[::-1]:
            state = state_after(model, history)
            future = futures(model, state)
            np.testing.assert_array_equal(future, seen.setdefault(state, future))

    def test_a_batch_equals_single_queries(self, model, histories):
        rng = np.random.default_rng(1)
        states = rng.choice([state_after(model, history) for history in histories], 200)
        words = rng.integers(len(model.vocabulary), size=200, dtype=np.int32)
        asked = states.copy(), words.copy()
        log_probs, next_states = model.score(states, words)
        assert next_states.dtype == np.int64
        assert not np.isnan(log_probs).any()
        assert (states == asked[0]).all() and (words == asked[1]).all()
        for index in range(200):
            log_prob, next_state = model.score(states[index : index + 1], words[index : index + 1])
            assert log_prob[0] == pytest.approx(log_probs[index], abs=1e-6)
            assert next_state[0] == next_states[index]

    def test_an_empty_batch(self, model):
        log_probs, states = model.score(np.empty(0, np.int64), np.empty(0, np.int32))
        assert len(log_probs) == len(states) == 0

    def test_saving_then_loading_changes_no_score(self, model, histories, tmp_path):
        lm.save_model(model, tmp_path / "model")
        loaded = lm.load_model(tmp_path / "model")
        assert loaded.vocabulary == model.vocabulary
        assert lm.describe(loaded) == lm.describe(model)
        np.testing.assert_array_equal(loaded.unigrams(), model.unigrams())
        for history in histories:
            np.testing.assert_array_equal(
                futures(loaded, state_after(loaded, history))[0],
                futures(model, state_after(model, history))[0],
            )

    def test_look_ahead_rules_out_no_possible_word(self, model, histories):
        assert model.unigrams().shape == (len(model.vocabulary),)
        for history in histories[::4]:
            state = state_after(model, history)
            is_possible = futures(model, state)[0] > -np.inf
            assert (look_ahead(model, state)[is_possible] > -np.inf).all()


def look_ahead(model, state, depth=0):
    """Each word's estimate, by the rule of `Successors`."""
    if state == lm.UNIGRAM_STATE or not isinstance(model, lm.ListsSuccessors):
        return np.array(model.unigrams(), float)
    assert depth < 50, "the chain of backoff states does not end"
    listed = model.successors(np.array([state], np.int64))
    assert list(listed.offsets) == [0, len(listed.words)]
    estimates = listed.backoff_weights[0] + look_ahead(model, listed.backoff_states[0], depth + 1)
    estimates[listed.words] = listed.log_probs
    return estimates
