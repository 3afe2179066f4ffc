"""Short real trainings on a part of AN4."""

import logging
from itertools import groupby

import numpy as np
import pytest
import soundfile

from acoustic import load_acoustic_model
from acoustic.audio import read_audio
from acoustic.training.checkpoint import Checkpoint
from decoder.alignment.aligner import TranscriptAligner
from lextree.cli.main import lextree
from tests.acoustic.an4 import An4
from tests.processes import dask_cluster


@pytest.fixture(scope="module")
def an4(data):
    return An4(data / "an4")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_short_training_recognises_other_speech_in_both_decoders(an4, tmp_path):
    passes = an4.train(an4.paths[::6], tmp_path / "model", passes=3)
    for _, stage in groupby(passes, lambda done: done.stage):
        assert np.diff([done.log_likelihood for done in stage]).min() > 0
    assert an4.wer(an4.paths[1::42], an4.ours(tmp_path / "model")) < 0.35
    assert an4.wer(an4.paths[1::42], an4.peer(tmp_path / "model")) < 0.35
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


def test_a_shared_codebook_at_8_khz(an4, tmp_path):
    paths = [tmp_path / f"{path.stem}.wav" for path in an4.paths[:39]]
    for source, path in zip(an4.paths, paths, strict=False):
        soundfile.write(path, read_audio(source, 8000), 8000)
    an4.train(paths, tmp_path / "model", passes=3, codebooks="shared", streams=3, projection=False)
    model = load_acoustic_model(tmp_path / "model")
    assert (model.front_end.sample_rate, model.front_end.stream_widths) == (8000, (13, 13, 13))
    assert len(model.mixtures.means) == 1
    assert an4.wer(paths[::3], an4.ours(model)) < 0.35
    assert an4.wer(paths[::3], an4.peer(tmp_path / "model")) < 0.35


def test_neither_workers_nor_an_interruption_change_the_model(an4, tmp_path, monkeypatch, caplog):
    paths, folder = an4.paths[:12], tmp_path / "model"
    expected = an4.train(paths, tmp_path / "plain", senones=300)
    an4.train(paths[:2], folder)
    older, save = contents(folder), Checkpoint.save

    def save_and_stop(state, path):
        save(state, path)
        if state.steps_done == 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", save_and_stop)
    with pytest.raises(KeyboardInterrupt):
        an4.train(paths, folder, jobs=2, senones=300)
    assert contents(folder) == older
    next((tmp_path / "model.training").glob("*.shard")).write_bytes(b"damaged")
    with caplog.at_level(logging.INFO, "lextree"):
        assert an4.train(paths, folder, jobs=2, senones=300) == expected
    assert "resuming after step 4" in caplog.text
    assert contents(folder) == contents(tmp_path / "plain")


def test_a_dask_cluster_trains_the_same_model_when_a_worker_dies(an4, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths, save = an4.paths[:12], Checkpoint.save
    an4.train(paths, "here", passes=2, senones=300)
    with dask_cluster() as (address, _, workers):

        def save_and_kill(state, path):
            save(state, path)
            if state.steps_done == 2:
                workers[0].kill()

        monkeypatch.setattr(Checkpoint, "save", save_and_kill)
        an4.train(paths, "there", scheduler=address, passes=2, senones=300)
        assert workers[0].poll() is not None
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


@pytest.mark.parametrize("strict", [False, True])
def test_every_problem_is_listed_before_the_work(an4, strict, tmp_path, capsys):
    good, (lonely, misspelt, overlong) = an4.paths[:8], an4.paths[8:11]
    (tmp_path / "broken.wav").write_text("not audio")
    lines = [f"{path.stem} {an4.texts[path.stem]}" for path in good]
    lines += [
        f"{misspelt.stem} zyzzyva",
        f"{overlong.stem} {'seven ' * 200}",
        "broken a",
        "ghost b",
    ]
    (tmp_path / "text").write_text("\n".join(lines))
    audio = [*good, lonely, misspelt, overlong, tmp_path / "broken.wav"]
    options = ["--ref", tmp_path / "text", "--dict", an4.dictionary, "-o", tmp_path / "model"]
    options += ["--passes", 1, "--strict" if strict else "--no-guess"]
    assert lextree(["am", "train", *map(str, audio + options)]) == strict
    before, _, after = capsys.readouterr().err.partition("pass 1")
    assert all(name in before for name in ("zyzzyva", lonely.stem, "ghost", "broken.wav"))
    assert (tmp_path / "model").exists() != strict
    assert strict or f"could not be aligned (1): {overlong.stem}" in after


def test_adaptation_fits_other_speech_of_the_speaker(an4, sphinx_testdata, tmp_path):
    paths = [path for path in an4.paths if path.parent.name == "fash"]
    base = sphinx_testdata / "an4_ci_cont"
    options = ["--ref", an4.transcripts, "--dict", an4.dictionary, "--model", base]
    assert lextree(["am", "adapt", *map(str, [*paths[1::2], *options, "-o", tmp_path / "m"])]) == 0

    def likelihood(model):
        aligner = TranscriptAligner(model=model, dictionary=an4.dictionary)
        return sum(aligner.align(path, an4.texts[path.stem]).score for path in paths[::2])

    assert likelihood(tmp_path / "m") > likelihood(base) + 100
