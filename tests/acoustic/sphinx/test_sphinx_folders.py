import multiprocessing
import os
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest

from _lextree.errors import InputError
from acoustic import load_acoustic_model
from acoustic.audio import Audio
from acoustic.gmm.hmms import Position
from acoustic.training import save_acoustic_model
from decoder import Recognizer
from lexicon.references import read_references
from tests.acoustic.an4 import An4
from tests.acoustic.toy_models import all_scores, toy_model
from tests.fuzzing import fuzz

MDEF = """\
0.3
4 n_base
3 n_tri
12 n_tied_state
# base left right position kind matrix senones
A - - - n/a 0 0 1 2 N
B - - - n/a 1 3 4 5 N
C - - - filler 2 6 7 8 N
SIL - - - filler 3 9 10 11 N
A B B e n/a 0 0 0 0 N
A SIL B b n/a 0 1 1 1 N
A SIL A b n/a 0 1 1 1 N
"""


@pytest.fixture
def folder(tmp_path):
    save_acoustic_model(toy_model(0), tmp_path / "model")
    return tmp_path / "model"


@pytest.fixture
def tidigits(sphinx_testdata):
    return sphinx_testdata / "tidigits"


def test_text_files_in_a_named_encoding(tmp_path):
    save_acoustic_model(toy_model(0), tmp_path)
    (tmp_path / "mdef").write_text(MDEF.replace("C -", "Ç -"), "cp1252")
    (tmp_path / "noisedict").write_text("<sil> SIL\n[bébé] Ç\n", "cp1252")
    with (tmp_path / "feat.params").open("a", encoding="cp1252") as stream:
        stream.write("# réglé\n")
    assert load_acoustic_model(tmp_path, encoding="cp1252").fillers["[bébé]"] == "Ç"
    with pytest.raises(InputError, match="--encoding"):
        load_acoustic_model(tmp_path)


def test_tidigits_decodes(tidigits):
    recognizer = Recognizer(
        model=tidigits / "hmm",
        dictionary=tidigits / "lm/tidigits.dic",
        lm=tidigits / "lm/tidigits.lm.bin",
    )
    assert recognizer.transcribe(Audio(tidigits / "dhd.2934z.raw", 16000)).text == (
        "two nine three four zero"
    )
    wrong = 0
    for name, text in read_references(tidigits / "tidigits.lsn").items():
        cepstra = np.fromfile(tidigits / f"{name}.mfc", ">f4")[1:].reshape(-1, 13)
        features = recognizer.model.front_end.features_of_cepstra(cepstra)
        wrong += recognizer.decode_features(features).text != text
    assert wrong <= 1


def test_a_continuous_model_decodes_as_well_as_in_pocketsphinx(sphinx_testdata, data):
    an4, model = An4(data / "an4"), sphinx_testdata / "an4_ci_cont"
    paths = an4.paths[::40]
    assert an4.wer(paths, an4.ours(model)) < an4.wer(paths, an4.peer(model)) + 0.05 < 0.6


@pytest.mark.parametrize("source", ["tidigits/hmm", "an4_ci_cont"])
def test_a_saved_model_is_the_same_model(source, sphinx_testdata, tmp_path):
    model = load_acoustic_model(sphinx_testdata / source)
    save_acoustic_model(model, tmp_path / "copy")
    copy = load_acoustic_model(tmp_path / "copy")
    noise = np.random.default_rng(0).normal(0, 0.1, 4000).astype(np.float32)
    scores = [all_scores(each, each.front_end.features(noise)) for each in (model, copy)]
    np.testing.assert_allclose(*scores, rtol=1e-5)
    np.testing.assert_array_equal(*(m.hmms.senones[m.hmms.triphones] for m in (model, copy)))
    np.testing.assert_allclose(copy.hmms.transitions, model.hmms.transitions, atol=1e-3)


def test_unlisted_triphones_back_off(folder):
    (folder / "mdef").write_text(MDEF)
    hmms = load_acoustic_model(folder).hmms
    a, b, noise, _ = range(4)
    senones = hmms.senones[hmms.triphones[:, a]]
    assert len(hmms.senones) == 6  # two of the three triphones are one HMM
    assert senones[Position.INTERNAL, b, b].tolist() == [0, 0, 0]  # another position
    assert senones[Position.BEGIN, a, b].tolist() == [1, 1, 1]  # silence before the word
    assert senones[Position.END, noise, b].tolist() == [1, 1, 1]  # noise is silence
    assert senones[Position.INTERNAL, a, b].tolist() == [0, 1, 2]  # the phone alone


@pytest.mark.parametrize(
    "setting", ["-agc max", "-varnorm yes", "-warp_params 1.1", "-feat 3s_c", "-nfilt many", "-x 1"]
)
def test_a_setting_that_we_lack_is_refused_by_name(setting, folder):
    (folder / "feat.params").write_text(f"-cmn batch\n{setting}\n")
    with pytest.raises(InputError, match=f"feat.params, line 2: .*{setting.split()[0]}"):
        load_acoustic_model(folder)


def test_noise_is_removed_unless_the_model_says_otherwise(folder):
    def removes_noise():
        return load_acoustic_model(folder).front_end.settings.remove_noise

    params = folder / "feat.params"
    assert not removes_noise()  # a saved model states it
    params.write_text(params.read_text().replace("-remove_noise no\n", ""))
    assert removes_noise()


def test_files_that_do_not_belong_together_are_refused(folder, sphinx_testdata):
    shutil.copy(sphinx_testdata / "an4_ci_cont/feat.params", folder)
    with pytest.raises(InputError, match="streams"):
        load_acoustic_model(folder)
    (folder / "means").unlink()
    with pytest.raises(InputError, match="lacks means"):
        load_acoustic_model(folder)


def sendump(four_bits):
    lines = ["feature_count 3"]
    body = struct.pack("<2i", 4, 12) + bytes(range(144))
    if four_bits:
        lines += ["cluster_count 15", "cluster_bits 4", "mixture_count 4", "model_count 12"]
        body = bytes(range(16 + 72))
    header = b"".join(struct.pack("<i", len(line) + 1) + line.encode() + b"\0" for line in lines)
    return header + bytes(4) + body


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        *((name, None) for name in ("mdef", "means", "variances", "mixture_weights")),
        *((name, None) for name in ("transition_matrices", "feat.params", "noisedict")),
        pytest.param("mdef", MDEF.encode(), id="text mdef"),
        pytest.param("sendump", sendump(False), id="8 bits"),
        pytest.param("sendump", sendump(True), id="4 bits"),
    ],
)
def test_damage_is_refused_or_harmless(name, contents, folder, tmp_path, monkeypatch):
    monkeypatch.setattr("acoustic.sphinx.reading.cached", lambda name, key, build: build())

    def load(path):
        shutil.copy(path, folder / name)
        model = load_acoustic_model(folder)
        assert model.hmms.senones[model.hmms.triphones].max() < len(model.mixtures.weights)
        features = model.front_end.features(np.sin(np.arange(2000, dtype=np.float32)))
        assert all(np.isfinite(block).all() for block in model.score_blocks(features))

    fuzz(load, contents or (folder / name).read_bytes(), tmp_path, rounds=100)


def test_saving_replaces_a_model_and_keeps_other_files(folder):
    (folder / "notes.txt").write_text("mine")
    (folder / "sendump").write_bytes(sendump(False))
    save_acoustic_model(toy_model(1), folder)
    np.testing.assert_allclose(
        load_acoustic_model(folder).mixtures.weights, toy_model(1).mixtures.weights, rtol=1e-5
    )
    assert (folder / "notes.txt").read_text() == "mine"
    assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize("step", ["replace", "rename"])
def test_an_interrupted_save_leaves_the_old_model(step, folder, monkeypatch):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    real, calls = getattr(Path, step), []

    def interrupt_the_second(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(Path, step, interrupt_the_second)
    with pytest.raises(KeyboardInterrupt):
        save_acoustic_model(toy_model(1), folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize("renames", [0, 1, 2, 3])
def test_the_next_save_tidies_up_after_a_killed_one(renames, folder):
    def save_and_die():
        real, left = Path.rename, iter(range(renames))
        Path.rename = lambda *paths: os._exit(9) if next(left, None) is None else real(*paths)
        shutil.rmtree = lambda *_, **__: os._exit(9)
        save_acoustic_model(toy_model(1), folder)

    (folder / "notes.txt").write_text("mine")
    process = multiprocessing.get_context("fork").Process(target=save_and_die)
    process.start()
    process.join()
    leftovers = set(folder.parent.iterdir()) - {folder}
    assert process.exitcode == 9 and leftovers
    for path in leftovers:
        os.utime(path, (0, 0))
    save_acoustic_model(toy_model(2), folder)
    assert list(folder.parent.iterdir()) == [folder]
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_folder_of_other_things_is_not_taken_over(tmp_path):
    (tmp_path / "thesis.txt").touch()
    with pytest.raises(InputError, match="no model"):
        save_acoustic_model(toy_model(0), tmp_path)
