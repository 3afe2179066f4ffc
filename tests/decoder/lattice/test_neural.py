"""Rescoring within a budget, against listing every path."""

import json
import zlib
from dataclasses import replace

import numpy as np
import pytest

from _lextree.errors import InputError
from decoder.lattice import join_lattices, rescore_lattice, tune_weights, write_lattice
from decoder.lattice.neural import NeuralSettings, split_sentences
from decoder.search import Weights
from lextree.cli.main import lextree
from lm import train_model
from tests.decoder.lattice.listing import all_paths, lattice_of, random_lattice
from tests.lm.neural.models import Peer, save_small_model


class Unmerging:
    """Stands in for a network: a word's score depends on all that came before it."""

    def __init__(self):
        self.states, self.contexts = [], []

    def log_prob(self, words):
        return -(zlib.crc32(" ".join(words).encode()) % 1000) / 200

    def score_tree(self, parents, words, context):
        self.states.append(len(set(parents)))
        self.contexts.append((context.prompt, [" ".join(each) for each in context.sentences]))
        histories = {-1: []}
        for node, (parent, word) in enumerate(zip(parents, words, strict=True)):
            histories[node] = [*histories[parent], word]
        return np.array([self.log_prob(histories[node]) for node in range(len(words))])


def exact_score(lattice, path, model, weight):
    language, history = lattice.language.copy(), []
    for link in path.links:
        label = lattice.labels[lattice.words[link]]
        if lattice.is_word[link] or (label == "</s>" and history):
            language[link] += weight * (model.log_prob([*history, label]) - language[link])
            history = [] if label == "</s>" else [*history, label]
    return lattice.scores(language)[list(path.links)].sum()


def sausage(slots):
    """Two words in each slot, the second a little worse."""
    rivals = [
        (n, n + 1, word, -a - a * n / 99) for n in range(slots) for a, word in enumerate("ab")
    ]
    return lattice_of(*rivals, (slots, slots + 1, "</s>", 0))


@pytest.mark.parametrize("seed", range(12))
def test_an_ample_budget_gives_every_path_its_exact_score(seed, monkeypatch):
    monkeypatch.setattr("decoder.lattice.best_first.BEAM", np.inf)
    lattice, model = random_lattice(seed), Unmerging()
    settings = NeuralSettings(weight=0.7, budget=1e4)
    wanted = sorted(exact_score(lattice, path, model, 0.7) for path in all_paths(lattice))
    found = all_paths(rescore_lattice(lattice, model, neural=settings))
    assert sorted(path.score for path in found) == pytest.approx(wanted)


@pytest.mark.parametrize("budget", [1, 3, 8])
def test_the_budget_is_kept_and_spent_on_the_best_paths(budget):
    lattice, model = sausage(40), Unmerging()
    kept = rescore_lattice(lattice, model, neural=NeuralSettings(weight=0, budget=budget))
    assert 41 <= model.states[0] <= 41 * budget + 3
    count = 1 if budget == 1 else 20
    assert [each.text for each in kept.nbest(count)] == [t.text for t in lattice.nbest(count)]


def test_rivals_in_different_places_combine():
    class LikesB(Unmerging):
        def log_prob(self, words):
            return -9.0 * (words[-1] == "a")

    best = rescore_lattice(sausage(30), LikesB(), neural=NeuralSettings(budget=10)).best()
    assert best.text.split() == ["b"] * 30  # the worst of a billion paths


def test_a_long_recording_goes_a_sentence_at_a_time_with_its_context():
    def sentence(word):
        return lattice_of((0, 1, word, 0), (0, 1, "no", -15), (1, 2, "too", 0), (2, 3, "</s>", 0))

    parts = [sentence("one"), lattice_of((0, 1, "</s>", 0)), *map(sentence, ("two", "3", "4"))]
    whole, model = join_lattices(parts, range(0, 50, 10)), Unmerging()
    assert len(list(split_sentences(whole))) == 5
    settings = NeuralSettings(prompt="Counting", context_words=5)
    best = rescore_lattice(whole, model, neural=settings).best()
    assert best.words == whole.best().words
    assert model.contexts[0] == ("Counting", [])
    assert model.contexts[-1] == ("Counting", ["two too", "3 too"])
    alone = (rescore_lattice(part, model).best().score for part in parts)
    assert best.score == pytest.approx(sum(alone))


def test_tuning_counts_the_errors_that_rescoring_gives(tmp_path):
    lattice, model = sausage(5), Unmerging()
    lattice = replace(lattice, language=np.full(len(lattice), -1.0))
    write_lattice(lattice, tmp_path / "a.slf")
    truth = rescore_lattice(lattice, model, neural=NeuralSettings(weight=1)).best().text
    assert truth != lattice.best().text
    own = lattice.weights
    tuning = tune_weights(
        tmp_path,
        model,
        {"a": truth},
        language_weights=[own.language_weight],
        insertion_penalties=[own.insertion_penalty],
    )
    errors = dict(
        zip((s.mixture_weights for s in tuning.settings), tuning.trials["a"].errors, strict=True)
    )
    assert errors[0, 1] == 0 < errors[1, 0]


def test_a_spelled_word_keeps_its_price_unless_the_new_model_knows_it():
    weights = Weights(language_weight=1, unknown_log_prob=-4, letter_log_prob=-1)
    lattice = lattice_of((0, 1, "ant", 0), (0, 1, "antt", 0), (1, 2, "</s>", 0), weights=weights)
    model = train_model([["ant", "bee"], ["ant"]], order=2)
    priced, free = (
        {path.text: path.score for path in all_paths(rescore_lattice(each, model))}
        for each in (lattice, replace(lattice, weights=Weights(language_weight=1)))
    )
    assert priced == pytest.approx({"ant": free["ant"], "antt": free["antt"] - 8})


@pytest.mark.parametrize("bad", [{"weight": 1.1}, {"budget": 0.5}, {"budget": np.nan}])
def test_bad_settings(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        NeuralSettings(**bad)


@pytest.mark.xdist_group("torch")
def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    peer = Peer(save_small_model(tmp_path / "small"))
    lattice = lattice_of((0, 1, "ant", 0), (0, 1, "bee", 0), (1, 2, "saw", 0), (2, 3, "</s>", 0))
    write_lattice(lattice, "a.slf")
    write_lattice(lattice, "b.slf")
    wanted = {w: peer(f"Dog. {w.title()} saw.") - peer("Dog.") for w in ("ant", "bee")}
    options = ["rescore", ".", "--lm", "small", "--prompt", "Dog", "--format", "json"]
    weights = ["--neural-weight", "1", "--insertion-penalty", "0", "--language-weight", "1"]
    assert lextree([*options, *weights, "-j", "2"]) == 0
    for result in map(json.loads, capsys.readouterr().out.splitlines()):
        assert result["text"] == f"{max(wanted, key=wanted.get)} saw"
        assert result["score"] == pytest.approx(max(wanted.values()), abs=2e-3)
    (tmp_path / "ref.txt").write_text("a ant saw\nb ant saw\n")
    assert lextree([*options, "--ref", "ref.txt"]) == 0
    assert "--neural-weight" in capsys.readouterr().err
    assert lextree(["rescore", ".", "--prompt", "Dog"]) != 0
    assert "need a neural language model" in capsys.readouterr().err
