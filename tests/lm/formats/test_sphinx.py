"""Sphinx's DMP files, which are written here and which PocketSphinx reads too, and encodings."""

import gzip
import math

import numpy as np
import pocketsphinx
import pytest

import lm
from _lextree.errors import InputError
from lm.ngram.levels import level_of
from tests.fuzzing import fuzz
from tests.lm.contract import zipf_sentences
from tests.lm.formats.kenlm_samples import FOLDER
from tests.lm.formats.test_formats import load_and_score, log10_probs, sphinx_log10_probs

TRAIN, TEST = zipf_sentences(0, count=900, words=90), zipf_sentences(1, count=40)


def dmp(model, byte_order="<", version=-1):
    def numbers(kind, *values):
        return np.array(values, byte_order + kind).tobytes()

    def sized(kind, values):
        return numbers("i4", len(values)) + numbers(kind, *values)

    def records(kinds, *columns):
        layout = ",".join(byte_order + kind for kind in kinds)
        return np.array(list(zip(*columns, strict=True)), layout).tobytes()

    def log10(weights):
        return np.maximum(weights / math.log(10), -99)

    def pointers(order):
        parents = levels[order].parents if order < model.order else []
        return np.searchsorted(parents, np.arange(counts[order - 1] + 1))

    levels = [level_of(model.trie, order) for order in range(1, model.order + 1)]
    counts, index = (*model.ngram_counts, 0, 0)[:3], "u4" if version == -3 else "u2"
    segment_bits = 4 if version == -2 else 9
    data = sized("u1", b"Darpa Trigram LM\0") + sized("u1", b"a.arpa\0")
    if version is not None:
        data += numbers("i4", version, 1234) + sized("u1", b"about\0") + numbers("i4", 0)
    data += numbers("i4", *[segment_bits] * (version == -2), *counts)
    weights = (np.resize(np.append(log10(w), 0), counts[0] + 1) for w in levels[0][2:])
    data += records(["i4", "f4", "f4", "i4"], range(counts[0] + 1), *weights, pointers(1))
    if model.order > 1:
        # Each n-gram has a weight of its own, and the tables list them backwards.
        bases, places = pointers(2)[:: 1 << segment_bits], np.arange(counts[1], -1, -1)
        children = pointers(2) - bases[np.arange(counts[1] + 1) >> segment_bits]
        data += records([index] * 4, [*levels[1].words, 0], places, places, children)
        tables = [levels[1].log_probs]
        if model.order > 2:
            data += records([index] * 2, levels[2].words, range(counts[2], 0, -1))
            tables += [levels[1].backoffs, levels[2].log_probs]
        data += b"".join(sized("f4", [-99, *log10(table)[::-1]]) for table in tables)
        data += sized("i4", bases) if model.order > 2 else b""
    return data + sized("u1", "".join(f"{word}\0" for word in model.vocabulary).encode())


@pytest.mark.parametrize(
    ("order", "byte_order", "version"),
    [
        (3, "<", -1),
        (3, ">", -1),
        (3, "<", None),
        (3, ">", -2),
        (3, "<", -3),
        (2, "<", -1),
        (1, "<", 0),
    ],
)
def test_dmp_files_give_the_scores_of_their_source(order, byte_order, version, tmp_path):
    source, path = lm.train_model(TRAIN, order=order), tmp_path / "model.lm.DMP"
    assert order == 1 or source.ngram_counts[1] > 512
    path.write_bytes(dmp(source, byte_order, version))
    model = lm.load_model(path)
    for words in TEST:
        assert log10_probs(model, words) == pytest.approx(log10_probs(source, words), abs=1e-5)
    if (byte_order, version) in [("<", -1), ("<", None)]:
        peer = pocketsphinx.NGramModel.readfile(str(path))
        for words in TRAIN[:40]:
            expected = sphinx_log10_probs(peer, words)
            assert log10_probs(model, words) == pytest.approx(expected, abs=1e-3)


def test_a_compressed_or_damaged_dmp_file(tmp_path, monkeypatch):
    whole = dmp(lm.train_model(TEST[:8]))
    (tmp_path / "model").write_bytes(gzip.compress(whole))
    load_and_score(tmp_path / "model")
    for length in range(20, len(whole), 37):
        (tmp_path / "model").write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"model: the Sphinx .* cut off"):
            lm.load_model(tmp_path / "model")
    monkeypatch.setenv("LEXTREE_CACHE", str(tmp_path / "cache"))
    fuzz(load_and_score, whole, tmp_path)


@pytest.mark.parametrize("kind", ["lm.bin", "dmp", "probing-5", "trie-5"])
def test_words_in_a_legacy_encoding(kind, tmp_path):
    path, model = tmp_path / "model", lm.train_model(TEST)
    if kind == "lm.bin":
        lm.save_model(model, tmp_path / "model.arpa")
        peer = pocketsphinx.NGramModel.readfile(str(tmp_path / "model.arpa"))
        peer.write(str(path), peer.str_to_type("bin"))
    else:
        path.write_bytes(dmp(model) if kind == "dmp" else (FOLDER / kind).read_bytes())
    before, _, after = path.read_bytes().rpartition(b"\0w1\0")
    path.write_bytes(before + b"\0o\xf9\0" + after)
    with pytest.raises(InputError, match=r"model: the word o\\xf9 is not UTF-8: .* --encoding"):
        lm.load_model(path)
    assert "où" in lm.load_model(path, encoding="latin-1").vocabulary
    assert "oщ" in lm.load_model(path, encoding="cp1251").vocabulary


def test_one_broken_word_among_many_in_utf8_costs_a_warning(tmp_path, caplog, monkeypatch):
    model = lm.train_model(zipf_sentences(0, prefix="é"))
    monkeypatch.setenv("LEXTREE_CACHE", str(tmp_path / "cache"))  # only a conversion warns
    (tmp_path / "model").write_bytes(dmp(model).replace("\0é1\0".encode(), b"\0\xc3x1\0"))
    assert {"é2", "\\xc3x1"} < set(lm.load_model(tmp_path / "model").vocabulary)
    assert "1 of its words are not UTF-8" in caplog.text
