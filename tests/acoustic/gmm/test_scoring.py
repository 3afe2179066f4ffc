import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from _lextree.errors import InputError
from acoustic import load_acoustic_model
from acoustic.audio import read_audio
from tests.acoustic.toy_models import all_scores, plain_scores, toy_model


@pytest.mark.parametrize("codebooks", ["shared", "phone", "senone"])
@pytest.mark.parametrize(("widths", "gaussians"), [((5,), 1), ((3, 6, 1, 3), 70), ((1,) * 8, 4)])
def test_scores_are_exact(codebooks, widths, gaussians):
    model = toy_model(0, codebooks, widths, gaussians)
    features = np.random.default_rng(1).normal(0, 4, (300, sum(widths))).astype(np.float32)
    features[7] *= 100  # far from every Gaussian
    expected = plain_scores(model.mixtures, features)
    np.testing.assert_allclose(all_scores(model, features), expected, rtol=1e-5)


def test_the_default_model_is_exact_on_speech(sphinx_testdata):
    model = load_acoustic_model()
    features = model.front_end.features(read_audio(sphinx_testdata / "cards/001.wav", 16000))[::25]
    expected = plain_scores(model.mixtures, features)
    np.testing.assert_allclose(all_scores(model, features), expected, atol=1e-3)


@pytest.mark.parametrize("codebooks", ["shared", "phone", "senone"])
@pytest.mark.parametrize(("widths", "gaussians"), [((5,), 1), ((3, 6, 1, 3), 70), ((1,) * 8, 4)])
def test_a_wide_gaussian_beam_loses_only_rounding(codebooks, widths, gaussians):
    model = replace(toy_model(0, codebooks, widths, gaussians), gaussian_beam=1000)
    features = np.random.default_rng(1).normal(0, 4, (150, sum(widths))).astype(np.float32)
    features[7] *= 100
    expected = plain_scores(model.mixtures, features)
    np.testing.assert_allclose(all_scores(model, features), expected, rtol=1e-5, atol=0.04)


def test_pruning_keeps_the_likely_senones_nearly_exact(sphinx_testdata):
    model = load_acoustic_model()
    features = model.front_end.features(read_audio(sphinx_testdata / "cards/001.wav", 16000))
    exact, pruned = all_scores(model, features), all_scores(model.pruned, features)
    losses, is_likely = exact - pruned, exact > exact.max(axis=1, keepdims=True) - 5
    assert 0.01 < np.abs(losses[is_likely]).mean() < 0.2
    assert (pruned.max(axis=1) - exact.max(axis=1)).max() < 0.5
    assert (losses[pruned > pruned.max(axis=1, keepdims=True) - 3] > -1).all()
    live = [all_scores(model.pruned, features[at : at + 7]) for at in range(0, len(features), 7)]
    np.testing.assert_array_equal(np.concatenate(live), pruned)


def test_only_a_steady_stream_takes_the_mean_log_densities_of_its_pair():
    model, rng = toy_model(0, "phone", (3, 3), 40), np.random.default_rng(0)
    features = rng.normal(0, 1, (301, 6)).astype(np.float32)
    is_steady = rng.random((150, 2)) < 0.5
    features[1::2] = features[:-1:2] + np.where(is_steady, 0.5, 6).repeat(3, axis=1)
    mixtures, expected = model.mixtures, 0
    for index, stream in enumerate(mixtures.streams):
        means, spreads = mixtures.means[:, stream], np.sqrt(mixtures.variances[:, stream])
        logs = norm.logpdf(features[:, None, stream, None], means, spreads).sum(axis=2)
        pairs = logs[:-1].reshape(150, 2, *logs.shape[1:])
        pairs[is_steady[:, index]] = pairs[is_steady[:, index]].mean(axis=1, keepdims=True)
        weights = mixtures.weights[:, index]
        expected += logsumexp(logs[:, mixtures.codebooks], b=weights, axis=2)
    found = all_scores(replace(model, steady_change=2), features)
    np.testing.assert_allclose(found, expected, atol=0.03)


@pytest.mark.parametrize(("widths", "is_paired"), [((6,), False), ((3, 3), True)])
def test_frames_are_paired_by_default_only_with_several_streams(widths, is_paired):
    model = toy_model(0, "shared", widths, 40)
    first, second = all_scores(model.paired, np.float32([[0] * 6, [0.3] * 6]))
    assert (first == second).all() == is_paired


def test_paired_live_scores_do_not_depend_on_the_chunks(sphinx_testdata):
    model = load_acoustic_model().paired
    samples = np.tile(read_audio(sphinx_testdata / "cards/001.wav", 16000), 2)

    def live(size):
        stream, starts = model.stream(), range(0, len(samples), size)
        blocks = [block for at in starts for block in stream.push(samples[at : at + size])]
        return np.concatenate([*blocks, *stream.finish()])

    whole = live(len(samples))
    assert len(whole) == len(model.front_end.features(samples))
    assert 0.2 < (whole[1::2] == whole[:-1:2]).all(axis=1).mean() < 0.95
    np.testing.assert_allclose(live(3 * 160), whole, atol=0.05)


@pytest.mark.parametrize("change", [{}, {"gaussian_beam": 1.0}, {"steady_change": 100.0}])
def test_a_pickled_model_scores_the_same(change):
    model, features = replace(toy_model(0), **change), np.eye(3, 6, dtype=np.float32)
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(all_scores(copy, features), all_scores(model, features))


@pytest.mark.parametrize("features", [np.zeros((4, 5)), np.zeros(6), np.full((4, 6), np.nan)])
def test_foreign_features_are_refused(features):
    with pytest.raises(InputError, match="features"):
        toy_model(0).score_blocks(features)
