import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from decoder.lattice import read_lattice
from tests.decoder.recordings import CARDS, RATE, card_path, card_samples, cards_at

DICTIONARY = """\
ten T EH N
seven S EH V AH N
five F AY V
of AH V
clubs K L AH B Z
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, sphinx_testdata):
    """A working folder with three clips, and models small enough to load at once."""
    monkeypatch.chdir(tmp_path)
    Path("cards").mkdir()
    for name in CARDS:
        shutil.copy(card_path(sphinx_testdata, name), "cards")
    Path("cards.dict").write_text(DICTIONARY)
    words = ["<s>", "</s>", *(line.split()[0] for line in DICTIONARY.splitlines())]
    unigrams = "".join(f"-0.8 {word}\n" for word in words)
    Path("cards.arpa").write_text(f"\\data\\\nngram 1=7\n\n\\1-grams:\n{unigrams}\n\\end\\\n")


@pytest.fixture
def models():
    return "--lm cards.arpa --dict cards.dict"


def test_one_file_with_no_options(decode):
    assert decode("cards/001.wav", models="") == (0, ["ten of clubs"], [])


def test_a_folder_with_references(decode):
    Path("ref").write_text("001 Ten of clubs.\n003 seven of hearts\n004 five five\n009 unused\n")
    status, lines, (summary,) = decode("cards --ref ref")
    assert (status, lines) == (0, [f"{name} {text}" for name, text in CARDS.items()])
    assert summary.startswith("WER 12.50% (1 errors in 8 words")
    for _ in range(2):  # the second time, from what the first one stored
        _, lines, messages = decode("cards --ref ref --out-dir out --format srt")
        assert (lines, messages[-1]) == ([], summary)
    assert "3 of 3 files are done already" in messages[0]


def test_a_terminal_shows_progress(decode, monkeypatch, sphinx_testdata):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    soundfile.write("long.wav", cards_at(sphinx_testdata, (0, 20, 40), 45), RATE)
    assert "0/3 " in "".join(decode("cards")[2])
    assert "0/45 " in "".join(decode("long.wav")[2])
    assert decode("cards -q")[2] == []


def test_json_and_ctm_carry_times_and_confidences(decode):
    words = json.loads(decode("cards/001.wav --format json")[1][0])["words"]
    assert 0 <= words[0]["start"] < words[0]["end"] <= words[1]["start"] < words[2]["end"] < 1.2
    assert all(0.5 < word["confidence"] <= 1 for word in words)
    fields = [line.split() for line in decode("cards/001.wav --format ctm")[1]]
    assert [(float(f[2]), f[4], float(f[5])) for f in fields] == [
        (word["start"], word["word"], word["confidence"]) for word in words
    ]


def test_lattices_nbest_and_consensus(decode):
    wide = "--beam 300 --word-beam 300 --context-beam 300"
    _, lines, _ = decode(f"cards/001.wav {wide} --nbest 3 --lattice-dir wide --lattice-beam 200")
    ranks, scores, texts = zip(*(line.split("\t") for line in lines), strict=True)
    assert (ranks, texts[0], len(set(texts))) == (("1", "2", "3"), "ten of clubs", 3)
    assert float(scores[0]) > float(scores[1]) >= float(scores[2])
    command = f"cards/001.wav {wide} --consensus --lattice-dir thin --lattice-beam 1"
    assert decode(command)[1] == ["ten of clubs"]
    thin, wide = (read_lattice(f"{name}/001.slf") for name in ("thin", "wide"))
    assert thin.best().text == "ten of clubs"
    assert len(thin) < len(wide)


def test_weights_and_searches(decode):
    def score(options):
        result = json.loads(decode(f"cards/001.wav --format json {options}")[1][0])
        assert result["text"] == "ten of clubs"
        return result["score"]

    usual = score("--preset accurate --insertion-penalty 0")
    assert score("--preset accurate --insertion-penalty 0.5") == pytest.approx(
        usual - 1.5, abs=0.05
    )
    usual = score("--insertion-penalty 0 --beam 130 --word-beam 95 --max-active 4000")
    assert score("--insertion-penalty 0 --language-weight 12") < usual
    assert score("--search stack --insertion-penalty 0") == pytest.approx(usual, abs=5)


def test_added_words_in_a_legacy_encoding(decode):
    Path("cards.dict").write_text(DICTIONARY.replace("K L AH B Z", "ZH OY"))
    Path("words").write_bytes("Klübs K L AH B Z\n".encode("cp1252"))
    assert decode("cards/001.wav --words words --encoding cp1252")[1] == ["ten of Klübs"]


def test_letter_to_sound_can_be_turned_off(decode):
    Path("cards.dict").write_text(DICTIONARY.replace("five F AY V\n", ""))
    _, (text,), (warning,) = decode("cards/004.wav --no-guess")
    assert "five" not in text
    assert "five" in warning


def test_channels_and_raw_pcm(decode, sphinx_testdata):
    right = card_samples(sphinx_testdata, "003")
    left = np.resize(np.r_[card_samples(sphinx_testdata, "001"), np.zeros(RATE)], len(right))
    soundfile.write("call.flac", np.c_[left, right], RATE)
    np.c_[left, right].astype("<f4").tofile("call.raw")
    assert decode("call.flac --channel 0")[1] == ["ten of clubs"]
    raw = "call.raw --rate 16000 --channels 2 --sample-format f32le --channel 1"
    assert decode(raw)[1] == ["seven of clubs"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_bad_file_gets_a_line_and_stops_no_other(decode, jobs):
    Path("notes.wav").write_text("not audio\n" * 50)
    soundfile.write("nan.wav", np.array([0.1, np.nan]), RATE, "FLOAT")
    Path("loop.wav").symlink_to("loop.wav")
    bad = ["missing.wav", "notes.wav", "nan.wav", "loop.wav"]
    status, lines, messages = decode(f"{' '.join(bad)} cards/001.wav -j {jobs}")
    assert (status, lines) == (1, ["001 ten of clubs"])
    assert [message.split(": ")[1] for message in messages] == bad
    assert "not finite" in messages[2]


def test_empty_silent_and_tiny_files_give_empty_transcripts(decode):
    Path("quiet").mkdir()
    Path("quiet/0.wav").touch()
    noise = np.random.default_rng(0).normal(0, 0.1, RATE)
    for name, samples in enumerate([[], np.zeros(3 * RATE), noise[:160], noise / 3000], 1):
        soundfile.write(f"quiet/{name}.wav", samples, RATE)
    status, lines, messages = decode("quiet --format json --lattice-dir lattices --adapt -q")
    assert (status, messages) == (0, [])
    assert [json.loads(line)["words"] for line in lines] == [[]] * 5
    assert read_lattice("lattices/0.slf").best().words == ()


@pytest.mark.parametrize("jobs", [1, 2])
def test_many_telephone_files_get_one_warning(decode, sphinx_testdata, jobs):
    for name in CARDS:
        soundfile.write(f"cards/{name}.wav", card_samples(sphinx_testdata, name)[::2], 8000)
    status, lines, (warning,) = decode(f"cards -j {jobs}")
    assert (status, len(lines)) == (0, 3)
    assert "001.wav: telephone-band" in warning


def test_standard_input_in_any_form(decode, sphinx_testdata):
    samples = cards_at(sphinx_testdata, (0, 3, 6), 8)
    for name, options in [("a.wav", ""), ("a.flac", ""), ("a.raw", "--rate 16000")]:
        soundfile.write(name, samples, RATE, "PCM_16")
        assert decode(f"- {options}", Path(name).read_bytes()) == (0, list(CARDS.values()), [])
    _, lines, _ = decode("- --format json", Path("a.wav").read_bytes())
    assert [json.loads(line)["id"] for line in lines] == ["stdin-1", "stdin-2", "stdin-3"]
    assert decode("-") == (0, [], [])
    status, _, (message,) = decode("-", Path("a.raw").read_bytes())
    assert status == 1
    assert "--rate" in message


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cards --format srt", "give --out-dir"),
        ("cards --format ctm --nbest 2", "cannot hold an N-best"),
        ("cards --ref cards.dict", "none of its ids"),
        ("cards --out-dir cards.dict", "a folder is needed"),
        ("cards --save-transforms saved", "without --adapt"),
        ("cards --adapt --transform saved", "not both"),
        ("cards --transform missing", "missing"),
        ("cards --beam -1", "beam must be above 0"),
        ("cards --language-weight nan", "language_weight"),
        ("cards --search stack --beam 50", "cannot honour"),
        ("cards --delay 2", "for live input"),
        ("- --delay 2", "for neural models"),
        ("- cards", "along with files"),
        ("- --adapt", "--adapt is for files"),
    ],
)
def test_options_that_cannot_work_are_refused_in_a_line(decode, command, message):
    status, lines, (line,) = decode(command)
    assert (status, lines) == (1, [])
    assert message in line
