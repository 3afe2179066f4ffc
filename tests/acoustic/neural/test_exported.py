import numpy as np
import onnx
import pytest
from onnx.parser import parse_model

from _lextree.errors import InputError
from acoustic.neural import load_neural_model
from acoustic.neural.labels import read_labels
from acoustic.neural.settings import card_language, read_preprocessing
from tests.acoustic.neural.folders import scores, sound, streamed, write_json

KERNEL = np.random.default_rng(0).normal(size=(3, 1, 200)).astype(np.float32)
SAMPLES = sound(2.5)


def export(folder, inputs="float[b, n] x", last="y = Transpose<perm=[0, 2, 1]>(c)"):
    """One convolution, with 100 frames a second."""
    model = parse_model(f"""<ir_version: 8, opset_import: ["": 18]>
        g ({inputs}) => (float[] y) {{
            shape = Constant<value_ints=[1, 1, -1]>()
            row = Reshape(x, shape)
            c = Conv<strides=[160]>(row, kernel)
            {last}
        }}""")
    model.graph.initializer.append(onnx.numpy_helper.from_array(KERNEL, "kernel"))
    onnx.save(model, folder / "mine.onnx")
    (folder / "tokens.txt").write_text("a 0\n| 1\n<blk> 2\n")
    write_json(folder / "preprocessor_config.json", {"do_normalize": False})
    return folder


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"inputs": "float[n] x", "last": "y = Identity(c)"},
        {"inputs": "float[1, n] x, int64[1, n] mask", "last": "y = Softmax<axis=1>(c)"},
        {"inputs": "float[b, 1, n] x, int32[b] length", "last": "y = Transpose<perm=[2,0,1]>(c)"},
    ],
)
def test_layouts_of_input_and_output(tmp_path, form):
    model = load_neural_model(export(tmp_path, **form))
    assert (model.frame_rate, model.units, model.blank) == (100, ("a", "|", "<blk>"), 2)
    logits = np.lib.stride_tricks.sliding_window_view(SAMPLES, 200)[::160] @ KERNEL[:, 0].T
    wanted = logits - np.log(np.exp(logits).sum(1, keepdims=True))
    np.testing.assert_allclose(scores(model, SAMPLES), wanted, atol=1e-4)
    np.testing.assert_allclose(streamed(model.stream(0.3), SAMPLES, 777), wanted, atol=1e-4)
    assert [sum(map(len, model.score(SAMPLES[:count]))) for count in (0, 100, 170)] == [0, 0, 1]


def test_exports_that_cannot_be_used(tmp_path):
    def refused(message):
        with pytest.raises(InputError, match=message):
            load_neural_model(tmp_path)

    refused("holds no neural model")
    for inputs in ("float[1, 80, n] x", "float[1, 16000] x"):
        export(tmp_path, inputs)
        refused("must take one waveform")
    export(tmp_path, last="y = ReduceMax(c)")
    refused("must give scores")
    (export(tmp_path) / "tokens.txt").unlink()
    refused("has no labels")
    (tmp_path / "mine.onnx").write_text("version https://git-lfs")
    refused("damaged")
    (tmp_path / "other.onnx").touch()
    refused("several ONNX files")


@pytest.mark.parametrize(
    ("files", "names", "blank"),
    [
        ({"labels.txt": "\ufeffa\r\n \r\n<blank>\r\n\r\n"}, ("a", " ", "<blank>"), 2),
        ({"labels.txt": "a\n|\n"}, ("a", "|", "<blank>"), 2),
        ({"tokens.txt": "<blk>\t0\n  1\nb 2"}, ("<blk>", " ", "b"), 0),
        ({"alphabet.json": '{"labels": ["", " ", "b"]}'}, ("", " ", "b"), 0),
        ({"labels.json": '["-", "|", "b"]'}, ("-", "|", "b"), 0),
        (
            {
                "vocab.json": '{"_": 0, "b": 1}',
                "added_tokens.json": '{"[PAD]": 2, "<s>": 3}',
                "config.json": '{"pad_token_id": 0}',
                "tokenizer_config.json": '{"word_delimiter_token": "_", "pad_token": "[PAD]"}',
            },
            ("|", "b", "[PAD]"),
            2,
        ),
    ],
)
def test_label_files(tmp_path, files, names, blank):
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode())
    assert read_labels(tmp_path, 3, None) == (names, blank)
    with pytest.raises(InputError, match="the model has 30 outputs"):
        read_labels(tmp_path, 30, None)


@pytest.mark.parametrize(
    ("field", "language"),
    [
        ("language: de", "de"),
        ("language:\n- sv-SE", "sv-SE"),
        ("language: ['no'] # Norsk", "no"),
        ("language:\n  - en\n  - fr", None),
        ("language: multilingual", None),
        ("license: mit", None),
    ],
)
def test_the_language_of_a_model_card(tmp_path, field, language):
    card = f"---\n{field}\ntags:\n- audio\n---\nlanguage: xx\n"
    (tmp_path / "README.md").write_text(card, newline="\r\n")
    assert card_language(tmp_path) == language


def test_a_whole_processor_gives_its_rate(tmp_path):
    settings = {"sampling_rate": 8000, "do_normalize": False}
    write_json(tmp_path / "processor_config.json", {"feature_extractor": settings})
    assert read_preprocessing(tmp_path) == (8000, False)
