"""Mixtures, added words and pruning, each against its definition."""

import math

import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from lm.evaluation.measures import token_log_probs
from lm.mixing.joint_states import JointStates
from lm.mixing.merging import as_backoff
from lm.ngram.levels import level_of, spell
from lm.ngram.trie import ROOT
from tests.lm.contract import futures, look_ahead, sample_histories, state_after, zipf_sentences

FIRST, SECOND = zipf_sentences(0), zipf_sentences(1, count=80, words=45)


@pytest.fixture(scope="module")
def models():
    return [lm.train_model(FIRST), lm.train_model(SECOND, order=2)]


def probabilities(model, words):
    return np.exp(token_log_probs(model, model.vocabulary.ids(["<s>", *words, "</s>"]))[1:])


def test_a_mixture_is_the_weighted_sum(models):
    mixture = lm.Mixture(models, [3, 1])
    assert set(mixture.vocabulary) == {*models[0].vocabulary, *models[1].vocabulary}
    for words in SECOND:
        first, second = (probabilities(model, words) for model in models)
        first *= [word in models[0].vocabulary for word in [*words, "</s>"]]
        assert probabilities(mixture, words) == pytest.approx(
            0.75 * first + 0.25 * second, rel=1e-5
        )


def test_a_model_in_capitals_meets_one_in_lower_case():
    mixture = lm.Mixture([lm.train_model([["A", "B"]]), lm.train_model([["a", "c"]])], [1, 1])
    assert mixture.vocabulary.words[3:] == ("a", "b", "c")


def test_tuning_finds_the_least_perplexity(models):
    held_out = zipf_sentences(5, count=100, words=45)
    tuned = lm.tune_mixture(models, held_out)
    best = lm.perplexity(tuned, held_out).perplexity
    for shift in (-0.01, 0.01):
        nearby = lm.Mixture(models, [tuned.weights[0] + shift, tuned.weights[1] - shift])
        assert best < lm.perplexity(nearby, held_out).perplexity


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, math.nan], [1, math.inf]])
def test_bad_weights_are_refused(models, weights):
    with pytest.raises(InputError, match="weight"):
        lm.Mixture(models, weights)


def test_a_mixture_lists_successors_for_a_batch_as_for_one(models):
    mixture = lm.Mixture(models, [1, 1])
    states = np.array([state_after(mixture, history) for history in sample_histories(mixture)])
    batch = mixture.successors(states)
    for index in range(len(states)):
        single, part = mixture.successors(states[[index]]), slice(*batch.offsets[index : index + 2])
        np.testing.assert_array_equal(batch.words[part], single.words)
        np.testing.assert_array_equal(batch.log_probs[part], single.log_probs)
        assert batch.backoff_states[index] == single.backoff_states[0]


def test_look_ahead_of_an_ngram_is_exact(models):
    for history in sample_histories(models[0]):
        state = state_after(models[0], history)
        assert look_ahead(models[0], state) == pytest.approx(futures(models[0], state)[0], abs=1e-5)


def test_joint_states_stay_exact_while_old_ones_are_forgotten():
    table, rng = JointStates(3, capacity=100), np.random.default_rng(0)
    given, previous = {}, None
    for _ in range(30):
        table.renew()
        rows = rng.choice([-(2**63), -1, 0, 1, 2**32, 2**63 - 1], (60, 3))
        numbers = table.join(rows)
        assert len(set(numbers)) == len(np.unique(rows, axis=0))
        for number, row in zip(numbers, rows.tolist(), strict=True):
            assert given.setdefault(number, row) == row
        both = numbers if previous is None else np.append(previous, numbers)
        assert table.split(both).tolist() == [given[number] for number in both]
        previous = numbers
    with pytest.raises(ValueError, match="utterances old"):
        table.split(np.array([0]))


def test_a_merged_mixture_is_exact_on_listed_ngrams(models):
    mixture = lm.Mixture(models, [0.6, 0.4])
    merged = as_backoff(mixture)
    for words in FIRST[:50]:
        assert probabilities(merged, words) == pytest.approx(
            probabilities(mixture, words), rel=1e-5
        )


def test_added_words_have_their_weights_and_leave_the_rest_in_proportion(models):
    model = models[0]
    size, known = len(model.vocabulary), model.vocabulary.id("w7")
    added = lm.with_words(model, {"Zork": 1, "grue": 3, "W7": 2})
    assert added.vocabulary.words[size:] == ("Zork", "grue")
    for history in sample_histories(model):
        state = state_after(model, history)
        before, after = (np.exp(futures(m, state)[0], dtype=float) for m in (model, added))
        assert after[size + 1] == pytest.approx(3 * after[size], rel=1e-4)
        before[known] = before[known] + 2 * after[size] * before[2] / after[2]
        assert after[:size] == pytest.approx(before * after[2] / before[2], rel=1e-4)
        assert look_ahead(added, state)[size] == pytest.approx(math.log(after[size]), abs=1)


def distribution(model, history):
    state = np.array([ROOT])
    for word in history:
        state = model.score(state, np.array([word]))[1]
    return np.exp(futures(model, state[0])[0], dtype=float)


def ngrams(model, order):
    levels = [level_of(model.trie, length) for length in range(1, order + 1)]
    return set(map(tuple, spell(levels, np.arange(len(levels[-1].words))).tolist()))


def test_pruning_follows_relative_entropy_by_brute_force(models):
    model, threshold, expected = models[0], 3e-4, set()
    trigrams = ngrams(model, 3)
    for first, second, word in trigrams:
        full, lower = distribution(model, [first, second]), distribution(model, [second])
        stays = [
            other[2] for other in trigrams if other[:2] == (first, second) and other[2] != word
        ]
        without = lower * (1 - full[stays].sum()) / (1 - lower[stays].sum())
        without[stays] = full[stays]
        history = distribution(model, [])[2 if first == 1 else first]
        history *= distribution(model, [first])[second]
        divergence = np.delete(full, 1) @ np.log(np.delete(full, 1) / np.delete(without, 1))
        if math.expm1(history * divergence) >= threshold:
            expected.add((first, second, word))
    pruned = lm.prune_model(model, threshold=threshold)
    assert 0 < len(expected) < len(trigrams) / 2
    assert ngrams(pruned, 3) == expected
    assert {gram[1:] for gram in expected} <= ngrams(pruned, 2) < ngrams(model, 2)


def test_pruning_to_a_size(models):
    sizes = (len(models[0].vocabulary), 100, 300)
    pruned = [lm.prune_model(models[0], max_ngrams=size) for size in sizes]
    assert tuple(sum(model.ngram_counts) for model in pruned) == sizes
    perplexities = [lm.perplexity(model, FIRST).perplexity for model in [*pruned, models[0]]]
    assert perplexities == sorted(perplexities, reverse=True)
