import json
import random
import re
import subprocess

import jiwer
import numpy as np
import pytest

from _lextree.errors import InputError
from decoder.wer import align_words, alignment, compare_systems, word_errors
from lextree.cli.main import lextree

WORDS = [a + b for a in "bcdfg" for b in "aeiou"]


def corrupt(text, rate, rng):
    words = []
    for word in text.split():
        edits = ([], [rng.choice(WORDS)], [rng.choice(WORDS)], [word, rng.choice(WORDS)])
        words += rng.choice(edits) if rng.random() < rate else [word]
    return " ".join(words)


def corpus(seed, rates, size=60):
    """References, and one system for each error rate."""
    rng = random.Random(seed)
    texts = {f"spk-{n}": " ".join(rng.choices(WORDS, k=rng.randint(1, 25))) for n in range(size)}
    return texts, *({k: corrupt(text, rate, rng) for k, text in texts.items()} for rate in rates)


def write_trn(path, texts):
    path.write_text("".join(f"{text} ({name})\n" for name, text in texts.items()))
    return str(path)


def sclite(sctk, folder, references, texts, name, report):
    files = ["-r", write_trn(folder / "ref", references), "trn"]
    files += ["-h", write_trn(folder / name, texts), "trn", name]
    command = [sctk, "sclite", *files, "-i", "spu_id", "-o", report, "stdout"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("rate", [0.1, 0.5, 1.0])
def test_agrees_with_jiwer(rate):
    references, texts = corpus(1, [rate])
    theirs = jiwer.process_words(list(references.values()), list(texts.values()))
    ours = word_errors(references, dict(reversed(texts.items())))
    assert ours.wer == pytest.approx(theirs.wer)
    assert ours.words - ours.substitutions - ours.deletions >= theirs.hits


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_sclite(program, tmp_path, seed):
    references, texts = corpus(seed, [0.3])
    table = sclite(program("sctk"), tmp_path, references, texts, "one", "rsum")
    _, words, _, *errors, _, _ = map(int, re.findall(r"\d+", re.search("Sum .*", table)[0]))
    ours = word_errors(references, texts)
    assert [ours.words, ours.substitutions, ours.deletions, ours.insertions] == [words, *errors]


@pytest.mark.parametrize(("seed", "rates"), [(0, (0.2, 0.2)), (1, (0.3, 0.2)), (2, (0, 0.1))])
def test_matched_pairs_agree_with_sc_stats(program, tmp_path, seed, rates):
    references, first, second = corpus(seed, rates)
    systems = {"one": first, "two": second}.items()
    sctk = program("sctk")
    sgml = "".join(sclite(sctk, tmp_path, references, t, name, "sgml") for name, t in systems)
    command = [sctk, "sc_stats", "-p", "-t", "mapsswe", "-v", "-n", "-"]
    report = subprocess.run(command, input=sgml, capture_output=True, text=True, check=True).stdout
    segments, z = re.search(r"# segs: +(\d+).*Z Stat: +(\S+)\)", report).groups()
    ours = compare_systems(references, first, second)
    assert ours.segments == int(segments)
    assert -ours.z == pytest.approx(float(z), abs=1e-3)
    assert (ours.p_value < 0.05) == ("Stat Diff: Yes" in report)


def test_bootstrap_interval_is_that_of_plain_resampling():
    references, first, second = corpus(5, [0.3, 0.2])
    result = compare_systems(references, first, second)
    errors = [
        [word_errors({k: text}, {k: texts[k]}).errors for k, text in references.items()]
        for texts in (first, second)
    ]
    words = np.array([len(text.split()) for text in references.values()])
    picks = np.random.default_rng(1).integers(len(words), size=(20_000, len(words)))
    changes = np.diff(errors, axis=0)[0][picks].sum(1) / words[picks].sum(1)
    assert result.interval == pytest.approx(np.quantile(changes, [0.025, 0.975]), abs=0.003)


def test_degenerate_comparisons():
    references, texts = corpus(0, [0.3])
    same = compare_systems(references, texts, texts)
    assert (same.p_value, same.interval) == (1.0, (0.0, 0.0))
    always_worse = {name: f"{text} extra" for name, text in references.items()}
    assert compare_systems(references, references, always_worse).p_value < 1e-6
    single = compare_systems({"a": "x"}, {"a": "x"}, {"a": "y"})
    assert (single.p_value, single.interval) == (1.0, None)


def test_halving_long_utterances_changes_no_count(monkeypatch):
    rng = random.Random(0)
    reference = rng.choices(WORDS, k=300)
    hypothesis = corrupt(" ".join(reference), 0.5, rng).split()
    whole = align_words(reference, hypothesis)
    monkeypatch.setattr(alignment, "_MAX_CELLS", 50)
    halved = align_words(reference, hypothesis)
    assert sorted(pair.kind for pair in halved) == sorted(pair.kind for pair in whole)
    assert [word for word, _ in halved if word] == reference
    assert [word for _, word in halved if word] == hypothesis


def test_empty_sides():
    report = word_errors({"a": "", "b": "x y", "c": ""}, {"a": "x y z", "b": "", "c": ""})
    assert (report.words, report.insertions, report.deletions, report.wer) == (2, 3, 2, 2.5)
    assert word_errors({"a": ""}, {"a": ""}).wer == 0


def test_case_punctuation_and_noise_are_ignored_unless_verbatim():
    references = {"a": "Well, it’s 21 [NOISE] well-known DOGS!"}
    texts = {"a": "well it's twenty one well known dogs"}
    assert word_errors(references, texts).errors == 0
    assert word_errors(references, texts, verbatim=True).errors == 6


def test_ids_that_one_side_lacks(caplog):
    references, texts = {"a": "x", "b": "y z"}, {"a": "x", "c": "w"}
    report = word_errors(references, texts)
    assert (report.deletions, report.words, report.missing, report.extra) == (2, 3, ("b",), ("c",))
    assert "deleted: 1 (b)" in caplog.text
    assert "left out: 1 (c)" in caplog.text
    assert word_errors(references, texts, skip_missing=True).words == 1
    with pytest.raises(InputError, match="no id is both"):
        word_errors(references, {"c": "x"})


def test_command(tmp_path, capsys):
    (tmp_path / "ref").write_text("a the cat sat\nb hello\n")
    files = [str(tmp_path / "ref"), write_trn(tmp_path / "hyp", {"b": "", "a": "a cat sat down"})]
    assert lextree(["wer", *files, "--alignments"]) == 0
    shown = capsys.readouterr().out
    assert "REF: the cat sat ****\nHYP: a   cat sat down\n     S           I\n" in shown
    assert "WER 75.00%" in shown
    assert lextree(["wer", *files, files[0], "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["first"]["errors"], result["difference"]) == (3, -0.75)
