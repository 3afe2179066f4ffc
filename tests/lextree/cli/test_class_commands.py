import math
from pathlib import Path

import pytest

import lm
from lextree.cli.main import lextree
from lm.clustering import WordTree, read_class_map
from lm.training import train_mixture
from tests.lm.clustering import cases

SENTENCES = cases.planted_sentences(0, sentences=400)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("text").write_text("".join(" ".join(words) + "\n" for words in SENTENCES))
    Path("tagged").write_text(cases.randomly_tagged(SENTENCES, 0))


def run(command):
    assert lextree(["lm", *command.split()]) == 0


@pytest.mark.parametrize("method", ["two-sided", "one-sided", "brown", "reciprocal"])
def test_cluster_writes_the_planted_classes(method):
    run(f"cluster text -o map --classes 4 --method {method}")
    found = read_class_map("map")
    assert cases.groups(found) == cases.groups({word: word[0] for word in found})


@pytest.mark.parametrize("cut", ["--level 2", "--classes 5 --paths"])
def test_a_saved_tree_is_cut_as_a_fresh_one(cut, capsys):
    run(f"cluster text -o map --method reciprocal --tree tree {cut}")
    run(f"cluster tree {cut}")
    assert capsys.readouterr().out == Path("map").read_text()


@pytest.mark.parametrize("method", ["two-sided", "one-sided", "clustered-backoff", "pos"])
def test_a_map_and_a_number_train_the_same_model_which_takes_new_words(method):
    text = "tagged" if method == "pos" else "text"
    run(f"cluster {text} -o map --classes 4 --method {method if method[0] != 'c' else 'two-sided'}")
    run(f"train {text} -o mapped --method {method} --classes map")
    run(f"train {text} -o counted --method {method} --classes 4")
    assert Path("mapped").read_bytes() == Path("counted").read_bytes()
    name = lm.load_model("mapped").membership.names[3]
    Path("new").write_text(f"third\t{name}\n")
    run("add mapped First -o mapped --like au")
    run(f"add mapped second -o mapped --class {name}")
    run("add mapped -o mapped --map new")
    assert lm.load_model("mapped").vocabulary.words[-3:] == ("first", "second", "third")


def test_the_unigram_baseline_is_an_arpa_model_and_is_worse():
    common = "train text --method clustered-backoff --cutoffs 8 --held-out text"
    run(f"{common} --backoff unigrams -o baseline.arpa")
    run(f"{common} --classes 4 -o clustered")
    baseline, clustered = (lm.load_model(name) for name in ("baseline.arpa", "clustered"))
    assert lm.perplexity(clustered, "text").perplexity < lm.perplexity(baseline, "text").perplexity


def test_auto_writes_the_mixture_that_python_trains():
    run("train text -o auto --method auto --order 3")
    expected = lm.perplexity(train_mixture("text", order=3), "text")
    assert lm.perplexity(lm.load_model("auto"), "text") == expected


def test_epsilon_reaches_the_model():
    run("train text -o m --method one-sided --classes 4 --smoothing floor --epsilon 0.001")
    model = lm.load_model("m")
    assert model.score([model.start()], [0])[0] == pytest.approx(math.log(0.001))


def test_the_thresholds_reach_the_tree():
    common = "cluster text -o map --classes 4 --method reciprocal --loss-ratio 1 --tree"
    run(f"{common} strict")
    run(f"{common} loose --negligible-loss 1e9 --start-threshold 1e9")
    assert WordTree.load("loose").height < WordTree.load("strict").height == 23


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("cluster text --level 2", "--level is for --method brown, reciprocal"),
        ("cluster text --method brown --level 2 --classes 3", "either --classes or --level"),
        ("cluster text --method brown --level 99", "no level 99"),
        ("cluster text --method pos", "text, line 1: not CoNLL-U"),
        ("cluster text -o nowhere/map", "no such folder"),
        ("train text -o m --method two-sided --classes absent", "absent: No such file"),
        ("train text -o m --method two-sided --held-out text", "--held-out is for"),
        ("train text -o m --method two-sided --cutoffs 1", "takes 2 cutoffs"),
        ("train text -o m --method clustered-backoff --order 3", "is a bigram"),
        ("train tagged -o m --method pos --cutoffs 1", "takes no --cutoffs"),
        ("train text -o m --method auto --cutoffs 1 1 1", "takes no --cutoffs"),
        ("train text -o m --method auto --classes 4", "--classes is for"),
        ("train text -o m.arpa --method auto", "ARPA cannot hold"),
        ("train text -o m --method auto --held-out absent", "absent: No such file"),
        ("train text -o m --epsilon 0.1", "--epsilon is for"),
        ("add m -o m --like a", "either the new words or --map"),
    ],
)
def test_mistakes_get_a_message(command, cause, capsys):
    assert lextree(["lm", *command.split()]) == 1
    assert cause in capsys.readouterr().err
