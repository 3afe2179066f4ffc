import json
import subprocess

import pytest

from decoder.lattice import read_lattice, write_lattice
from lextree.cli.main import lextree
from lm import Mixture, save_model, train_model
from tests.decoder.lattice.listing import all_paths, lattice_of, random_lattice
from tests.decoder.small_cases import small_corpus

LATTICES = {f"s-{seed}": random_lattice(seed) for seed in (1, 3, 5)}


@pytest.fixture
def models(tmp_path, monkeypatch):
    """Works in a folder with `lattices/`, `0.lm` and `1.lm`."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lattices").mkdir()
    for name, lattice in LATTICES.items():
        write_lattice(lattice, f"lattices/{name}.slf.gz")
    trained = [train_model(small_corpus(seed), order=3) for seed in range(2)]
    for index, model in enumerate(trained):
        save_model(model, f"{index}.lm")
    return trained


def rescore(capsys, options, status=0):
    capsys.readouterr()
    assert lextree(["rescore", *options.split()]) == status
    return capsys.readouterr()


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_mixture_with_nbest_confidences_and_lattices(models, capsys, jobs):
    options = "--lm 0.lm --lm 1.lm --weights 3 1 --format json --nbest 2 --lattice-dir out"
    results = map(json.loads, rescore(capsys, f"lattices {options} -j {jobs}").out.splitlines())
    for (name, lattice), result in zip(LATTICES.items(), results, strict=True):
        best = all_paths(lattice, Mixture(models, [3, 1]))[0]
        assert (result["id"], result["text"]) == (name, best.text)
        assert result["score"] == pytest.approx(best.score, abs=1e-3)
        assert len({other["text"] for other in result["nbest"]}) == 2
        assert all(0 < word["confidence"] < 1 for word in result["words"])
        assert read_lattice(f"out/{name}.slf").best().text == best.text


@pytest.mark.parametrize("options", ["", "--ref ref.txt"])
def test_bad_lattices_are_named_once_and_the_others_rescored(models, capsys, tmp_path, options):
    (tmp_path / "lattices/a.slf").write_text("N=2 L=1\nI=0\nI=1\nJ=0 S=0 E=5\n")
    (tmp_path / "ref.txt").write_text("a ant\ns-1 bee\n")
    for word in ("gnu", "yak"):
        write_lattice(lattice_of((0, 1, word, 0), (1, 2, "</s>", 0)), f"lattices/{word}.lat")
    out, err = rescore(capsys, f"lattices missing.slf --lm 0.lm {options}", status=1)
    assert [line.split()[0] for line in out.splitlines()] == ["gnu", *LATTICES, "yak"]
    assert err.count("a.slf, line 4") == err.count("missing.slf") == 1
    assert err.count("unknown") == err.count("lacks 2 words") == 1


def test_tuning_prints_options_that_repeat_its_result(models, capsys, tmp_path):
    longest = {n: max((p.text for p in all_paths(lat)), key=len) for n, lat in LATTICES.items()}
    (tmp_path / "ref.txt").write_text("".join(f"{n} {text}\n" for n, text in longest.items()))
    options = "lattices --lm 0.lm --lm 1.lm"
    tuned = rescore(capsys, f"{options} --ref ref.txt")
    untuned = rescore(capsys, f"{options} --ref ref.txt --no-tune")
    assert "oracle WER 0.00%" in tuned.err
    assert untuned.out == rescore(capsys, options).out != tuned.out
    chosen = tuned.err.partition("settings:")[2].splitlines()[0]
    assert rescore(capsys, options + chosen).out == tuned.out


def test_sclite_reads_our_ctm(models, capsys, tmp_path, program):
    (tmp_path / "hyp.ctm").write_text(rescore(capsys, "lattices --format ctm").out)
    lines = [f"{name} 1 s 0 9 {lattice.best().text} gnu\n" for name, lattice in LATTICES.items()]
    (tmp_path / "ref.stm").write_text("".join(lines))
    command = f"{program('sctk')} sclite -r ref.stm stm -h hyp.ctm ctm -o rsum stdout".split()
    summary = subprocess.check_output(command, text=True).partition("| Sum")[2].split("|")[2]
    correct = sum(len(lattice.best().words) for lattice in LATTICES.values())
    assert summary.split()[:4] == [str(correct), "0", "3", "0"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--lm 0.lm --weights 1", "needs a mixture"),
        ("--language-weight nan", "finite"),
        ("--format srt", "one recording"),
        ("--format ctm --nbest 2", "--nbest"),
        ("--lattice-dir lattices --lattice-format slf.gz", "overwrite"),
    ],
)
def test_bad_options(models, capsys, options, cause):
    out, err = rescore(capsys, f"lattices {options}", status=1)
    assert not out
    assert cause in err
