import pickle
from dataclasses import replace

import numpy as np
import pytest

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
    assert losses.min() > -0.02
    assert 0.01 < losses[is_likely].mean() < 0.2
    live = [all_scores(model.pruned, features[at : at + 7]) for at in range(0, len(features), 7)]
    np.testing.assert_array_equal(np.concatenate(live), pruned)


@pytest.mark.parametrize("beam", [np.inf, 1.0])
def test_a_pickled_model_scores_the_same(beam):
    model, features = replace(toy_model(0), gaussian_beam=beam), np.ones((3, 6), np.float32)
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(all_scores(copy, features), all_scores(model, features))


@pytest.mark.parametrize("features", [np.zeros((4, 5)), np.zeros(6), np.full((4, 6), np.nan)])
def test_foreign_features_are_refused(features):
    with pytest.raises(InputError, match="features"):
        toy_model(0).score_blocks(features)
