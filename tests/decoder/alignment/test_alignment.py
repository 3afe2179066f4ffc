import json
import re
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from _lextree.errors import InputError
from acoustic.audio import read_audio
from acoustic.gmm.alignment.aligner import Aligner
from acoustic.gmm.alignment.phone_graph import PhoneSet, build_phone_graph
from decoder.alignment import Alignment, Interval, TranscriptAligner
from decoder.alignment.output import format_alignment
from lexicon.dictionary import read_dictionary
from lexicon.references import read_references
from lextree.cli.main import lextree
from recipes.alignment import boundary_errors, peer_aligner


@pytest.fixture(scope="module")
def dictionary():
    return read_dictionary()


@pytest.fixture(scope="module")
def aligner(dictionary):
    return TranscriptAligner(dictionary=dictionary, guess_pronunciations=False)


@pytest.fixture(scope="module")
def clip(sphinx_testdata):
    path = next(sphinx_testdata.glob("librivox/*0880.wav"))
    return path, read_references(path.with_name("transcription"))[path.stem]


def test_boundaries_agree_with_pocketsphinx(aligner, clip):
    errors = boundary_errors(aligner.align(*clip), peer_aligner()(*clip))
    assert np.mean(np.array(errors) <= 0.03) >= 0.85


def test_an_exact_transcript_gets_the_forced_alignment_of_training(aligner, dictionary, clip):
    model, words = aligner.model, clip[1].split()
    graph = build_phone_graph([dictionary[word] for word in words], PhoneSet.of_model(model))
    features = model.front_end.features(read_audio(clip[0], 16000))
    forced = Aligner(model.hmms, model.mixtures).best_path(graph, features).occupancy
    frames = [np.flatnonzero(graph.words[forced.states // 3] == at) for at in range(len(words))]
    alignment = aligner.align(*clip)
    spans = [(word.start, word.end) for word in alignment.words]
    np.testing.assert_allclose(spans, [(each[0] / 100, (each[-1] + 1) / 100) for each in frames])
    assert alignment.score == pytest.approx(forced.log_likelihood, abs=0.5)


def test_a_users_own_scorer_of_senones_finds_a_sentence_among_others(aligner, dictionary, clip):
    model = aligner.model
    own = SimpleNamespace(sample_rate=16000, frame_rate=100, units=model.hmms, score=model.score)
    others = [read_audio(path, 16000) for path in sorted(clip[0].parent.glob("*.wav"))]
    before = np.concatenate(
        [each for each in others if len(each) != soundfile.info(clip[0]).frames]
    )
    samples = np.concatenate([before, read_audio(clip[0], 16000), before])
    assert len(samples) > 40 * 16000
    text = f"Chapter Seven: The Journey. {clip[1]}"
    loose = TranscriptAligner(model=own, dictionary=dictionary).align(samples, text, rate=16000)
    assert [word.start for word in loose.written[:4]] == [None] * 4
    starts = [word.start + len(before) / 16000 for word in aligner.align(*clip).words]
    assert [word.start for word in loose.words] == pytest.approx(starts, abs=0.1)


def test_the_text_of_another_recording_is_called_wrong(aligner, clip):
    with pytest.raises(InputError, match=r"0880\.wav: .*wrong text"):
        aligner.align(clip[0], "the weather will be cold in the morning")


def test_phones_tile_their_words(aligner, dictionary, clip):
    alignment = aligner.align(clip[0], f'"{clip[1].title()}!"')
    assert [word.label for word in alignment.words] == clip[1].split()
    for word in alignment.words:
        spoken = tuple(phone.label for phone in word.phones)
        assert spoken in [pronunciation.phones for pronunciation in dictionary[word.label]]
        assert all(one.end == next_.start for one, next_ in pairwise(word.phones))


def test_a_long_pause_shifts_the_later_words(aligner, clip):
    samples = read_audio(clip[0], 16000)
    twice = np.concatenate([samples, np.zeros(5 * 16000, np.float32), samples])
    starts = [word.start for word in aligner.align(twice, f"{clip[1]} {clip[1]}", rate=16000).words]
    shifts = np.diff(np.reshape(starts, (2, -1)), axis=0)
    np.testing.assert_allclose(shifts, 5 + len(samples) / 16000, atol=0.05)


def test_what_cannot_be_aligned_is_named(aligner, clip):
    with pytest.raises(InputError, match=r"0880\.wav: .*cannot be aligned"):
        aligner.align(clip[0], "seven " * 300)
    with pytest.raises(InputError, match="no pronunciation for zzqx"):
        aligner.align(clip[0], "he zzqx")
    assert aligner.align(clip[0], "").words == ()
    assert aligner.align(np.zeros(10), "", rate=16000).words == ()


def test_formats():
    phones = (Interval("OW", 0.1, 0.3), Interval("K", 0.3, 0.5))
    alignment = Alignment((Interval('o"k', 0.1, 0.5, phones),), 0.8, -1.0, "one")
    assert format_alignment(alignment, "ctm") == 'one 1 0.10 0.40 o"k\n'
    assert format_alignment(alignment, "phone-ctm") == "one 1 0.10 0.20 OW\none 1 0.30 0.20 K\n"
    word = json.loads(format_alignment(alignment, "json"))["words"][0]
    assert word["phones"][1] == {"phone": "K", "start": 0.3, "end": 0.5}
    grid = format_alignment(alignment, "textgrid")
    assert re.findall(r"intervals: size = (\d)", grid) == ["3", "4"]
    assert re.findall(r'xmin = (\S+)\s+xmax = (\S+)\s+text = "(.*)"', grid)[:3] == [
        ("0.0", "0.1", ""),
        ("0.1", "0.5", 'o""k'),
        ("0.5", "0.8", ""),
    ]


def test_the_command_goes_on_after_a_failure(clip, tmp_path, capsys):
    soundfile.write(tmp_path / "blip.wav", np.zeros(100), 16000)
    (tmp_path / "text").write_text(f"blip hello\n{clip[0].stem} {clip[1]}\n")
    options = ["--ref", tmp_path / "text", "--format", "TextGrid", "--out-dir", tmp_path / "out"]
    assert lextree(["align", *map(str, [tmp_path / "blip.wav", clip[0], *options])]) == 1
    assert "blip.wav: the transcript cannot be aligned" in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "out").iterdir()] == [f"{clip[0].stem}.TextGrid"]


def test_the_command_makes_subtitles_retimes_them_and_cuts_a_corpus(clip, tmp_path, capsys):
    def run(reference, *options):
        return lextree(["align", *map(str, [clip[0], "--ref", reference, *options])])

    sentence = f"{clip[1].capitalize()}."
    (tmp_path / "words.txt").write_text(f"A heading that nobody reads\n\n{sentence}\n")
    assert (
        run(
            tmp_path / "words.txt",
            "--format=srt",
            "--out-dir",
            tmp_path,
            "--corpus",
            tmp_path / "c",
        )
        == 0
    )
    assert "not spoken: 5 of 13" in capsys.readouterr().err
    made = tmp_path / f"{clip[0].stem}.srt"
    assert [cue.text for cue in read_references(made)[clip[0].stem].spans] == [sentence]
    assert list(read_references(tmp_path / "c").values()) == [clip[1]]

    assert run(made, "--format=srt", "--out-dir", tmp_path) == 1
    assert "would replace the transcript" in capsys.readouterr().err
    (tmp_path / "late.srt").write_text(made.read_text().replace("00:00:", "00:09:"))
    assert run(tmp_path / "late.srt", "--format=srt") == 0
    assert capsys.readouterr().out.split()[:2] == made.read_text().split()[:2]
