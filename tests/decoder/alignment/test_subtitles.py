import re
import subprocess

import pysubs2
import pytest

from decoder.alignment import TranscriptAligner, format_alignment
from lexicon.references import read_references
from tests.decoder.alignment.tones import RATE, ToneScorer, say

SPOKEN = ["open the door", "please mister lee", "it is twelve o'clock", "good night"]
LATE_SRT = """\
1
00:00:07,500 --> 00:00:09,000
<i>Open</i> the door,

2
00:00:09,600 --> 00:00:11,500
- LEE: Please,
{\\an8}Mr. Lee.

3
00:00:11,600 --> 00:00:11,900
[door creaks]

4
00:00:12,000 --> 00:00:14,000
Why, it is 12 o'clock.

5
00:00:14,300 --> 00:00:16,000
♪ Good night ♪
"""
LATE_VTT = "WEBVTT - a film\n\nNOTE by hand\n\n" + re.sub(
    r"(\d)\n00:(.*),(.*) 00:(.*),(.*)", r"cue \1\n\2.\3 \4.\5 line:0", LATE_SRT
)


def subtitles(spoken, text, format):
    samples, times = say(spoken)
    alignment = TranscriptAligner(model=ToneScorer()).align(samples, text, rate=RATE)
    return format_alignment(alignment, format), times


@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_cues_are_the_writers_own_sentences(format, tmp_path, program):
    spoken = [
        "this is a recording",
        "it was cold said mister lee nobody had come",
        "when the long winter evenings began to draw in the whole family would gather round"
        " the kitchen fire",
        "rock and roll",
    ]
    text = """CHAPTER I

    "It was very cold," said Mr. Lee. Nobody had <unk> come!
    This sentence was skipped by the reader. When the long winter evenings
    began to draw in, the whole family would gather round the kitchen fire.
    ANN: Rock & roll?"""
    output, times = subtitles(spoken, text, format)
    (tmp_path / f"out.{format}").write_text(output)
    command = [program("ffmpeg"), "-v", "error", "-i", tmp_path / f"out.{format}", "-f", "ass", "-"]
    cues = pysubs2.SSAFile.from_string(subprocess.check_output(command, text=True))
    assert [cue.plaintext for cue in cues] == [
        '"It was very cold," said Mr. Lee.',
        "Nobody had come!",
        "When the long winter\nevenings began to draw in,",
        "the whole family would gather\nround the kitchen fire.",
        "ANN: Rock & roll?",
    ]
    starts = [times[word][0] for word in (4, 10, 13, 22, 31)]
    assert [cue.start / 1000 for cue in cues] == pytest.approx(starts, abs=0.1)


@pytest.mark.parametrize("given", ["srt", "vtt"])
@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_subtitles_come_back_with_the_same_cues_retimed(given, format, tmp_path):
    source = {"srt": LATE_SRT, "vtt": LATE_VTT}[given]
    (tmp_path / f"late.{given}").write_text(source)
    late = read_references(tmp_path / f"late.{given}")["late"]
    output, times = subtitles(SPOKEN, late, format)
    if given == format:
        untimed = [re.sub(r"\S+ --> \S+", "", text) for text in (output, source)]
        assert untimed[0] == untimed[1]
    (tmp_path / f"out.{format}").write_text(output)
    cues = read_references(tmp_path / f"out.{format}")["out"].spans
    assert [cue.text for cue in cues] == [cue.text for cue in late.spans]
    first, second, creak, fourth, last = cues
    starts = [times[word][0] for word in (0, 3, 10)]
    assert [first.start, second.start, last.start] == pytest.approx(starts, abs=0.1)
    assert times[6][0] - 0.5 <= fourth.start <= times[6][0]
    assert times[2][1] <= first.end <= second.start < creak.start < creak.end <= fourth.start
