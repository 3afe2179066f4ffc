from dataclasses import replace

import jiwer
import numpy as np
import pytest

from _lextree.errors import InputError
from decoder.lattice import empty_lattice, join_lattices, oracle_errors
from decoder.lattice.confidence import word_posteriors
from decoder.transcript import Word
from tests.decoder.lattice.listing import all_paths, assert_same_paths, lattice_of, random_lattice

seeds = pytest.mark.parametrize("seed", range(12))


def errors(reference, hypothesis):
    counts = jiwer.process_words(f"x {reference}", f"x {hypothesis}")
    return counts.substitutions + counts.deletions + counts.insertions


def probabilities(lattice, paths):
    weights = np.exp([path.score / lattice.weights.language_weight for path in paths])
    return weights / weights.sum()


@seeds
def test_best_and_nbest_equal_the_listing(seed):
    lattice = random_lattice(seed)
    expected = {}
    for path in all_paths(lattice):
        expected.setdefault(path.text, path.score)
    found = lattice.nbest(10_000)
    assert [each.text for each in found] == list(expected)
    assert [each.score for each in found] == pytest.approx(list(expected.values()))
    assert lattice.nbest(3) == found[:3]
    assert lattice.best() == found[0]


def test_nbest_is_quick_when_every_path_ties():
    links = [(node, node + 1, word, 0) for node in range(200) for word in ("a", "b", "<sil>")]
    lattice = lattice_of(*links, (200, 201, "</s>", 0))
    found = lattice.nbest(20)
    assert len({each.text for each in found}) == 20
    assert found[0] == lattice.best()


@seeds
def test_posteriors_equal_the_listing(seed):
    lattice = random_lattice(seed)
    paths, expected = all_paths(lattice), np.zeros(len(lattice))
    for path, probability in zip(paths, probabilities(lattice, paths), strict=True):
        expected[list(path.links)] += probability
    np.testing.assert_allclose(lattice.posteriors(), expected, atol=1e-12)


@seeds
def test_a_word_posterior_sums_the_links_at_its_best_moment(seed):
    lattice = random_lattice(seed)
    words, posteriors = (*lattice.best().words, Word("absent", 0, 1)), lattice.posteriors()
    labels = np.array(lattice.labels)[lattice.words]
    starts, ends = lattice.times[lattice.sources], lattice.times[lattice.targets]
    expected = [
        max(
            posteriors[(labels == word.word) & (starts <= moment) & (moment < ends)].sum()
            for moment in np.arange(word.start, word.end, 0.125)
        )
        for word in words
    ]
    assert word_posteriors(lattice, words, posteriors) == pytest.approx(expected, abs=1e-9)


def test_confidence_falls_as_a_rival_gains():
    def confidence(rival):
        lattice = lattice_of((0, 1, "a", 0), (0, 1, "b", rival), (1, 2, "</s>", 0))
        return lattice.with_confidence(lattice.best()).words[0].confidence

    assert 1 > confidence(-20) > confidence(-2) > confidence(-0.1) > 0


@seeds
def test_pruning_keeps_the_links_of_the_paths_within_the_beam(seed):
    lattice = random_lattice(seed)
    paths = all_paths(lattice)
    for beam in (0, 5):
        close = [path for path in paths if path.score >= paths[0].score - beam]
        pruned = lattice.prune(beam)
        assert len(pruned) == len({link for path in close for link in path.links})
        assert_same_paths(all_paths(pruned)[: len(close)], close)


@seeds
def test_oracle_equals_the_listing(seed):
    lattice, rng = random_lattice(seed), np.random.default_rng(seed)
    texts = {path.text for path in all_paths(lattice)}
    for length in (0, 3, 8):
        reference = " ".join(rng.choice(["ant", "bee", "cat", "gnu"], length))
        assert oracle_errors(lattice, reference) == min(errors(reference, text) for text in texts)


def test_oracle_counts_words_as_wer_does():
    lattice = lattice_of((0, 1, "Well-Known", 0), (1, 2, "<sil>", 0), (2, 3, "</s>", 0))
    assert oracle_errors(lattice, "well known.") == 0
    assert oracle_errors(lattice, "well known.", verbatim=True) == 2


def test_consensus_may_be_no_path_of_the_lattice():
    sentences = {"a b c": 0.4, "a d x": 0.3, "a d y": 0.3}
    links = []
    for branch, (text, probability) in enumerate(sentences.items()):
        nodes = (0, 1 + branch, 4 + branch, 7)
        links += zip(nodes, nodes[1:], text.split(), (np.log(probability), 0, 0), strict=False)
    lattice = lattice_of(*links, (7, 8, "</s>", 0))
    assert (lattice.best().text, lattice.consensus().text) == ("a b c", "a d c")


def test_consensus_lowers_the_expected_errors():
    gains = []
    for seed in range(20):
        lattice = random_lattice(seed, nodes=7)
        paths, consensus = all_paths(lattice), lattice.consensus()
        saved = [errors(p.text, paths[0].text) - errors(p.text, consensus.text) for p in paths]
        gains.append(probabilities(lattice, paths) @ saved)
        times = [time for word in consensus.words for time in (word.start, word.end)]
        assert times == sorted(times)
    assert np.mean(gains) > 0.01  # only on average, since what it minimises is an upper bound


def test_joined_lattices_keep_their_words_and_times():
    first = random_lattice(1)
    parts = [first, empty_lattice(1.0), replace(random_lattice(3), weights=first.weights)]
    offsets = [0.5, 20.0, 40.0]
    joined = join_lattices(parts, offsets)
    expected = [
        Word(word.word, word.start + offset, word.end + offset)
        for part, offset in zip(parts, offsets, strict=True)
        for word in part.best().words
    ]
    assert list(joined.best().words) == expected
    assert joined.best().score == pytest.approx(sum(part.best().score for part in parts))
    assert joined.consensus().text.split() == [w.word for p in parts for w in p.consensus().words]


def test_the_empty_lattice_answers_everything():
    lattice = empty_lattice()
    results = [lattice.with_confidence(lattice.best()), lattice.consensus(), *lattice.nbest(5)]
    assert [result.words for result in results] == [(), (), ()]
    assert oracle_errors(lattice, "two words") == 2


@pytest.mark.parametrize(
    ("column", "value"),
    [("targets", 0), ("targets", 99), ("sources", -1), ("words", 99), ("acoustic", np.nan)],
)
def test_arrays_that_would_mislead_a_kernel_are_refused(column, value):
    lattice = random_lattice(0)
    broken = getattr(lattice, column).copy()
    broken[3] = value
    with pytest.raises(InputError):
        replace(lattice, **{column: broken})
