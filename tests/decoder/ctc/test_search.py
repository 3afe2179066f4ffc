"""With open beams, the CTC search finds what its oracle finds."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest

import lm
from decoder.ctc import CtcBeams, CtcDecoder
from decoder.search import Weights
from lexicon.word_list import Term
from tests.decoder.ctc.cases import random_scores
from tests.decoder.ctc.exhaustive import Script, labellings, sentence_scores
from tests.decoder.small_cases import RandomModel
from tests.lm.formats.kenlm_samples import FOLDER as KENLM_FILES

OPEN = CtcBeams(**{field.name: math.inf for field in fields(CtcBeams)} | {"lattice_beam": 6.0})
# Two words share a spelling, and one is spelled as two.
WORDS = ["a", "ab", "AB", "abc", "ba", "c", "cc", "b-a"]
SCRIPTS = {
    "letters": Script(["<pad>", "|", "A", "B", "C"], [None, " ", "a", "b", "c"]),
    "blank last": Script(["a", "b", "c", " ", "<unk>"], ["a", "b", "c", " ", "", None]),
    "pieces": Script(["▁a", "▁ab", "b", "cc", "▁", "a"], [" a", " ab", "b", "cc", " ", "a", None]),
    "##": Script(["[PAD]", "a", "b", "##b", "##bc", "c"], [None, " a", " b", "b", "bc", " c"]),
    "no spaces": Script(["a", "<blank>", "b", "c"], ["a", None, "b", "c"], has_spaces=False),
}
_rng = np.random.default_rng(0)
TEXT = [_rng.choice(WORDS, _rng.integers(1, 5)).tolist() for _ in range(40)]
CLASSES = {word: str(len(word) % 2) for word in WORDS}


class Called:
    """An n-gram that the search must call, as it calls a user's model."""

    def __init__(self, model):
        self.vocabulary, self.start = model.vocabulary, model.start
        self.score, self.unigrams = model.score, model.unigrams


MODELS = {
    "unigram": lambda: lm.train_model(TEXT, order=1),
    "trigram": lambda: lm.train_model(TEXT),
    "called trigram": lambda: Called(lm.train_model(TEXT)),
    "likely <unk>": lambda: lm.train_model(TEXT, order=2, max_words=5),
    "classes": lambda: lm.train_class_ngram(TEXT, CLASSES),
    "clustered backoff": lambda: lm.train_clustered_backoff(TEXT, CLASSES, cutoff=2),
    "mixture": lambda: lm.Mixture(
        [lm.train_model(TEXT[:9]), lm.train_model(TEXT, order=2)], [1, 2]
    ),
    "added words": lambda: lm.with_words(lm.train_model(TEXT), {"ca": 100}),
    "whole history": lambda: RandomModel(0, None, words=WORDS),
    "forbidding": lambda: RandomModel(1, 3, forbidden=0.3, words=WORDS),
}


def check(seed, script, model, *, closed=False, words=None, **listed):
    rng = np.random.default_rng([seed, len(script.labels)])
    weights = Weights(
        language_weight=rng.uniform(0.1, 1.2),
        insertion_penalty=rng.uniform(-3, 1),
        unknown_log_prob=rng.uniform(-1, 0),
        letter_log_prob=rng.uniform(-1, 0),
    )
    scores = random_scores(rng, 5, len(script.texts))
    options = {"weights": weights, "beams": OPEN, "closed_vocabulary": closed, "words": words}
    found = CtcDecoder(script.labels, model, **options).decode(scores, nbest=4, lattice=True)
    wanted = sentence_scores(scores, script, model, weights, is_open=not closed, **listed)
    wanted = {text.lower(): score for text, score in sorted(wanted.items(), key=lambda x: x[1])}
    best = max(wanted.values())
    assert found.score == pytest.approx(best, abs=1e-4)
    assert wanted[found.text.lower()] == pytest.approx(best, abs=1e-4)
    assert found.lattice.best().score == pytest.approx(best, abs=1e-4)
    for other in found.nbest:  # the lattice promises no path that does not exist
        assert other.score <= wanted[other.text.lower()] + 1e-4
    return found, wanted


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.parametrize("kind", MODELS)
def test_every_kind_of_model_and_script(kind, script):
    model, seed = MODELS[kind](), list(MODELS).index(kind)
    check(seed, SCRIPTS[script], model)
    check(seed + 100, SCRIPTS[script], model, closed=True)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_grammar_closes_the_vocabulary(script, tmp_path):
    (tmp_path / "g.gram").write_text("#JSGF V1.0; grammar g; public <s> = (a | ba | c)+ [ab];")
    for seed in range(3):
        check(seed, SCRIPTS[script], lm.read_grammar(tmp_path / "g.gram"))


@pytest.mark.parametrize("name", ["probing-5", "quantised-5"])
def test_kenlm_files(name):
    script = Script(["<blk>", "▁w", "1", "2", "▁w1", "345"], [None, " w", "1", "2", " w1", "345"])
    check(0, script, lm.load_model(KENLM_FILES / name))


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.parametrize("closed", [False, True])
def test_listed_words_and_overlapping_phrases(script, closed):
    model = lm.train_model([[word for word in line if word != "AB"] or ["a"] for line in TEXT])
    words = ["bb", Term("Zed", sounds_like=["c a", "ab"], weight=2), Term("a", weight=3)]
    words += [Term("a c", weight=9), Term("c c", weight=4), Term("a c c", weight=5)]
    letter = 3 / 6  # of a bonus
    listed = [
        ("bb", ["bb"], 2 * letter),
        ("Zed", ["c a", "ab"], 3 * letter + math.log(2)),
        ("a", ["a"], letter + math.log(9)),
        ("c", ["c"], 0.0),
    ]
    phrases = [
        (tuple(phrase), len(phrase) * letter + math.log(weight))
        for phrase, weight in [("ac", 9), ("cc", 4), ("acc", 5)]
    ]
    for seed in range(4):
        check(
            seed, SCRIPTS[script], model, closed=closed, words=words, listed=listed, phrases=phrases
        )


def test_the_n_best_are_the_oracles():
    model = lm.train_model([[word.lower() for word in line] for line in TEXT], order=2)
    for seed in range(12):
        found, wanted = check(seed, SCRIPTS["letters"], model)
        near = [score for score in wanted.values() if score > found.score - OPEN.lattice_beam]
        scores = [other.score for other in found.nbest][: len(near)]
        assert scores == pytest.approx(sorted(near, reverse=True)[:4], abs=1e-4)


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.parametrize("preset", ["fast", "default", "accurate"])
def test_without_a_model_it_is_greedy(script, preset):
    script = SCRIPTS[script]
    decoder = CtcDecoder(script.labels, preset=preset)
    for seed in range(3):
        scores = random_scores(seed, 60, len(script.texts))
        best = scores.argmax(axis=1)
        spoken = best[np.diff(best, prepend=-1) != 0]
        found = decoder.decode(scores)
        assert found.text.lower().split() == "".join(script.texts[i] or "" for i in spoken).split()
        assert found.score == pytest.approx(scores.max(axis=1).sum(), abs=1e-3)


@pytest.mark.parametrize(
    "narrow",
    [{"beam": 0}, {"label_beam": 0}, {"max_labels": 1}, {"max_active": 1}, {"max_contexts": 1}],
    ids=str,
)
def test_each_beam_prunes_and_leaves_a_true_path(narrow):
    script, model, weights = SCRIPTS["letters"], MODELS["trigram"](), Weights(language_weight=1)
    weights = replace(weights, insertion_penalty=-4, unknown_log_prob=-4)
    pruned, whole = (
        CtcDecoder(script.labels, model, weights=weights, beams=beams)
        for beams in (replace(OPEN, **narrow), OPEN)
    )
    losses = []
    for seed in range(12):
        scores = random_scores(seed, 6, len(script.texts), spread=1.5)
        losses.append(whole.decode(scores).score - pruned.decode(scores).score)
    assert min(losses) > -1e-4 and max(losses) > 0.01


def test_the_oracle_merges_repeats_and_drops_blanks():
    scores = np.log([[0.1, 0.9], [0.2, 0.8], [0.4, 0.6]])
    found = labellings(scores, Script(["_", "a"], [None, "a"]))
    assert {text: math.exp(score) for text, score in found.items()} == pytest.approx(
        {"": 0.1 * 0.2 * 0.4, "a": 0.9 * 0.8 * 0.6, "aa": 0.9 * 0.2 * 0.6}
    )
