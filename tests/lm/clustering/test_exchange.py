import logging
import math

import numpy as np
import pytest

from _lextree.errors import InputError
from _lextree.kernels import vector_kernel
from lm.clustering import cluster_words, two_sided
from lm.clustering import exchange as exchange_module
from lm.clustering.bigrams import FIRST
from lm.clustering.entropy import xlogx
from lm.clustering.exchange import exchange, refine
from lm.clustering.moves import Choices
from lm.clustering.one_sided import OneSidedExchange
from lm.clustering.two_sided import TwoSidedExchange
from tests.lm.clustering import cases

KINDS = pytest.mark.parametrize(
    ("kind", "likelihood"),
    [
        (TwoSidedExchange, cases.two_sided_likelihood),
        (OneSidedExchange, cases.one_sided_likelihood),
    ],
)
METHODS = pytest.mark.parametrize("method", ["two-sided", "one-sided"])


@vector_kernel
def _xlogx(x):
    return xlogx(x)


def test_xlogx_is_as_exact_as_the_c_library():
    for x in [*range(1, 300), *np.geomspace(300, 2**31, 300).round()]:
        assert _xlogx(float(x)) == pytest.approx(x * math.log(x), rel=1e-14)
    assert _xlogx(0.0) == 0


@KINDS
@pytest.mark.parametrize(("seed", "listed_counts"), [(0, 1 << 18), (1, 8), (2, 1)])
def test_each_move_is_the_best_and_gains_what_it_says(
    kind, likelihood, seed, listed_counts, monkeypatch
):
    monkeypatch.setattr(two_sided, "_LISTED_COUNTS", listed_counts)
    (tokens, vocabulary), bigrams = cases.random_corpus(seed)
    size = FIRST + 5
    classes = np.random.default_rng(seed).integers(FIRST, size, len(vocabulary), np.int32)
    classes[:FIRST] = range(FIRST)
    state = kind(bigrams, classes, size)
    for word in [*range(FIRST, len(vocabulary))] * 2:
        trials = [[*classes[:word], target, *classes[word + 1 :]] for target in range(FIRST, size)]
        state.move(np.array([word]), Choices(np.full(size, FIRST), np.full(size, size)))
        assert state.log_likelihood == pytest.approx(likelihood(tokens, classes), abs=1e-8)
        best = max(likelihood(tokens, trial) for trial in trials)
        assert state.log_likelihood == pytest.approx(best, abs=1e-4)


@KINDS
@pytest.mark.parametrize("staged", [False, True])
def test_passes_never_make_it_worse_and_fill_every_class(kind, likelihood, staged):
    (tokens, _), bigrams = cases.random_corpus(7, words=150, sentences=400)
    classes, perplexities = exchange(kind, bigrams, 27, staged=staged)
    assert perplexities == sorted(perplexities, reverse=True)
    expected = math.exp(-likelihood(tokens, classes) / len(cases.pairs_of(tokens)))
    assert perplexities[-1] == pytest.approx(expected)
    assert set(classes[FIRST:]) == set(range(FIRST, FIRST + 27))


@KINDS
def test_a_word_stays_among_its_choices(kind, likelihood):
    (_, vocabulary), bigrams = cases.random_corpus(1)
    words = np.arange(FIRST, len(vocabulary))
    before = np.append(range(FIRST), FIRST + words % 4).astype(np.int32)
    state = kind(bigrams, before.copy(), 7)
    state.move(words, Choices(np.array([0, 1, 2, 3, 3, 5, 5]), np.array([1, 2, 3, 5, 5, 7, 7])))
    assert (state.classes != before).any()
    assert ((state.classes < 5) == (before < 5)).all()


@METHODS
@pytest.mark.parametrize("classes", [4, 16])
@pytest.mark.parametrize("seed", range(3))
def test_planted_classes_are_recovered(method, classes, seed):
    text = cases.planted_sentences(seed, classes, members=3)
    found = cluster_words(text, classes, method=method)
    assert cases.groups(found) == cases.groups({word: word[0] for word in found})


@METHODS
def test_stages_subdivide_the_planted_classes(method):
    found = cluster_words(cases.planted_sentences(0), 16, method=method, staged=True)
    assert [len({word[0] for word in group}) for group in cases.groups(found)] == [1] * 16


@METHODS
def test_staging_goes_from_coarse_classes_to_their_subclasses_to_free_moves(method, monkeypatch):
    stages, improve = [], exchange_module._improve

    def record(state, *arguments):
        perplexities = improve(state, *arguments)
        stages.append(dict(enumerate(state.classes[FIRST:].tolist())))
        return perplexities

    monkeypatch.setattr(exchange_module, "_improve", record)
    cluster_words(cases.random_corpus(7, 150, 400)[0], 24, method=method, staged=True)
    coarse, fine, free = stages
    assert [len(cases.groups(stage)) for stage in stages] == [3, 24, 24]
    assert len({(fine[word], coarse[word]) for word in fine}) == 24
    assert len({(free[word], coarse[word]) for word in free}) > 24


def test_a_random_start_places_no_word():
    _, bigrams = cases.random_corpus(7, words=150, sentences=400)
    placed, random = (
        exchange(TwoSidedExchange, bigrams, 100, passes=0, random_start=flag).classes
        for flag in (False, True)
    )
    assert len(set(random[FIRST:])) < len(set(placed[FIRST:])) == 100


@KINDS
def test_refining_improves_a_partition_and_keeps_its_size(kind, likelihood):
    (tokens, vocabulary), bigrams = cases.random_corpus(1)
    before = np.append(range(FIRST), FIRST + np.arange(len(vocabulary) - FIRST) % 4).astype(
        np.int32
    )
    after = refine(kind, bigrams, before)
    assert likelihood(tokens, after) > likelihood(tokens, before)
    assert set(after) == set(before)


@KINDS
def test_clustering_ends_when_it_gains_no_more_or_runs_out_of_passes(kind, likelihood):
    _, bigrams = cases.random_corpus(7, words=150, sentences=400)
    *_, earlier, before, last = perplexities = exchange(kind, bigrams, 27).perplexities
    assert last > before * (1 - 1e-4) and before < earlier * (1 - 1e-4)
    assert exchange(kind, bigrams, 27, passes=2).perplexities == perplexities[:2]


def test_the_seed_decides_the_result():
    corpus, _ = cases.random_corpus(2, words=100, sentences=200)
    first, again, other = (cluster_words(corpus, 6, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@METHODS
def test_one_class_and_more_classes_than_words(method, caplog):
    text = [["a", "b", "c"], ["c", "a"]]
    assert set(cluster_words(text, 1, method=method).values()) == {"0"}
    assert len(set(cluster_words(text, 10**9, method=method).values())) == 3
    assert "only 3 words" in caplog.text


def test_the_objective_is_reported_after_each_pass(caplog):
    with caplog.at_level(logging.INFO, "lextree"):
        cluster_words(cases.random_corpus(0)[0], 4)
    assert "pass 1: perplexity" in caplog.text
    assert "pass 2: perplexity" in caplog.text


def test_what_cannot_fit_is_refused():
    with pytest.raises(InputError, match=r"would need .* GB"):
        exchange(TwoSidedExchange, cases.random_corpus(0)[1], 10**7)


@pytest.mark.parametrize("options", [{"classes": 0}, {"passes": 0}, {"seed": -1}, {"method": "x"}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        cluster_words([["a", "b"]], **options)
