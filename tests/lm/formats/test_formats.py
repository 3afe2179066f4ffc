"""ARPA, Sphinx and binary files: against the peers that read and write them, and damaged."""

import gzip
import math
import subprocess

import kenlm
import numpy as np
import pocketsphinx
import pytest

import lm
from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.default_model import default_model_path
from _lextree.errors import InputError
from lm.evaluation.measures import token_log_probs
from tests.fuzzing import fuzz
from tests.lm.contract import futures, zipf_sentences

TRAIN, TEST = zipf_sentences(0), zipf_sentences(1, count=40)
ARPA = """\\data\\
ngram 1=5
ngram 2=3
ngram 3=1

\\1-grams:
-99\t<s>\t-0.5
-1\t</s>
-0.6\ta\t-0.25
-0.7\tb\t-0.125
-0.8\tc

\\2-grams:
-0.2\t<s> a\t-0.1
-0.3\ta b\t-0.4
-0.35\tb c

\\3-grams:
-0.05\t<s> a b

\\end\\
"""


def log10_probs(model, words):
    tokens = model.vocabulary.ids(["<s>", *words, "</s>"])
    return token_log_probs(model, tokens)[1:] / math.log(10)


def kenlm_log10_probs(peer, words):
    return [score if score > -90 else -np.inf for score, _, _ in peer.full_scores(" ".join(words))]


def sphinx_log10_probs(peer, words):
    words = ["<s>", *words, "</s>"]
    logs = [peer.prob(words[end::-1][: peer.size()]) for end in range(1, len(words))]
    return np.array(logs) * math.log10(1.0001)


@pytest.fixture
def load_text(tmp_path):
    def load(text):
        (tmp_path / "model.arpa").write_bytes(text.encode() if isinstance(text, str) else text)
        return lm.load_model(tmp_path / "model.arpa")

    return load


@pytest.mark.parametrize(
    "options",
    [
        *({"order": order} for order in range(1, 6)),
        {"method": "katz", "cutoffs": (2, 1)},
        {"method": "padded"},
        {"method": "word-pair"},
        {"method": "uniform"},
    ],
    ids=str,
)
def test_our_arpa_files_give_our_scores(options, tmp_path):
    model, path = lm.train_model(TRAIN, **options), tmp_path / "model.arpa"
    lm.save_model(model, path)
    loaded, ken = lm.load_model(path), kenlm.Model(str(path))
    sphinx = pocketsphinx.NGramModel.readfile(str(path))
    for words in TEST:
        ours = log10_probs(model, words)
        possible = ours > -np.inf
        # PocketSphinx backs off wrongly from a history of three words in a 5-gram model.
        possible[2:3] &= model.order < 5
        np.testing.assert_array_equal(log10_probs(loaded, words), ours)
        assert kenlm_log10_probs(ken, words) == pytest.approx(ours, abs=1e-5)
        assert sphinx_log10_probs(sphinx, words)[possible] == pytest.approx(
            ours[possible], abs=1e-3
        )


def test_formats_are_written_by_name_and_read_by_content(tmp_path):
    model = lm.train_model(TRAIN)
    for name, start in [("m.arpa", b"\\data"), ("m.arpa.gz", b"\x1f\x8b"), ("m.bin", b"\x89lex")]:
        lm.save_model(model, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
        loaded = lm.load_model((tmp_path / name).rename(tmp_path / "misnamed.arpa"))
        assert lm.perplexity(loaded, TEST) == lm.perplexity(model, TEST)


@pytest.mark.parametrize("name", ["default", "turtle.lm.bin", "tidigits/lm/tidigits.lm.bin"])
def test_sphinx_models_give_pocketsphinx_scores(name, request):
    if name == "default":
        model, path = lm.load_model(name), default_model_path("en-us.lm.bin")
        assert model.ngram_counts == (72548, 2051541, 1669625)
    else:
        path = request.getfixturevalue("sphinx_testdata") / name
        model = lm.load_model(path)
    peer, rng = pocketsphinx.NGramModel.readfile(str(path)), np.random.default_rng(0)
    words, state = [], model.start()
    for _ in range(100):
        log_probs, states = futures(model, state)
        word = 3 + np.argmax((log_probs + rng.gumbel(size=len(states)))[3:])
        words, state = [*words, model.vocabulary[word]], states[word]
    assert log10_probs(model, words) == pytest.approx(sphinx_log10_probs(peer, words), abs=2e-4)


@pytest.mark.parametrize("options", [["-lm=wb"], ["-lm=msb", "-bo=yes", "-ps=no"]])
def test_irstlm_files_give_kenlm_scores(options, program, data, tmp_path):
    lines = (data / "text" / "atis" / "dev.txt").read_text().splitlines()
    (tmp_path / "text").write_text("".join(f"<s> {line} </s>\n" for line in lines[:500]))
    command = [program("irstlm"), "tlm", "-tr=text", "-n=3", *options, "-o=model.arpa"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    model, peer = lm.load_model(tmp_path / "model.arpa"), kenlm.Model(str(tmp_path / "model.arpa"))
    for words in map(str.split, lines[500:]):
        assert log10_probs(model, words) == pytest.approx(kenlm_log10_probs(peer, words), abs=1e-5)


def test_an4_has_text_before_its_data_and_words_in_capitals(data):
    model = lm.load_model(data / "an4" / "etc" / "an4.lm")
    result = lm.perplexity(model, [["yes", "zero"]])
    assert result.oovs == 0 and result.perplexity == pytest.approx(10**2.0253, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        ARPA,
        "Made by hand. The mark \\data\\ comes next.\n\\1-grams:\n" + ARPA + "a signature",
        ARPA.replace("\t", "  ").replace("\n", " \n ").replace("=", "=   "),
        ARPA.replace("\n", "\r\n"),
        ARPA.replace("\n\n", "\n").rstrip(),
        ARPA.replace("-99", "-inf").replace("-0.05", "-5E-02").replace("-0.25", "-.25"),
        ARPA.replace("-99", "0").replace("s>", "S>").replace("a b\n", "a b\t0\n"),
        ARPA.replace("3=1", "3=1\nngram 4=0"),
        ARPA.replace("3=1", "3=1\nngram 4=0").replace("\\end", "\\4-grams:\n\\end"),
        ARPA.replace("2=3", "2=4").replace("b c\n", "b c\n-3 a b\n"),
        ARPA.encode("utf-16"),
        gzip.compress(ARPA.encode()),
    ],
    ids=range(12),
)
def test_dialects_of_arpa(text, load_text):
    model = load_text(text)
    expected = [-0.2, -0.05, -0.4 - 0.35, -np.inf, -0.7, -0.125 - 1]
    assert log10_probs(model, ["a", "b", "c", "stranger", "b"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "word",
    [
        *("10\u00a0000", "b\u2028c", "b\x85", "\u3000", "\ufeff", "\ufeffb", "b\u200b", "b\xad"),
        *("it\u2019s", "e\u0301", "\u2212", "\x1c", "\x01b", "\x1b[0mb", "\\end\\", "\u2764\ufe0f"),
    ],
    ids=ascii,
)
def test_an_arpa_word_is_its_bytes(word, load_text, tmp_path):
    text = ARPA.replace("\ta", "\t@").replace(" a", " @").replace("@", word)
    model = load_text("\ufeff" + text)
    assert model.vocabulary.words[3:] == (word, "b", "c")
    assert log10_probs(model, [word, "b"])[:2] == pytest.approx([-0.2, -0.05])
    lm.save_model(model, tmp_path / "again.arpa")
    assert lm.load_model(tmp_path / "again.arpa").vocabulary == model.vocabulary


@pytest.mark.parametrize("verbatim", [False, True])
def test_a_text_finds_the_models_look_alike(verbatim, load_text, tmp_path):
    model = load_text(ARPA.replace("b", "it\u2019s").replace("c\n", "e\u0301\n"))
    (tmp_path / "text").write_text("a it\u2019s \u00e9")
    result = lm.perplexity(model, tmp_path / "text", verbatim=verbatim)
    assert result.log_prob / math.log(10) == pytest.approx(-0.2 - 0.05 - 0.75 - 1)


def test_unigrams_alone(load_text):
    model = load_text("\\data\\\nngram 1=2\n\\1-grams:\n-0.5 a\n-0.25 </s>\n\\end\\\n")
    assert model.order == 1 and log10_probs(model, ["a"]) == pytest.approx([-0.5, -0.25])


@pytest.mark.parametrize("seed", range(5))
def test_pruned_prefixes_and_suffixes_follow_the_definition(seed, load_text):
    rng, words = np.random.default_rng(seed), ["a", "b", "c"]
    grams = {(word,) for word in [*words, "<s>", "</s>"]}
    grams |= {tuple(rng.choice(words, order)) for order in range(2, 6) for _ in range(2**order)}
    table = {gram: -rng.integers([1, 0], [99, 3]) / 32 for gram in sorted(grams)}
    orders = [[gram for gram in table if len(gram) == order] for order in range(1, 6)]
    lines = ["\\data\\", *(f"ngram {len(order[0])}={len(order)}" for order in orders)]
    for order in orders:
        lines.append(f"\\{len(order[0])}-grams:")
        lines += [f"{table[gram][0]} {' '.join(gram)} {table[gram][1]}" for gram in order[::-1]]

    def definition(gram):
        if gram in table:
            return table[gram][0]
        return table.get(gram[:-1], (0, 0))[1] + definition(gram[1:])

    text = ("<s>", *rng.choice(words, 500), "</s>")
    expected = [definition(text[max(0, end - 5) : end]) for end in range(2, len(text) + 1)]
    model = load_text("\n".join([*lines, "\\end\\"]))
    assert log10_probs(model, text[1:-1]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("good", "bad", "line", "message"),
    [
        ("\n\\end\\\n", "", 19, "cut off"),
        ("2=3", "2=999999999999", 18, "declares 999999999999 2-grams, but there are 3"),
        ("ngram 2=3\n", "", 3, "count of 2-grams"),
        ("-0.3\t", "zero\t", 15, "log probability"),
        ("-0.3\t", "0.3\t", 15, "log probability"),
        ("-0.4", "nan", 15, "backoff"),
        ("\tb c", "\tb", 16, "2 word"),
        ("\tb c", "\tb d", 16, "'d' is not among the unigrams"),
        ("\\3-grams", "\\4-grams", 18, "out of place"),
        ("\\data", "iARPA\n\\data", 1, "IRSTLM"),
    ],
)
def test_a_broken_arpa_file_is_refused_with_its_line(good, bad, line, message, load_text):
    with pytest.raises(InputError, match=rf"model.arpa, line {line}: .*{message}"):
        load_text(ARPA.replace(good, bad))


def test_line_numbers_hold_across_blocks(load_text):
    with pytest.raises(InputError, match="line 300016: "):
        load_text("preamble\n" * 150_000 + ARPA.replace("-0.35\tb c", "    \n" * 150_000 + "oops"))


def test_a_damaged_or_newer_binary_is_refused_by_name(tmp_path):
    path = tmp_path / "model"
    lm.save_model(lm.train_model(TRAIN), path)
    whole, (version, bundle) = path.read_bytes(), read_bundle(path, "language model", 99)
    write_bundle(tmp_path / "newer", "language model", version + 1, bundle)
    wild = {**bundle.arrays, "first_child": bundle.arrays["first_child"] * 2}
    write_bundle(tmp_path / "wild", "language model", version, Bundle(bundle.meta, wild))
    (tmp_path / "cut").write_bytes(whole[:-100])
    (tmp_path / "flipped").write_bytes(whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:])
    for name in ("wild", "cut", "flipped"):
        with pytest.raises(InputError, match=f"{name}: .*damaged"):
            lm.load_model(tmp_path / name)
    with pytest.raises(InputError, match=r"newer: .*upgrade"):
        lm.load_model(tmp_path / "newer")


def test_a_compressed_binary_is_refused_with_advice(tmp_path):
    lm.save_model(lm.train_model(TEST), tmp_path / "model")
    (tmp_path / "model.gz").write_bytes(gzip.compress((tmp_path / "model").read_bytes()))
    with pytest.raises(InputError, match="decompress"):
        lm.load_model(tmp_path / "model.gz")


def load_and_score(path):
    assert not math.isnan(lm.perplexity(lm.load_model(path), [["a", "b", "go"]]).log_prob)


def test_fuzzed_arpa(tmp_path):
    fuzz(load_and_score, ARPA.encode(), tmp_path, rounds=500)


def test_fuzzed_binary(tmp_path):
    lm.save_model(lm.train_model(TEST), tmp_path / "model")
    fuzz(load_and_score, (tmp_path / "model").read_bytes(), tmp_path)


def test_fuzzed_sphinx(sphinx_testdata, tmp_path, monkeypatch):
    sample = (sphinx_testdata / "turtle.lm.bin").read_bytes()
    load_and_score(sphinx_testdata / "turtle.lm.bin")
    monkeypatch.setenv("LEXTREE_CACHE", str(tmp_path / "cache"))
    fuzz(load_and_score, sample, tmp_path, rounds=60)
    # The codebooks fill most of the file, so the n-grams behind them get a turn of their own.
    split = 36 + 3 * 4 * 65536

    def load_with_codebooks(path):
        (tmp_path / "whole").write_bytes(sample[:split] + path.read_bytes())
        load_and_score(tmp_path / "whole")

    fuzz(load_with_codebooks, sample[split:], tmp_path, rounds=150)
