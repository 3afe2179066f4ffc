"""`lextree spot`, and `decode-wav --grammar`."""

import io
import json
import shutil
import sys
from pathlib import Path

import pytest
import soundfile

from lextree.cli.main import decode_wav, lextree
from tests.decoder.commands.test_commands import PLAYING
from tests.decoder.recordings import RATE, card_path, cards_at

SPOT = "spot --keywords keywords.txt --dict cards.dict"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, sphinx_testdata):
    monkeypatch.chdir(tmp_path)
    shutil.copy(card_path(sphinx_testdata, "003"), "my card.wav")
    soundfile.write("three.wav", cards_at(sphinx_testdata, (1, 5, 9), 12), RATE)
    Path("cards.gram").write_text(PLAYING)
    Path("cards.dict").write_text("seven S EH V AH N\nof AH V\nclubs K L AH B Z\n")
    Path("keywords.txt").write_text("Seven of Clubs\nclubs 1.0\n")


@pytest.fixture
def run(capsys, monkeypatch):
    def result_of(main, command, *files):
        stdin = io.TextIOWrapper(io.BytesIO(Path("three.wav").read_bytes()))
        monkeypatch.setattr(sys, "stdin", stdin)
        status = main([*command.split(), *files])
        output, messages = capsys.readouterr()
        return status, output.splitlines(), messages

    return result_of


def test_the_formats_of_detections_agree(run):
    [text], [ctm], [line] = (
        run(lextree, f"{SPOT} --format {format}", "my card.wav")[1]
        for format in ("text", "ctm", "json")
    )
    found = json.loads(line)
    assert list(found) == ["id", "keyword", "start", "end", "confidence"]
    name, keyword, start, end, confidence = found.values()
    assert (name, keyword) == ("my card", "Seven of Clubs")
    assert text == f"my card\t{start:.2f}\t{end:.2f}\t{confidence:.3f}\tSeven of Clubs"
    assert ctm == f"my_card 1 {start:.2f} {end - start:.2f} Seven_of_Clubs {confidence:.3f}"


def test_spotting_standard_input(run):
    status, [line], _ = run(lextree, f"{SPOT} --format json -")
    found = json.loads(line)
    assert (status, found["id"], int(found["start"])) == (0, "stdin", 5)


def test_a_bad_file_does_not_stop_the_others(run):
    Path("bad.wav").write_text("no audio")
    status, lines, messages = run(lextree, SPOT, "bad.wav", "three.wav")
    assert (status, len(lines)) == (1, 1)
    assert "bad.wav" in messages


@pytest.mark.parametrize("source", ["three.wav", "-"])
def test_each_command_is_a_line_of_json(run, source):
    status, lines, _ = run(decode_wav, "--grammar cards.gram --format json", source)
    assert status == 0
    assert [(each["text"], each["tags"], each["rejected"]) for each in map(json.loads, lines)] == [
        ("ten of clubs", {"rank": "ten", "suit": "clubs"}, False),
        ("seven of clubs", {"rank": "seven", "suit": "clubs"}, False),
        ("", {}, True),
    ]


@pytest.mark.parametrize("format", ["text", "trn", "ctm", "srt", "vtt"])
def test_other_formats_hold_only_the_commands(run, format):
    status, lines, _ = run(decode_wav, f"--grammar cards.gram --format {format} three.wav")
    said = [word for word in " ".join(lines).lower().split() if word.isalpha() and word != "webvtt"]
    assert (status, " ".join(said).replace("three ", "")) == (0, "ten of clubs seven of clubs")
