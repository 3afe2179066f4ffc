from itertools import product

import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM

from acoustic.gmm.alignment.aligner import Aligner
from acoustic.gmm.alignment.phone_graph import BOUNDARY, PhoneGraph, build_phone_graph
from acoustic.gmm.hmms import Position
from acoustic.training.estimation import PriorFrames, estimate_mixtures, estimate_transitions
from acoustic.training.statistics import Statistics
from tests.acoustic.toy_models import PHONES, draw, plain_scores, toy_model, words

#: A, B and C in turn, where A or B may be left out. With no state used twice, nothing is tied.
LINKS = {
    (BOUNDARY, 0): 0.6,
    (BOUNDARY, 1): 0.4,
    (0, 1): 0.7,
    (0, 2): 0.3,
    (1, 2): 1,
    (2, BOUNDARY): 1,
}
GRAPH = PhoneGraph(
    np.array([(0, phone, 0, 0) for phone in range(3)], np.int32),
    np.arange(3, dtype=np.int32),
    np.array(list(LINKS), np.int32),
    np.log(list(LINKS.values()), dtype=np.float32),
)
#: hmmlearn lets a path end anywhere. A tenth state, which alone can emit this, makes it leave C.
LAST_FRAME = np.full((1, 4), 1000.0)


def peer_of(model):
    stay = np.exp(model.hmms.transitions[:3, :, 0].astype(float)).ravel()
    start, moves = np.zeros(10), np.diag([*stay, 1.0])
    for state in (0, 1, 3, 4, 6, 7):
        moves[state, state + 1] = 1 - stay[state]
    for (source, target), probability in LINKS.items():
        if source == BOUNDARY:
            start[3 * target] = probability
        else:
            last = 3 * source + 2
            moves[last, 9 if target == BOUNDARY else 3 * target] = (1 - stay[last]) * probability
    peer = GMMHMM(10, 3, init_params="", n_iter=1, random_state=0)
    peer.startprob_, peer.transmat_ = start, moves
    mixtures = model.mixtures
    peer.means_ = mixtures.means[:10].transpose(0, 2, 1).astype(float)
    peer.covars_ = mixtures.variances[:10].transpose(0, 2, 1).astype(float)
    peer.weights_ = mixtures.weights[:10, 0].astype(float)
    peer.means_[9], peer.covars_[9] = LAST_FRAME, 1 / (2 * np.pi)  # a density of 1
    return peer


@pytest.fixture(params=range(3))
def case(request):
    model = toy_model(request.param, "senone", widths=(4,), gaussians=3, spread=0.7)
    random = np.random.default_rng(request.param)
    utterances = [draw(model, phones, random)[0] for phones in ("ABC", "AC", "BC", "ABC")]
    return model, Aligner(model.hmms, model.mixtures), utterances


def test_forward_backward_agrees_with_hmmlearn(case):
    model, aligner, utterances = case
    for features in utterances:
        total, expected = peer_of(model).score_samples(np.vstack([features, LAST_FRAME]))
        occupancy = aligner.all_paths(GRAPH, features).occupancy
        posteriors = np.zeros((len(features), 9))
        posteriors[occupancy.frames, occupancy.states] = occupancy.probabilities
        assert occupancy.log_likelihood == pytest.approx(total, abs=1e-3)
        np.testing.assert_allclose(posteriors, expected[:-1, :9], atol=1e-4)


def test_viterbi_agrees_with_hmmlearn(case):
    model, aligner, utterances = case
    for features in utterances:
        score, states = peer_of(model).decode(np.vstack([features, LAST_FRAME]))
        occupancy = aligner.best_path(GRAPH, features).occupancy
        assert occupancy.log_likelihood == pytest.approx(score, abs=1e-3)
        assert occupancy.states.tolist() == states[:-1].tolist()


@pytest.mark.filterwarnings("ignore:Number of distinct clusters")
def test_one_reestimation_agrees_with_hmmlearn(case):
    model, aligner, utterances = case
    statistics = Statistics.empty(model.hmms, model.mixtures)
    for features in utterances:
        statistics.add_utterance(aligner.all_paths(GRAPH, features), aligner.densities, features)
    ours = estimate_mixtures(statistics.counts, model.mixtures, PriorFrames(1e-9, 1e-9, 1e-9))
    transitions = estimate_transitions(statistics.counts, model.hmms.transitions, 1e-9)

    peer = peer_of(model)
    old_means = peer.means_.copy()
    closed = [np.vstack([features, LAST_FRAME]) for features in utterances]
    peer.fit(np.vstack(closed), list(map(len, closed)))
    # hmmlearn takes the scatter about the old means.
    variances = peer.covars_ - (peer.means_ - old_means) ** 2
    np.testing.assert_allclose(ours.weights[:9, 0], peer.weights_[:9], atol=1e-3)
    np.testing.assert_allclose(ours.means[:9].transpose(0, 2, 1), peer.means_[:9], atol=5e-3)
    np.testing.assert_allclose(ours.variances[:9].transpose(0, 2, 1), variances[:9], atol=5e-3)
    stay = np.exp(transitions[:3, :, 0]).ravel()
    np.testing.assert_allclose(stay, peer.transmat_.diagonal()[:9], atol=1e-3)


@pytest.mark.parametrize("codebooks", ["shared", "phone"])
def test_tied_streams_are_scored_exactly(codebooks):
    model = toy_model(0, codebooks, widths=(3, 1, 2), gaussians=70)
    features = np.random.default_rng(0).normal(0, 3, (3, 6)).astype(np.float32)
    match = Aligner(model.hmms, model.mixtures).all_paths(
        build_phone_graph(words("B"), PHONES), features
    )
    expected = plain_scores(model.mixtures, features)[:, 3:6].trace()
    expected += model.hmms.transitions[1, :, 1].sum()
    assert match.occupancy.log_likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("frames", [0, 1, 5])
def test_too_few_frames_give_no_match(frames):
    model = toy_model(0)
    graph, features = build_phone_graph(words("AB"), PHONES), np.zeros((frames, 6), np.float32)
    assert Aligner(model.hmms, model.mixtures).all_paths(graph, features) is None


def test_a_trellis_that_outgrows_its_limit_gives_no_match(monkeypatch):
    model = toy_model(0)
    features, _ = draw(model, "ABC", np.random.default_rng(0))
    monkeypatch.setattr("acoustic.gmm.alignment.trellis.MAX_CELLS", 20)
    assert Aligner(model.hmms, model.mixtures).all_paths(GRAPH, features) is None


def test_the_phone_graph_holds_every_reading_once_with_its_contexts():
    spellings = ["AB|C", "B", "CAB|BA"]
    graph = build_phone_graph(words(*spellings), PHONES)

    def paths(node):
        for source, target in graph.arcs:
            if source == node and target == BOUNDARY:
                yield []
            elif source == node != target:
                yield from ([tuple(graph.contexts[target]), *rest] for rest in paths(target))

    def in_context(reading):
        line = [3, *("ABC_".index(phone) for word in reading for phone in word), 3]
        positions = []
        for word in filter(None, reading):
            inner = [Position.INTERNAL] * (len(word) - 2)
            positions += [Position.BEGIN, *inner, Position.END] if word[1:] else [Position.SINGLE]
        return [
            (position, phone, *((3, 3) if phone == 3 else (left, right)))
            for position, left, phone, right in zip(
                positions, line, line[1:], line[2:], strict=False
            )
        ]

    pause = ["", "_"]
    slots = [pause, *(slot for word in spellings for slot in (word.split("|"), pause))]
    assert sorted(paths(BOUNDARY)) == sorted(map(in_context, product(*slots)))
