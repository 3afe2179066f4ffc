from dataclasses import replace

import numpy as np
import pytest

from acoustic.gmm.alignment.aligner import Aligner
from acoustic.gmm.alignment.phone_graph import PhoneSet, build_phone_graph
from acoustic.training.codebooks import clustered_mixtures, flat_mixtures
from acoustic.training.contexts import ContextMoments, senones_of
from acoustic.training.estimation import (
    PriorFrames,
    estimate_mixtures,
    estimate_transitions,
    regress_means,
)
from acoustic.training.projection import decorrelation, discriminants
from acoustic.training.questions import phone_questions
from acoustic.training.schedule import phone_hmms
from acoustic.training.statistics import Statistics
from acoustic.training.tying import parent_senones, tie_states
from tests.acoustic.toy_models import PHONES, draw, plain_scores, toy_model, words

WEAK = PriorFrames(1e-3, 1e-3, 1e-3)


def corpus(model, count, seed=0):
    """Words of two phones, said with pauses that the transcripts do not mark."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        spellings = [
            "".join(random.permutation(list("ABC"))[:2]) for _ in range(random.integers(1, 4))
        ]
        phones = ["SIL"]
        for word in spellings:
            phones += [*word, "SIL"] if random.random() < 0.3 else word
        yield *draw(model, phones, random), build_phone_graph(words(*spellings), PHONES)


def baum_welch(hmms, mixtures, utterances, passes):
    history = []
    for _ in range(passes):
        aligner, statistics = Aligner(hmms, mixtures), Statistics.empty(hmms, mixtures)
        for features, _, graph in utterances:
            statistics.add_utterance(
                aligner.all_paths(graph, features), aligner.densities, features
            )
        history.append(statistics.log_likelihood / statistics.frames)
        mixtures = estimate_mixtures(statistics.counts, mixtures, WEAK)
        hmms = replace(
            hmms, transitions=estimate_transitions(statistics.counts, hmms.transitions, 1e-3)
        )
    assert np.diff(history).min() > -1e-5
    return hmms, mixtures


def test_a_flat_start_recovers_a_planted_model():
    planted = toy_model(0, "senone", gaussians=1, spread=1.5)
    planted.mixtures.means[9:, 0] -= 5  # silence is quiet
    utterances = list(corpus(planted, 300))
    features = np.concatenate([features for features, _, _ in utterances])
    flat = flat_mixtures(features, PHONES.is_filler.repeat(3), planted.mixtures.stream_starts)
    hmms, mixtures = baum_welch(phone_hmms(PHONES), flat, utterances, 15)
    np.testing.assert_allclose(mixtures.means[:9], planted.mixtures.means[:9], atol=0.15)
    np.testing.assert_allclose(mixtures.variances[:9], planted.mixtures.variances[:9], rtol=0.2)
    stays = [np.exp(each.transitions[:3, :, 0]) for each in (hmms, planted.hmms)]
    np.testing.assert_allclose(*stays, atol=0.05)


@pytest.mark.parametrize("codebooks", ["shared", "phone"])
def test_training_recovers_planted_tied_mixtures(codebooks):
    planted = toy_model(1, codebooks, widths=(3, 3), gaussians=4)
    utterances = list(corpus(planted, 300))
    features, senones = (np.concatenate([each[part] for each in utterances]) for part in (0, 1))
    start = clustered_mixtures(
        features, senones, planted.mixtures.codebooks, 8, planted.mixtures.stream_starts
    )
    _, mixtures = baum_welch(phone_hmms(PHONES), start, utterances, 8)
    # The Gaussians come in another order, so compare the densities, on new speech.
    features, senones = draw(planted, ["A", "B", "C", "SIL"] * 30, np.random.default_rng(9))
    truth, learned = (
        plain_scores(each, features)[np.arange(len(senones)), senones].mean()
        for each in (planted.mixtures, mixtures)
    )
    assert learned == pytest.approx(truth, abs=0.08)


def test_regression_carries_a_planted_map_to_a_phone_that_was_never_said():
    model, random = toy_model(2, gaussians=8, spread=6.0), np.random.default_rng(0)
    matrix = np.eye(6) + np.kron(np.eye(3), np.ones((2, 2))) * random.normal(0, 0.05, (6, 6))
    means = (matrix @ model.mixtures.means + random.normal(0, 0.4, (6, 1))).astype(np.float32)
    speaker = replace(model, mixtures=model.mixtures._replace(means=means))
    features, _ = draw(speaker, ["A", "B"] * 150, random)
    graph, mixtures = build_phone_graph(words(*["AB"] * 150), PHONES), model.mixtures
    for _ in range(3):
        aligner, statistics = Aligner(model.hmms, mixtures), Statistics.empty(model.hmms, mixtures)
        statistics.add_utterance(aligner.all_paths(graph, features), aligner.densities, features)
        mixtures = regress_means(statistics.counts, model.mixtures, 1.0)
    before, after = (np.abs(each.means[2] - means[2]).mean() for each in (model.mixtures, mixtures))
    assert after < 0.15 * before


def test_unseen_phones_and_empty_gaussians_stay_finite():
    model = toy_model(0)
    features, senones = draw(model, "A", np.random.default_rng(0))
    features[:, 1] = 0.0  # no variance at all
    start = clustered_mixtures(
        features, senones, model.mixtures.codebooks, 64, model.mixtures.stream_starts
    )
    graph = build_phone_graph(words("A"), PHONES)
    hmms, mixtures = baum_welch(model.hmms, start, [(features, senones, graph)], 3)
    assert np.isfinite(plain_scores(mixtures, features)).all()
    np.testing.assert_allclose(np.exp(hmms.transitions).sum(axis=-1), 1, rtol=1e-5)


def test_trees_find_a_planted_context_and_carry_it_to_unseen_triphones():
    """Phones 0-2 sound alike, as do 3-5. Phone 0 begins differently after the second group."""
    phones = PhoneSet((*"UVWXYZ", "SIL"), 6, ())
    random = np.random.default_rng(0)
    keys = random.integers(0, [6, 3, 4, 6, 6], (40_000, 5))
    keys = keys[(keys[:, 0] != 0) | (keys[:, 3] != 5)]  # never seen: phone 0 after phone 5
    features = random.normal(size=(len(keys), 2))
    features[:, 0] += 4 * (keys[:, 0] >= 3)
    features[:, 1] += 3 * ((keys[:, 0] == 0) & (keys[:, 1] == 0) & (keys[:, 3] >= 3))
    seen = ContextMoments.of_frames(keys[:99], features[:99]).add(
        ContextMoments.of_frames(keys[99:], features[99:])
    )
    assert [False] * 3 + [True] * 3 + [False] in phone_questions(seen, 7, 3).tolist()

    hmms = tie_states(seen, phone_hmms(phones), phones, senones=21 + 18 + 1)
    after = senones_of(np.array([(0, 0, 1, left, 2) for left in range(6)]), hmms)
    assert hmms.senone_count == 40
    assert after[0] == after[1] == after[2] != after[3]
    # Phone 5 goes with the rest of its group, or with the others if the question was about them.
    assert after[3] == after[4] and after[5] in after[2:4]
    assert (parent_senones(hmms)[senones_of(keys, hmms)] == 3 * keys[:, 0] + keys[:, 1]).all()


def test_the_projection_undoes_a_planted_mixing():
    """Classes differ in three independent sources. Two more sources are only noise."""
    random = np.random.default_rng(0)
    labels = random.integers(0, 20, 40_000)
    sources = random.normal(size=(len(labels), 5))
    sources[:, :3] *= random.uniform(0.3, 2, (20, 3))[labels]
    sources[:, :3] += random.normal(0, 3, (20, 3))[labels]
    mixing = random.normal(size=(5, 5))
    observed = sources @ mixing.T
    reduction = discriminants(observed, labels, 3)
    recovered = np.abs(decorrelation(observed @ reduction.T, labels) @ reduction @ mixing)
    assert sorted(recovered.argmax(axis=1)) == [0, 1, 2]
    assert (recovered.max(axis=1) > 0.9 * recovered.sum(axis=1)).all()
