"""KenLM's binary files, against its own module and the ARPA files that they were made of."""

import gzip
import json
import math
import pickle
import shutil

import kenlm
import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from lm.formats.folders import Attributes, read_attributes
from lm.ngram import probing, recovery
from tests.fuzzing import fuzz
from tests.lm.contract import ModelContract, look_ahead, state_after, zipf_sentences
from tests.lm.formats.kenlm_samples import FOLDER, SAMPLES, TEXT, write_arpa
from tests.lm.formats.test_formats import kenlm_log10_probs, log10_probs

SENTENCES = [*TEXT, *zipf_sentences(1, count=30, words=14)]
PROBING = [name for name in SAMPLES if name.startswith("probing")]


@pytest.fixture
def source(name, tmp_path):
    write_arpa(SAMPLES[name][0], tmp_path / "source.arpa")
    return lm.load_model(tmp_path / "source.arpa")


def assert_same_scores(model, other):
    for words in SENTENCES:
        assert log10_probs(model, words) == pytest.approx(log10_probs(other, words), abs=1e-5)


@pytest.mark.parametrize("name", ["probing", "trie", "trie-a22", "trie-q8-a22"])
def test_every_word_of_atis_has_kenlms_score(name, data):
    path = data / "kenlm" / f"{name}.bin"
    model, peer = lm.load_model(path), kenlm.Model(str(path))
    for words in map(str.split, (data / "text" / "atis" / "test.txt").read_text().splitlines()):
        np.testing.assert_allclose(
            log10_probs(model, words), kenlm_log10_probs(peer, words), atol=1e-5
        )


# The module on PyPI stops at order 6.
@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith("8")])
def test_each_layout_gives_kenlms_scores(name):
    model, peer = lm.load_model(FOLDER / name), kenlm.Model(str(FOLDER / name))
    for words in SENTENCES:
        assert log10_probs(model, words) == pytest.approx(kenlm_log10_probs(peer, words), abs=1e-5)


@pytest.mark.parametrize("name", [name for name in SAMPLES if "quantised" not in name])
def test_each_layout_gives_the_scores_of_its_source(name, source):
    assert_same_scores(lm.load_model(FOLDER / name), source)


class TestProbing(ModelContract):
    @pytest.fixture(params=["probing-2", "probing-5"])
    def model(self, request):
        return pickle.loads(pickle.dumps(lm.load_model(FOLDER / request.param)))


@pytest.mark.parametrize("name", PROBING)
def test_the_ngrams_of_hash_tables_are_found_again(name, source, tmp_path, monkeypatch):
    monkeypatch.setattr(recovery, "_TRIES_AT_ONCE", 10)
    lm.save_model(lm.load_model(FOLDER / name), tmp_path / "found.lm")
    found = lm.load_model(tmp_path / "found.lm")
    assert_same_scores(found, source)
    assert name.endswith("gaps") or found.ngram_counts == source.ngram_counts


@pytest.mark.parametrize("name", ["probing-5", "trie-5"])
def test_they_are_pruned_and_written_as_arpa(name, source, tmp_path):
    model = lm.load_model(FOLDER / name)
    assert_same_scores(*(lm.prune_model(each, threshold=2e-3) for each in (model, source)))
    lm.save_model(model, tmp_path / "again.arpa")
    assert_same_scores(lm.load_model(tmp_path / "again.arpa"), source)


@pytest.mark.parametrize("listed", [6, 100])
def test_look_ahead_is_exact_for_the_likeliest_words(listed, monkeypatch):
    monkeypatch.setattr(probing, "LISTED_WORDS", listed)
    model = lm.load_model(FOLDER / "probing-5")
    words = np.arange(len(model.vocabulary), dtype=np.int32)[:listed]
    for sentence in TEXT:
        state = state_after(model, model.vocabulary.ids(sentence[:5]))
        exact = model.score(np.full(len(words), state), words)[0]
        assert look_ahead(model, state)[:listed] == pytest.approx(exact, abs=1e-5)


def test_a_state_that_it_never_gave_is_refused():
    model = lm.load_model(FOLDER / "probing-5")
    for state, word in [(len(model.vocabulary) + 3, 3), (10**12, 3), (3, 99), (3, -1)]:
        with pytest.raises(InputError, match="state and a word id"):
            model.score(np.array([state]), np.array([word]))


@pytest.mark.parametrize("name", ["probing-rest", "quantised-compressed"])
def test_a_file_is_refused_wherever_it_is_cut_off(name, tmp_path):
    whole = (FOLDER / name).read_bytes()
    for length in [*range(8, len(whole), 61), len(whole) - 1]:
        (tmp_path / "cut").write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut: the KenLM language model is damaged or cut off"):
            lm.load_model(tmp_path / "cut")


@pytest.mark.parametrize(
    ("offset", "patch", "cause"),
    [
        (34, b"incomplete\n", "did not finish"),
        (49, b"4", "format version 4"),
        (60, b"\x3f\x80\0\0", "big-endian"),
        (88, b"\x0b", "order is 11"),
        (96, b"\x06", "model type 6"),
        (100, b"\0", "holds no words"),
        (0, b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (0, b"\xd6\xfd\xb2\x7e", "OpenFst"),
    ],
)
def test_a_foreign_file_is_named(offset, patch, cause, tmp_path):
    whole = (FOLDER / "trie-5").read_bytes()
    (tmp_path / "model").write_bytes(whole[:offset] + patch + whole[offset + len(patch) :])
    with pytest.raises(InputError, match=f"model: .*{cause}"):
        lm.load_model(tmp_path / "model")


@pytest.mark.parametrize("name", ["probing-rest", "trie-gaps", "quantised-compressed"])
def test_fuzzed_files(name, tmp_path, monkeypatch):
    def use(path):
        model = lm.load_model(path)
        assert not math.isnan(lm.perplexity(model, SENTENCES[:5]).log_prob)
        model.successors(np.array([model.start()]))
        lm.save_model(model, tmp_path / "saved")

    use(FOLDER / name)
    monkeypatch.setenv("LEXTREE_CACHE", str(tmp_path / "cache"))
    fuzz(use, (FOLDER / name).read_bytes(), tmp_path, rounds=150)


@pytest.mark.parametrize("name", ["probing-5", "trie-5"])
def test_a_compressed_file(name, source, tmp_path):
    (tmp_path / "model.gz").write_bytes(gzip.compress((FOLDER / name).read_bytes()))
    assert_same_scores(lm.load_model(tmp_path / "model.gz"), source)


@pytest.fixture
def folder(tmp_path):
    inner = tmp_path / "language_model"
    inner.mkdir()
    shutil.copy(FOLDER / "probing-5", inner / "5gram.bin")
    (inner / "5gram_correct.arpa").write_text("slow to read")
    (inner / "unigrams.txt").write_text("w1\n")
    (inner / "attrs.json").write_text(
        json.dumps({"alpha": 0.7, "beta": 2, "score_boundary": False})
    )
    return tmp_path


def test_a_hub_folder_gives_its_model_and_weights(folder):
    for path in (folder, folder / "language_model"):
        assert lm.load_model(path).order == 5
        assert read_attributes(path) == Attributes(0.7, 2, -10, False)
    assert read_attributes(folder / "language_model" / "5gram.bin") is None


def test_a_folder_without_one_model_is_refused(folder):
    inner = folder / "language_model"
    (inner / "3gram.bin").touch()
    with pytest.raises(InputError, match=r"several .* 3gram\.bin, 5gram\.bin"):
        lm.load_model(folder)
    for path in inner.glob("?gram*"):
        path.unlink()
    with pytest.raises(InputError, match="holds no language model"):
        lm.load_model(folder)
    with pytest.raises(InputError, match="no language_model/"):
        lm.load_model(FOLDER)


@pytest.mark.parametrize(
    "text", ["{", "[]", '{"alpha": "1"}', '{"beta": NaN}', '{"score_boundary": 3}']
)
def test_bad_weights_are_refused(folder, text):
    (folder / "language_model" / "attrs.json").write_text(text)
    with pytest.raises(InputError, match=r"attrs\.json"):
        read_attributes(folder)
