import html
import itertools
import json
import math
import random
import re
import subprocess

import pytest

from _lextree.errors import InputError
from decoder import Transcript, Word
from decoder.output.formats import LiveFormatter, check_format, encode, format_transcript
from decoder.output.subtitles import LINE_CHARACTERS, MAX_CUE_SECONDS, make_cues
from lexicon.references import read_references

GREETING = Transcript((Word("good", 0.5, 0.8, 0.91), Word("day", 0.8, 1.25, 0.5)), -12.5, "a1")
AWKWARD = ["null", "1e5", "<unk>", "at&t", "-->", '"so"', "a\\b", "{\\an8}", "<i>", "ёж"]


def spoken(texts, id="a1", start=0.0):
    words = (Word(text, start + i / 2, start + i / 2 + 0.4) for i, text in enumerate(texts))
    return Transcript(tuple(words), -1.0, id)


@pytest.mark.parametrize(
    ("format", "full", "empty"),
    [
        ("text", "a1 good day\n", "a1\n"),
        ("trn", "good day (a1)\n", "(a1)\n"),
        ("ctm", "a1 1 0.50 0.30 good 0.9100\na1 1 0.80 0.45 day 0.5000\n", ""),
        ("srt", "1\n00:00:00,500 --> 00:00:01,500\ngood day\n\n", ""),
        ("vtt", "WEBVTT\n\n00:00:00.500 --> 00:00:01.500\ngood day\n\n", "WEBVTT\n\n"),
    ],
)
def test_each_format(format, full, empty):
    assert format_transcript(GREETING, format) == full
    assert format_transcript(Transcript(id="a1"), format) == empty


def test_json_is_one_strict_object_a_line():
    assert json.loads(format_transcript(GREETING, "json")) == {
        "id": "a1",
        "text": "good day",
        "score": -12.5,
        "words": [
            {"word": "good", "start": 0.5, "end": 0.8, "confidence": 0.91},
            {"word": "day", "start": 0.8, "end": 1.25, "confidence": 0.5},
        ],
    }
    line = encode(format_transcript(Transcript((), -math.inf, "not\nutf8\udcff"), "json"))
    assert line.count(b"\n") == 1
    assert json.loads(line) == {"id": "not\nutf8\udcff", "text": "", "score": None, "words": []}


def test_nbest_lists():
    listed = Transcript(GREETING.words, -12.5, "a1", (GREETING, spoken(["today"])))
    assert format_transcript(listed) == "a1\t1\t-12.500\tgood day\na1\t2\t-1.000\ttoday\n"
    assert format_transcript(listed, "trn") == "good day (a1-1)\ntoday (a1-2)\n"
    entries = json.loads(format_transcript(listed, "json"))["nbest"]
    assert [(each["text"], each["score"]) for each in entries] == [
        ("good day", -12.5),
        ("today", -1),
    ]
    with pytest.raises(InputError, match="srt cannot hold an N-best"):
        check_format("srt", nbest=2)
    with pytest.raises(InputError, match="must be one of"):
        format_transcript(listed, "xml")


@pytest.mark.parametrize("format", ["text", "trn", "json", "ctm"])
def test_words_and_ids_survive_reading_back(tmp_path, format):
    ids = ["007", "talk (1)"]
    lines = "".join(format_transcript(spoken(AWKWARD, id), format) for id in ids)
    (tmp_path / "out").write_bytes(encode(lines))
    expected = ["007", "talk_(1)"] if format == "ctm" else ids
    assert read_references(tmp_path / "out") == dict.fromkeys(expected, " ".join(AWKWARD))


def awkward_cue_text(format):
    cues = format_transcript(spoken(AWKWARD), format).removeprefix("WEBVTT\n\n").split("\n\n")
    return " ".join(re.split(r" --> .*\n", cue, maxsplit=1)[1] for cue in cues[:-1])


def test_no_word_becomes_webvtt_markup():
    text = awkward_cue_text("vtt")
    assert not re.search("<|-->|&t", text)
    assert html.unescape(text).split() == AWKWARD


def test_srt_has_neither_entities_nor_markup():
    defused = {"-->": "--›", "{\\an8}": "｛\\an8}", "<i>": "‹i>"}
    assert awkward_cue_text("srt").split() == [defused.get(word, word) for word in AWKWARD]


@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_ffmpeg_reads_live_subtitles_as_one_file(tmp_path, program, format):
    formatter = LiveFormatter(format, "stdin")
    utterances = [spoken(["one"]), spoken(["two"], start=0.7), spoken(["late"], start=3723.5)]
    path = tmp_path / f"live.{format}"
    path.write_text(formatter.header + "".join(map(formatter.format, utterances)))
    command = [program("ffmpeg"), "-v", "error", "-i", path, "-f", "ass", "-"]
    script = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert re.findall(r"Dialogue: 0,(.*?),(.*?),.*,(.*)", script) == [
        ("0:00:00.00", "0:00:01.00", "one"),
        ("0:00:01.00", "0:00:02.00", "two"),
        ("1:02:03.50", "1:02:04.50", "late"),
    ]


@pytest.mark.parametrize("pauses", [(0,), (0, 0, 0, 0, 0.05, 0.3, 0.6, 2)])
def test_cues_are_readable_and_hold_every_word(pauses):
    rng, words, time = random.Random(0), [], 0.0
    for _ in range(3000):
        length = rng.randint(1, 12)
        words.append(Word("x" * length, time, time + length * 0.07))
        time = words[-1].end + rng.choice(pauses)
    cues = make_cues(words)
    shown = [word for cue in cues for line in cue.lines for word in line.split()]
    assert shown == [word.word for word in words]
    assert len(cues) < len(words) / 4
    for cue, following in itertools.pairwise(cues):
        assert cue.start < cue.end <= min(following.start, cue.start + MAX_CUE_SECONDS)
        assert len(cue.lines) <= 2
        assert max(map(len, cue.lines)) <= LINE_CHARACTERS
