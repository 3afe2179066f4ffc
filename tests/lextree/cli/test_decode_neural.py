"""decode-wav with a neural model: an ONNX file that hears each letter as a tone."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import lextree
from acoustic.neural.wav2vec2.graph import Graph
from lextree.cli.main import lextree as run_lextree
from tests.decoder.alignment.tones import LETTERS, RATE, STEP, say
from tests.processes import dask_cluster

TEXTS = {"one": "the cat sat", "two": "a dog sat down"}
LINES = [f"{name} {text}" for name, text in TEXTS.items()]


def write_model(folder):
    labels = ["<pad>", "|", *LETTERS.upper()]
    cycles = (np.arange(len(labels))[:, None] + 2) * np.arange(STEP) / STEP
    filters = np.sin(2 * np.pi * cycles).astype(np.float32)[:, None]
    bias = np.zeros(len(labels), np.float32)
    filters[0], bias[0] = 0, 4
    graph = Graph()
    waveform = graph.op("Unsqueeze", graph.input("waveform", [1, None]), [1])
    heard = graph.op("Conv", waveform, filters, bias, strides=[STEP])
    logits = graph.op("Transpose", graph.op("Mul", heard, np.float32([2])), perm=[0, 2, 1])
    folder.mkdir()
    (folder / "model.onnx").write_bytes(graph.serialize([logits]))
    (folder / "memory").write_bytes(filters.tobytes())  # where the graph looks for large weights
    (folder / "labels.json").write_text(json.dumps(labels))
    (folder / "preprocessor_config.json").write_text('{"do_normalize": false}')


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(Path("tones"))
    Path("in").mkdir()
    for name, text in TEXTS.items():
        soundfile.write(f"in/{name}.wav", say([text])[0], RATE)
    sentences = [text.split() for text in TEXTS.values()] * 2
    lextree.save_model(lextree.train_model(sentences, order=2), "mine.lm")


@pytest.fixture
def models():
    return "--model tones --lm mine.lm"


@pytest.mark.parametrize("options", ["", "-j 2", "--preset fast", "--preset accurate --consensus"])
def test_a_folder(decode, options):
    assert decode(f"in {options}") == (0, LINES, [])


@pytest.mark.parametrize("lm", ["", "--lm none"])
def test_no_language_model(decode, lm):
    assert decode("in", models=f"--model tones {lm}")[1] == LINES


def test_every_format(decode):
    words = json.loads(decode("in/one.wav --format json")[1][0])["words"]
    times = [(word["start"], word["end"]) for word in words]
    assert np.allclose(times, say([TEXTS["one"]])[1], atol=0.15)
    assert all(0.5 < word["confidence"] <= 1 for word in words)
    assert [line.split()[4] for line in decode("in/one.wav --format ctm")[1]] == [
        "the",
        "cat",
        "sat",
    ]
    assert decode("in/one.wav --format trn")[1] == ["the cat sat (one)"]
    for subtitles in ("srt", "vtt"):
        assert "the cat sat" in decode(f"in/one.wav --format {subtitles}")[1]


def test_lattices_are_rescored_later_or_at_once(decode, capsys):
    assert decode("in --lattice-dir lattices")[1] == LINES
    assert run_lextree(["rescore", "lattices", "--lm", "mine.lm"]) == 0
    assert capsys.readouterr().out.splitlines() == LINES
    assert decode("in --rescore mine.lm", models="--model tones")[1] == LINES


def test_words_by_spelling_alone(decode):
    soundfile.write("name.wav", say(["the zoe sat"])[0], RATE)
    Path("words").write_text("Zoë = zoe\n")
    assert decode("name.wav --words words --closed-vocabulary")[1] == ["the Zoë sat"]
    assert "zoe" not in decode("name.wav --closed-vocabulary")[1][0]


@pytest.mark.parametrize("options", ["", "--delay 3"])
def test_live_input(decode, options):
    quiet = np.random.default_rng(0).normal(0, 1e-3, RATE)
    first, second = (say([text])[0] for text in TEXTS.values())
    soundfile.write("live.wav", np.concatenate([first, quiet, second]), RATE)
    assert decode(f"- {options}", Path("live.wav").read_bytes())[1] == list(TEXTS.values())


def test_a_dask_cluster(decode):
    with dask_cluster() as (address, _, _):
        assert sorted(decode(f"in --scheduler {address}")[1]) == LINES


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("in --adapt", "Gaussian"),
        ("in --dict mine.lm", "for HMM models"),
        ("in --word-beam 5", "--word-beam means nothing"),
        ("- --delay 0", "0.1 to 30 seconds"),
    ],
)
def test_options_that_make_no_sense_are_refused_in_a_line(decode, command, message):
    status, lines, (line,) = decode(command)
    assert (status, lines) == (1, [])
    assert message in line
