"""Rough transcripts of recordings whose word times are known, through a user's own scorer."""

import io
import json
import sys

import numpy as np
import pytest
import soundfile

from _lextree.errors import InputError
from decoder.alignment import TranscriptAligner, cut_corpus, format_alignment, stretch
from lexicon.references import read_references
from tests.decoder.alignment.tones import LETTERS, RATE, ToneScorer, say, sentences


def align(spoken, text, letters=LETTERS, language=None, **options):
    samples, times = say(spoken, letters)
    aligner = TranscriptAligner(model=ToneScorer(letters, language), **options)
    return aligner.align(samples, text, rate=RATE), times


def spans(words):
    return [(word.start, word.end) for word in words]


def assert_at(words, times):
    np.testing.assert_allclose(np.array(spans(words), float), times, atol=0.1)


@pytest.mark.parametrize("count", [5, 60])
def test_speech_is_passed_over_and_unspoken_words_have_no_times(count, caplog):
    spoken, foreign = sentences(count), sentences(2, seed=1)
    text = [foreign[0], *spoken[1:3], foreign[1], *spoken[3:-1]]
    alignment, times = align(spoken, "\n".join(text))
    truth = dict(zip(" ".join(spoken).split(), times, strict=True))
    assert [word.written for word in alignment.written] == " ".join(text).split()
    unspoken = [word for word in alignment.written if word.start is None]
    assert [word.label for word in unspoken] == " ".join(foreign).split()
    assert_at(alignment.words, [truth[word.label] for word in alignment.words])
    assert {word.confidence > 0.9 for word in alignment.written if word.spoken} == {True}
    lacking = [(truth[s.split()[0]][0], truth[s.split()[-1]][1]) for s in (spoken[0], spoken[-1])]
    np.testing.assert_allclose(alignment.untranscribed, lacking, atol=0.05)
    assert f"not spoken: {len(unspoken)} of {len(alignment.written)}" in caplog.text
    assert "sound that the transcript lacks" in caplog.text


def test_an_exact_transcript_gets_no_notice_and_each_second_is_scored_once(caplog):
    spoken, scorer = sentences(40), ToneScorer()
    samples, times = say(spoken)
    alignment = TranscriptAligner(model=scorer).align(samples, " ".join(spoken), rate=RATE)
    assert_at(alignment.written, times)
    assert "transcript" not in caplog.text
    assert scorer.seconds_scored <= alignment.duration == len(samples) / RATE


def test_a_clip_is_found_in_a_book_and_a_sentence_in_a_long_recording(monkeypatch):
    book = sentences(200)
    alignment, times = align(book[120:122], " ".join(book))
    assert_at(alignment.words, times)

    monkeypatch.setattr(stretch, "_MOST_CELLS", 1 << 21)
    alignment, times = align(book[:60], book[30])
    first = len(" ".join(book[:30]).split())
    assert_at(alignment.written, times[first : first + len(book[30].split())])


def test_no_word_spans_a_silence_that_was_left_out():
    spoken = sentences(16)
    (first, before), (second, after) = say(spoken[:8]), say(spoken[8:])
    samples = np.concatenate([first, np.zeros(40 * RATE, np.float32), second])
    alignment = TranscriptAligner(model=ToneScorer()).align(samples, " ".join(spoken), rate=RATE)
    assert_at(alignment.written, [*before, *(np.array(after) + 40 + len(first) / RATE)])


@pytest.mark.parametrize("count", [2, 30])
@pytest.mark.parametrize("letters", ["abcdefghijklmnopqrstuvwxyz", "абвгдежзик"])
def test_a_wholly_wrong_transcript_is_called_wrong(count, letters):
    with pytest.raises(InputError, match="wrong text for this recording"):
        align(sentences(count), " ".join(sentences(count, seed=1, letters=letters)))


def test_an_exact_alignment_places_a_wrong_word_with_low_confidence():
    spoken, text = ["the little house stood alone"], "the little gryph stood alone"
    assert align(spoken, text)[0].written[2].start is None
    alignment, _ = align(spoken, text, exact=True)
    assert len(alignment.words) == 5
    assert [word.confidence > 0.5 for word in alignment.written] == [True, True, False, True, True]


@pytest.mark.parametrize(
    ("text", "spoken"),
    [
        ("in 1984, they", "in nineteen eighty four they"),
        ("about 1984 people", "about one thousand nine hundred and eighty four people"),
        ("room 105.", "room one oh five"),
        ("only 105 left", "only a hundred and five left"),
        ("Dr. Lee of Elm Dr. left", "doctor lee of elm drive left"),
        ("“Mrs. St. John”", "missus saint john"),
        ("cost $5 million", "cost five million dollars"),
        ("pay $3.50 now", "pay three fifty now"),
        ("on May 5", "on may the fifth"),
        ("Henry VIII & Chapter IV", "henry the eighth and chapter four"),
        ("pages 10-12, 5 km", "pages ten to twelve five kilometers"),
        ("the FBI's well-known mp3", "the fbi's well known mp three"),
    ],
)
def test_numbers_and_abbreviations_align_as_spoken(text, spoken):
    alignment, times = align([spoken], text)
    assert [word.written for word in alignment.written] == text.split()
    assert " ".join(word.label for word in alignment.written) == spoken
    assert_at(alignment.words, times)


@pytest.mark.parametrize("exact", [False, True])
def test_marks_and_speaker_labels_do_no_harm(exact, caplog):
    text = "JOHN: Open <unk> door — now.\n[00:00:04] Speaker 2: (laughs) It is [inaudible].\n"
    text += "Note: shut"
    spoken = ["open the door now", "it is stuck", "note shut"]
    result = json.loads(format_alignment(align(spoken, text, exact=exact)[0]))
    assert result["text"] == "open door now it is note shut"
    assert " ".join(word["written"] for word in result["words"]) == " ".join(text.split())
    assert all((word["start"] is None) == (not word["word"]) for word in result["words"])
    assert "not spoken" not in caplog.text


def test_other_languages_need_no_dictionary():
    letters = LETTERS + "öü"
    spoken, text = ["die zwölf türen"], "Die 12 Türen."
    alignment, times = align(spoken, text, letters, "de")
    assert [word.label for word in alignment.written] == spoken[0].split()

    alignment, times = align(spoken, text, letters, "xx")
    assert_at(alignment.written, times)
    assert (alignment.written[1].label, alignment.written[1].confidence) == ("12", 0)


def test_each_chinese_character_is_a_word():
    alignment, _ = align(["今天很冷", "明天好"], "今天很冷。明天好！", "今天很冷明好", "zh")
    assert [word.written for word in alignment.written if word.spoken] == [
        *"今天很", "冷。", *"明天", "好！"
    ]  # fmt: skip
    assert "\n今天很冷。\n" in format_alignment(alignment, "srt")


def test_a_pipe_is_read_once(monkeypatch):
    spoken = sentences(15)
    samples, times = say(spoken)
    soundfile.write(wav := io.BytesIO(), samples, RATE, format="WAV")
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(wav.getvalue())))
    )
    assert_at(TranscriptAligner(model=ToneScorer()).align("-", " ".join(spoken)).written, times)


def test_a_scorer_that_breaks_its_word_is_named():
    scorer = ToneScorer()
    scorer.score = lambda samples: [np.zeros((5, 3))]
    with pytest.raises(InputError, match=r"shape \(5, 3\), not \[frame, 29\]"):
        TranscriptAligner(model=scorer).align(say(["word"])[0], "word", rate=RATE)
    with pytest.raises(InputError, match="takes no dictionary"):
        TranscriptAligner(model=scorer, dictionary="words.dict")


def test_a_corpus_has_just_the_sentences_that_match(tmp_path):
    spoken = sentences(20)
    text = [*spoken[1:5], spoken[5].replace(" ", " wrongly ", 1), *spoken[6:9], *spoken[10:]]
    text[12] = text[12].split(" ", 1)[1]
    soundfile.write(tmp_path / "my talk.wav", say(spoken)[0], RATE)
    aligner = TranscriptAligner(model=ToneScorer())
    for sentences_kept in text, text[:8]:  # the second run must leave nothing of the first
        alignment = aligner.align(tmp_path / "my talk.wav", ". ".join(sentences_kept).title())
        cut_corpus(alignment, tmp_path / "my talk.wav", tmp_path / "corpus")
        texts = read_references(tmp_path / "corpus")
        assert " ".join(texts.values()) == " ".join(s for s in sentences_kept if s in spoken)
        clips = sorted((tmp_path / "corpus" / "my_talk").glob("*.flac"))
        assert [clip.stem for clip in clips] == list(texts)
        for clip in clips:
            again = aligner.align(clip, texts[clip.stem])
            assert 1 <= again.duration <= 15
            assert not again.untranscribed
            assert min(word.confidence for word in again.written) > 0.9
