import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from safetensors.numpy import load_file, save_file

from _lextree.errors import InputError
from _lextree.workers import run_jobs
from acoustic.neural import load_neural_model
from acoustic.neural.network import Window
from acoustic.neural.runtime import open_session
from acoustic.neural.wav2vec2.architecture import ACTIVATIONS
from acoustic.neural.wav2vec2.graph import Graph
from tests.acoustic.neural.folders import (
    LABELS,
    LARGE,
    edit_json,
    expected,
    random_network,
    save,
    scores,
    sound,
    streamed,
    write_json,
)

pytestmark = pytest.mark.xdist_group("torch")

SAMPLES = sound(1.3)
VARIANTS = {
    "base": {},
    "large": LARGE,
    "group norm with a bias": {"conv_bias": True, "do_stable_layer_norm": True},
    "odd positions": {"num_conv_pos_embeddings": 7, "layer_norm_eps": 0.1},
    "layer norm without a bias": {"feat_extract_norm": "layer"},
    "two activations": {"hidden_act": "relu", "feat_extract_activation": "silu"},
    "other strides": {"add_adapter": True, "adapter_kernel_size": 4, "adapter_stride": 3},
    "adapters that only stable layers have": {"adapter_attn_dim": 4},
    "switches of hubert": {"feat_proj_layer_norm": False, "conv_pos_batch_norm": True},
    "subsampling": {"add_adapter": True, "num_adapter_layers": 2, "output_hidden_size": 20},
    "mms": {**LARGE, "adapter_attn_dim": 4},
    "hubert": {"family": "Hubert", "feat_proj_layer_norm": False, "conv_pos_batch_norm": True},
    "hubert large": {"family": "Hubert", **LARGE, "adapter_attn_dim": 4},
    **{name: {"hidden_act": name, "feat_extract_activation": name} for name in ACTIVATIONS},
}


@pytest.fixture
def folder(tmp_path):
    return save(random_network(), tmp_path / "model")


@pytest.mark.parametrize(
    ("variant", "normalize"),
    [*((name, True) for name in VARIANTS), ("base", False), ("large", False)],
)
def test_each_variant_scores_as_transformers_does(tmp_path, variant, normalize):
    network = random_network(**VARIANTS[variant])
    save(network, tmp_path, {"do_normalize": normalize})
    model = load_neural_model(tmp_path, quantize=False)
    wanted = expected(network, SAMPLES, normalize)
    np.testing.assert_allclose(scores(model, SAMPLES), wanted, atol=3e-4)
    assert len(wanted) == pytest.approx(1.3 * model.frame_rate, abs=1.5)
    assert (model.units, model.blank, model.language) == (tuple(LABELS), 0, None)


@pytest.mark.parametrize("variant", ["base", "large"])
def test_quantising_changes_little(tmp_path, variant):
    network = random_network(**VARIANTS[variant])
    error = scores(load_neural_model(save(network, tmp_path)), SAMPLES) - expected(network, SAMPLES)
    assert 1e-4 < np.abs(error).mean() < 0.03


def test_byte_products_cannot_saturate_and_survive_a_huge_channel():
    rng = np.random.default_rng(0)
    matrix, rows = (rng.normal(size=(size, 128)).astype(np.float32) for size in (40, 9))
    matrix[:, 5], rows[:, 5] = 0, 60
    graph = Graph()
    output = graph.byte_product(graph.input("x", [None, 128]), matrix, np.zeros(40, np.float32))
    (levels,) = (weight for weight in graph.weights.values() if weight.dtype == np.int8)
    assert 255 * np.abs(levels[::2].astype(int) + levels[1::2]).max() < 2**15
    (found,) = open_session(graph.serialize([output]), graph.weights).run(None, {"x": rows})
    assert np.std(found - rows @ matrix.T) < 0.06 * np.std(rows @ matrix.T)


@pytest.mark.parametrize("dtype", ["half", "bfloat16"])
def test_half_precision_shards(tmp_path, dtype):
    network = getattr(random_network(), dtype)()
    save(network, tmp_path, max_shard_size="20KB")
    model = load_neural_model(tmp_path, quantize=False)
    np.testing.assert_allclose(scores(model, SAMPLES), expected(network, SAMPLES), atol=3e-4)
    next(tmp_path.glob("model-00002-*")).unlink()
    with pytest.raises(InputError, match="shards"):
        load_neural_model(tmp_path)


@pytest.mark.parametrize("spelling", ["weight_{}", "parametrizations.weight.original{}"])
def test_both_spellings_of_weight_norm(folder, spelling):
    weights = load_file(folder / "model.safetensors")
    stem = "wav2vec2.encoder.pos_conv_embed.conv."
    names = sorted(name for name in weights if name.startswith(stem) and "weight" in name)
    for name, suffix in zip(names, "gv" if spelling == "weight_{}" else "01", strict=True):
        weights[stem + spelling.format(suffix)] = weights.pop(name)
    save_file(weights, folder / "renamed")
    (folder / "renamed").replace(folder / "model.safetensors")
    found = scores(load_neural_model(folder, quantize=False), SAMPLES)
    np.testing.assert_allclose(found, expected(random_network(), SAMPLES), atol=3e-4)


def test_language_chooses_an_adapter_and_its_labels(tmp_path):
    network = random_network(**VARIANTS["mms"])
    save(network, tmp_path)
    other = random_network(seed=1, vocab_size=4, **VARIANTS["mms"])
    adapter = {name: tensor.detach().numpy() for name, tensor in other._get_adapters().items()}
    save_file(adapter, tmp_path / "adapter.fra.safetensors")
    english = {label: index for index, label in enumerate(LABELS)}
    write_json(
        tmp_path / "vocab.json", {"eng": english, "fra": {"é": 0, "|": 1, "a": 2, "<pad>": 3}}
    )
    write_json(tmp_path / "tokenizer_config.json", {"target_lang": "eng", "pad_token": "<pad>"})
    default = load_neural_model(tmp_path)
    assert (default.language, default.units) == ("eng", tuple(LABELS))

    french = load_neural_model(tmp_path, language="fra", quantize=False)
    assert (french.language, french.units, french.blank) == ("fra", ("é", "|", "a", "<pad>"), 3)
    network = type(network).from_pretrained(tmp_path)
    network.load_adapter("fra", use_safetensors=True)
    np.testing.assert_allclose(scores(french, SAMPLES), expected(network, SAMPLES), atol=3e-4)
    with pytest.raises(InputError, match="no adapter for the language fr; it has fra"):
        load_neural_model(tmp_path, language="fr")
    (tmp_path / "adapter.fra.safetensors").unlink()
    assert load_neural_model(tmp_path, language="eng").language == "eng"
    with pytest.raises(InputError, match=r"no adapter for the language fra.*eng"):
        load_neural_model(tmp_path, language="fra")


@pytest.mark.parametrize("variant", ["base", "subsampling"])
def test_short_silent_and_bad_input(tmp_path, variant):
    model = load_neural_model(save(random_network(**VARIANTS[variant]), tmp_path))
    for count, frames in {0: 0, 1: 0, 359: 0, 360: 1}.items():
        assert sum(map(len, model.score(SAMPLES[:count]))) == frames
        stream = model.stream()
        assert sum(map(len, [*stream.push(SAMPLES[:count]), *stream.finish()])) == frames
    assert np.isfinite(scores(model, np.zeros(8000, np.float32))).all()
    with pytest.raises(InputError, match="finite"):
        scores(model, np.full(8000, np.nan))


def near_sighted(folder):
    """With no attention and no statistics of the utterance, windows must change nothing."""
    network = random_network(**LARGE)
    for layer in network.wav2vec2.encoder.layers:
        layer.attention.out_proj.weight.data.zero_()
    return load_neural_model(save(network, folder, {"do_normalize": False}), quantize=False)


def test_windows_of_long_input_join_without_a_seam(tmp_path, monkeypatch):
    model, samples = near_sighted(tmp_path), sound(61.234)
    assert len(list(model.score(samples))) == 3
    windowed = scores(model, samples)
    monkeypatch.setattr("acoustic.neural.model.WHOLE_SECONDS", 100)
    np.testing.assert_allclose(windowed, scores(model, samples), atol=1e-4)


def test_a_stream_joins_without_a_seam_and_within_its_delay(tmp_path):
    model, samples = near_sighted(tmp_path), sound(3)
    stream = model.stream(0.5)
    for size in (160, 7001, 10**6):
        np.testing.assert_allclose(
            streamed(stream, samples, size), scores(model, samples), atol=1e-4
        )
    given = 0
    for frame, samples_of_frame in enumerate(samples.reshape(-1, 320)):
        given += sum(map(len, stream.push(samples_of_frame)))
        assert frame - given < 0.5 * model.frame_rate
    with pytest.raises(InputError, match="delay"):
        model.stream(0)


def test_a_stream_attends_to_what_it_remembers(tmp_path):
    """One layer's keys do not depend on attention, so the last frames hear all that a file does."""
    network = random_network(num_hidden_layers=1, **LARGE)
    model = load_neural_model(save(network, tmp_path, {"do_normalize": False}), quantize=False)
    wanted = expected(network, SAMPLES, normalize=False)[-5:]
    remembering, forgetting = (
        streamed(model._network.stream(Window(left, 10, 5)), SAMPLES, 999)[-5:] for left in (99, 2)
    )
    np.testing.assert_allclose(remembering, wanted, atol=3e-4)
    assert np.abs(forgetting - wanted).max() > 0.01


def test_threads_forks_and_pickles_agree(folder):
    model = load_neural_model(folder, delay=0.4)
    clips = [sound(0.5 + seed / 10, seed) for seed in range(4)]
    wanted = [scores(model, clip) for clip in clips]
    copy = pickle.loads(pickle.dumps(model))
    assert copy.delay == 0.4
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda clip: scores(copy, clip), clips))
    for found in (threaded, run_jobs(lambda clip: scores(model, clip), clips, jobs=2)):
        assert all(map(np.array_equal, found, wanted))


def test_a_warm_start_imports_no_converter(folder):
    load_neural_model(folder)
    code = f"""
import sys, acoustic.neural
acoustic.neural.load_neural_model({str(folder)!r})
print(*{{"onnx", "huggingface_hub", "safetensors", "torch"}} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


def test_the_cache_follows_the_files_and_mends_itself(folder, tmp_path):
    first = scores(load_neural_model(folder), SAMPLES)
    (entry,) = (tmp_path / "cache" / "neural").iterdir()
    os.truncate(entry, 5000)
    assert np.array_equal(scores(load_neural_model(folder), SAMPLES), first)
    edit_json(folder / "config.json", hidden_act="relu")
    assert not np.allclose(scores(load_neural_model(folder), SAMPLES), first)
    save(random_network(seed=1), folder)
    assert not np.allclose(scores(load_neural_model(folder), SAMPLES), first)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model_type": "whisper"}, "encoder-decoder"),
        ({"model_type": "wavlm"}, "wavlm.*exported to ONNX"),
        ({"architectures": ["Wav2Vec2ForPreTraining"]}, "no CTC output layer"),
        ({"hidden_act": "xielu"}, "hidden_act must be one of"),
        ({"hidden_size": "wide"}, "hidden_size cannot be"),
        ({"conv_stride": [5, 0, 2]}, "conv_stride cannot be"),
        ({"conv_stride": [5]}, "differ in length"),
        ({"num_attention_heads": 5}, "does not divide"),
        ({"intermediate_size": 64}, "has shape"),
        ({"num_hidden_layers": 3}, "lack encoder.layers.2"),
    ],
)
def test_a_configuration_that_cannot_be_run(folder, changes, message):
    edit_json(folder / "config.json", **changes)
    with pytest.raises(InputError, match=f"{folder}.*{message}"):
        load_neural_model(folder)


def test_files_that_cannot_be_used(folder, monkeypatch):
    def refused(message, name=folder):
        with pytest.raises(InputError, match=message):
            load_neural_model(name)

    refused("name the model's folder", folder / "config.json")
    refused("no such folder", folder / "absent")
    os.truncate(folder / "model.safetensors", 9000)
    refused(r"model\.safetensors: is damaged or cut off")
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    refused("only pickled weights.*save_pretrained")
    (folder / "config.json").write_text("{")
    refused(r"config\.json: is not valid JSON")
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    refused(r'pip install "\.\[neural\]"')
