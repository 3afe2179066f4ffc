import numpy as np
import pytest

from _lextree.errors import InputError
from acoustic import FeatureTransform
from acoustic.gmm.fmllr import fit_transform
from tests.acoustic.toy_models import draw, toy_model
from tests.fuzzing import fuzz


def distorted_speech(model, repeats):
    random = np.random.default_rng(0)
    width = model.mixtures.means.shape[1]
    planted = FeatureTransform(
        np.eye(width) + random.normal(0, 0.3 / width**0.5, (width, width)),
        random.normal(0, 0.5, width),
    )
    features, senones = draw(model, ["A", "B", "C"] * repeats, random)
    return features, planted.apply(features), senones


@pytest.mark.parametrize("codebooks", ["shared", "phone", "senone"])
def test_a_planted_transform_is_undone(codebooks):
    model = toy_model(0, codebooks)
    features, distorted, senones = distorted_speech(model, 200)
    restored = fit_transform(model, distorted, senones).apply(distorted)
    assert np.abs(distorted - features).mean() > 0.6
    assert np.abs(restored - features).mean() < 0.06


@pytest.mark.parametrize(("frames", "numbers"), [(9000, 39 * 39), (2500, 3 * 13 * 13), (300, 39)])
def test_less_speech_gets_a_simpler_transform(frames, numbers):
    model = toy_model(0, widths=(13, 13, 13))
    features, distorted, senones = (part[:frames] for part in distorted_speech(model, 400))
    transform = fit_transform(model, distorted, senones)
    assert np.count_nonzero(transform.matrix) == numbers
    assert np.std(transform.apply(distorted) - features) < np.std(distorted - features)


@pytest.mark.parametrize("frames", [0, 50])
def test_hardly_any_speech_gets_the_identity(frames):
    model = toy_model(0)
    _, distorted, senones = (part[:frames] for part in distorted_speech(model, 10))
    np.testing.assert_array_equal(
        fit_transform(model, distorted, senones).apply(distorted), distorted
    )


def test_constant_features_give_a_finite_transform():
    transform = fit_transform(toy_model(0), np.zeros((500, 6), np.float32), np.zeros(500, np.int32))
    assert np.isfinite(transform.matrix).all()


def test_a_transform_is_saved_and_checked(tmp_path):
    transform = FeatureTransform(np.arange(9.0).reshape(3, 3), np.ones(3))
    transform.save(tmp_path / "t")
    loaded = FeatureTransform.load(tmp_path / "t")
    assert loaded.apply(np.array([[1.0, 0, 0]])).tolist() == [[1, 4, 7]]
    with pytest.raises(InputError, match="another model"):
        loaded.apply(np.zeros((2, 39)))
    fuzz(FeatureTransform.load, (tmp_path / "t").read_bytes(), tmp_path)
