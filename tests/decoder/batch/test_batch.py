import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from _lextree.errors import InputError
from _lextree.workers import processes
from acoustic import FeatureTransform
from acoustic.audio import Recording
from decoder.batch import Batch
from decoder.batch.folder import INDEX_NAME, ResultFolder
from tests.decoder.recordings import CARDS, card_path, default_recognizer
from tests.fuzzing import fuzz


@pytest.fixture
def place(tmp_path, monkeypatch, sphinx_testdata):
    """Copies a clip to a path under the working folder."""
    monkeypatch.chdir(tmp_path)

    def copy(card, name):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        return shutil.copy(card_path(sphinx_testdata, card), name)

    return copy


def run(paths, **options):
    return list(Batch(default_recognizer(), **options).run(paths))


def contents(folder):
    return {path.name: path.read_text().strip() for path in Path(folder).glob("[!.]*")}


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_a_result_depends_on_no_other_file_and_not_on_jobs(place, monkeypatch, start_method):
    monkeypatch.setattr(processes, "START_METHOD", start_method)
    files = [place(card, f"{card}.wav") for card in CARDS]
    forwards = run(files, confidence=True)
    assert [result.text for result in forwards] == list(CARDS.values())
    assert run(files[::-1], confidence=True, jobs=2) == forwards[::-1]


def test_a_second_run_does_only_what_is_missing_or_changed(place):
    for card in CARDS:
        place(card, f"in/{card}.wav")
    run("in", out_dir="out")
    Path("out/003.txt").unlink()
    place("001", "in/004.wav")
    results = run("in", out_dir="out")
    assert [(each.id, each.text, each.transcript is None) for each in results] == [
        ("001", "ten of clubs", True),
        ("003", "seven of clubs", False),
        ("004", "ten of clubs", False),
    ]
    assert contents("out") == {f"{each.id}.txt": each.text for each in results}


def test_new_formats_and_lattices_are_not_taken_as_done(place):
    clip = place("001", "a.wav")
    run(clip, out_dir="out")
    run(clip, out_dir="out", format="json")
    assert json.loads(contents("out")["a.json"])["words"][0]["confidence"] > 0
    run(clip, out_dir="out", lattice_dir="lattices")
    assert list(contents("lattices")) == ["a.slf"]


def test_files_with_one_stem_never_share_a_result_even_across_runs(place):
    files = [place("001", "a/x.wav"), place("003", "b/x.wav"), place("004", "c/X.wav")]
    for file in files:
        run(file, out_dir="apart")
    assert contents("apart") == dict(
        zip(["x.txt", "x~2.txt", "X~3.txt"], CARDS.values(), strict=True)
    )
    assert all(result.transcript is None for result in run(files, out_dir="apart"))
    run(files[:2], out_dir="together")
    assert contents("together") == {"a-x.txt": "ten of clubs", "b-x.txt": "seven of clubs"}


def test_two_runs_at_once_cannot_take_one_name(tmp_path):
    folders = [ResultFolder(tmp_path, ".txt") for _ in range(2)]
    for folder, name in zip(folders, "ab", strict=True):
        folder.write(Recording("x", Path(name, "x.wav")), name, name.encode())
    assert contents(tmp_path) == {"x.txt": "a", "x~2.txt": "b"}


def test_a_file_that_we_did_not_write_is_left_alone(place):
    Path("talk.txt").write_text("my own notes")
    run(place("001", "talk.wav"), out_dir=".")
    run("talk.wav", out_dir=".", lattice_dir=".")
    assert Path("talk.txt").read_text() == "my own notes"


def test_a_damaged_index_is_survived_and_a_newer_one_refused(tmp_path):
    recordings = [Recording("x", Path(name, "x.wav")) for name in "ab"]

    def write(index):
        folder = ResultFolder(index.parent, ".txt")
        for recording in recordings:
            assert folder.write(recording, "words", b"words").parent == index.parent
            assert folder.is_done(recording)

    write(index := tmp_path / INDEX_NAME)
    fuzz(write, index.read_bytes(), tmp_path, name=INDEX_NAME)
    index.write_text('{"version": 2}\n')
    with pytest.raises(InputError, match="upgrade"):
        ResultFolder(tmp_path, ".txt")


@pytest.fixture
def two_speakers(place, sphinx_testdata):
    for number in ("0880", "0930"):
        (clip,) = (sphinx_testdata / "librivox").glob(f"*{number}.wav")
        os.makedirs("reader/audio", exist_ok=True)  # noqa: PTH103
        shutil.copy(clip, f"reader/audio/{number}.wav")
    place("005", "player/audio/005.wav")
    return ["reader", "player"]


def test_transforms_are_saved_and_give_the_same_results_again(two_speakers):
    adapted = run(two_speakers, adapt=True, save_transforms="saved", jobs=2)
    assert sorted(path.stem for path in Path("saved").iterdir()) == ["player-audio", "reader-audio"]
    assert adapted[0].transcript.score > run("reader")[0].transcript.score
    assert run(two_speakers, transform="saved") == adapted
    assert run("player", transform="saved") == adapted[2:]
    assert run("reader", transform="saved/reader-audio.transform") == adapted[:2]


def test_utt2spk_names_the_speakers_and_resuming_changes_nothing(two_speakers):
    Path("utt2spk").write_text("0880 ann\n0930 ../bob\n005 ann\n")
    options = {"adapt": True, "utt2spk": "utt2spk", "save_transforms": "saved", "out_dir": "out"}
    first = run(two_speakers, **options)
    assert sorted(path.stem for path in Path("saved").iterdir()) == ["ann", "bob"]
    Path("out/0880.txt").unlink()
    assert run(two_speakers, **options)[-1] == first[0]


def test_transforms_that_do_not_fit(place):
    clip = place("001", "in/a.wav")
    Path("none").mkdir()
    with pytest.raises(InputError, match="no transform for these speakers: in"):
        run(clip, transform="none")
    (result,) = run(clip, transform=FeatureTransform(np.eye(2), np.zeros(2)))
    assert "another model" in str(result.error)
