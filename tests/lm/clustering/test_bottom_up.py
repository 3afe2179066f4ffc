from itertools import combinations

import numpy as np
import pytest

from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.errors import InputError
from lm.clustering import WordTree, build_word_tree, read_class_map
from lm.clustering.bigrams import FIRST
from lm.clustering.merging import WAITING, Window
from tests.lm.clustering import cases

VARIANTS = [
    {"method": "brown"},
    {"method": "brown", "window": 8},
    {"method": "reciprocal"},
    {"method": "reciprocal", "window": 8},
    {"method": "reciprocal", "range_divisor": 2},
    {"method": "reciprocal", "loss_ratio": 1.2},
]


def merge_losses(tokens, classes):
    """By brute force, for each two classes of ordinary words."""
    before = cases.two_sided_likelihood(tokens, classes)
    return {
        (a, b): before - cases.two_sided_likelihood(tokens, [a if c == b else c for c in classes])
        for a, b in combinations(sorted(set(classes[FIRST:])), 2)
    }


def classes_at(tree, level):
    names = tree.cut(level=level)
    return [0, 1, 2, *(FIRST + int(names[word]) for word in tree.words)]


@pytest.mark.parametrize("seed", range(3))
def test_every_loss_equals_the_objective_recomputed(seed):
    (tokens, vocabulary), bigrams = cases.random_corpus(seed, words=14, sentences=40)
    rng, window = np.random.default_rng(seed), Window(bigrams, 5)
    for word in range(FIRST, len(vocabulary)):
        window.admit(word)
        slots = window.slots.tolist()
        expected = {p: loss for p, loss in merge_losses(tokens, slots).items() if WAITING not in p}
        assert np.isfinite(window.losses).sum() == 2 * len(expected)
        for (one, other), loss in expected.items():
            assert window.losses[one, other] == pytest.approx(loss, abs=1e-8)
        assert window.log_likelihood() == pytest.approx(cases.two_sided_likelihood(tokens, slots))
        if len(window) == 5:
            window.merge(*list(expected)[rng.integers(len(expected))])


@pytest.mark.parametrize(
    "options", [variant for variant in VARIANTS if "window" not in variant], ids=str
)
def test_each_level_merges_the_pairs_that_its_rule_names(options):
    corpus, _ = cases.random_corpus(4, words=12, sentences=80)
    tree = build_word_tree(corpus, **options)
    for level in range(tree.height):
        now, then = classes_at(tree, level), classes_at(tree, level + 1)
        losses = merge_losses(corpus.tokens, now)
        nearest = {c: min((p for p in losses if c in p), key=losses.get) for c in now[FIRST:]}
        mutual = {
            pair: losses[pair] for pair in losses if nearest[pair[0]] == nearest[pair[1]] == pair
        }
        least, most = min(mutual.values()), max(mutual.values())
        if options["method"] == "brown":
            most = least
        most = (least + most) / 2 if "range_divisor" in options else most
        most = 1.2 * least if "loss_ratio" in options else most
        merged = {(a, b) for a, b in losses if then[now.index(a)] == then[now.index(b)]}
        assert merged == {pair for pair, loss in mutual.items() if loss <= most}


@pytest.mark.parametrize("threshold", [{"range_divisor": 2}, {"loss_ratio": 1.2}], ids=str)
def test_a_threshold_holds_merges_back(threshold):
    corpus, _ = cases.random_corpus(4, words=40, sentences=200)
    free, held = (build_word_tree(corpus, method="reciprocal", **o) for o in ({}, threshold))
    assert free.height < held.height < len(held.words) - 1


@pytest.mark.parametrize(
    ("options", "merges"),
    [
        ({}, 2),
        ({"start_threshold": 0.5}, 1),
        ({"start_threshold": 50}, 3),
        ({"negligible_loss": 0}, 1),
    ],
    ids=str,
)
def test_the_start_threshold_serves_while_the_least_loss_is_negligible(options, merges):
    # After x or y, a and b stand alike, c and d nearly so, and e and f less so.
    after = {"a": (9, 9), "b": (9, 9), "c": (30, 0), "d": (30, 1), "e": (0, 40), "f": (4, 40)}
    text = [
        [v, w] for w, ns in after.items() for v, n in zip("xy", ns, strict=True) for _ in range(n)
    ]
    tree = build_word_tree(text, method="reciprocal", loss_ratio=5, **options)
    pairs = [group for group in cases.groups(tree.cut(level=1)) if len(group) > 1]
    assert sorted(map(sorted, pairs)) == [["a", "b"], ["c", "d"], ["e", "f"]][:merges]


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_planted_classes_are_recovered(options):
    found = build_word_tree(cases.planted_sentences(0), **options).cut(4)
    assert cases.groups(found) == cases.groups({word: word[0] for word in found})


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_cuts_nest_and_paths_name_them(options):
    tree = build_word_tree(cases.random_corpus(0)[0], **options)
    for count in range(2, len(tree.words)):
        coarse, fine = tree.paths(count), tree.paths(count + 1)
        assert len(set(coarse.values())) == count
        assert cases.groups(coarse) == cases.groups(tree.cut(count))
        assert all(fine[word].startswith(coarse[word]) for word in tree.words)
    assert len(cases.groups(tree.cut(level=0))) == len(tree.words)
    assert len(cases.groups(tree.cut(level=tree.height))) == 1


@pytest.mark.parametrize("method", ["brown", "reciprocal"])
def test_words_enter_a_window_by_frequency(method):
    tree = build_word_tree(cases.random_corpus(0)[0], method=method, window=4)
    assert list(tree.counts) == sorted(tree.counts, reverse=True)
    assert tree.merges[tree.levels == 1].max() <= 5


def test_the_window_stays_full_while_words_wait():
    tree = build_word_tree(cases.planted_sentences(0, 16), method="reciprocal", window=40)
    assert np.bincount(tree.levels)[1:4].max() == 1 + 40 // 4


def test_rare_words_stay_together_and_apart():
    tree = build_word_tree(cases.random_corpus(0)[0], method="reciprocal", min_count=6)
    rare = frozenset(word for word, count in zip(tree.words, tree.counts, strict=True) if count < 6)
    assert 1 < len(rare) < len(tree.words) - 5
    assert all(rare in cases.groups(tree.cut(count)) for count in range(2, 7))


def test_one_word_makes_a_tree():
    assert build_word_tree([["a"]]).paths(5) == {"a": "0"}


def test_a_saved_tree_and_written_paths_read_back(tmp_path):
    tree = build_word_tree(cases.random_corpus(0)[0])
    tree.save(tmp_path / "tree")
    WordTree.load(tmp_path / "tree").write_paths(tmp_path / "paths", 7)
    assert read_class_map(tmp_path / "paths") == tree.paths(7)


@pytest.mark.parametrize("part", ["words", "counts", "leaves", "merges", "levels"])
def test_an_inconsistent_tree_is_refused(tmp_path, part):
    build_word_tree(cases.random_corpus(0)[0]).save(tmp_path / "tree")
    version, (_, arrays) = read_bundle(tmp_path / "tree", "word tree", 1)
    damaged = Bundle({}, {**arrays, part: arrays[part][:-5]})
    write_bundle(tmp_path / "damaged", "word tree", version, damaged)
    with pytest.raises(InputError, match="damaged"):
        WordTree.load(tmp_path / "damaged")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"min_count": 99}, "lower the minimum count"),
        ({"window": 0}, "window must be"),
        ({"method": "reciprocal", "start_threshold": 2}, "need a loss ratio"),
        ({"method": "reciprocal", "loss_ratio": 2, "negligible_loss": -1}, "negligible loss must"),
        ({"loss_ratio": 2}, "only the reciprocal"),
        ({"method": "reciprocal", "loss_ratio": 2, "range_divisor": 2}, "only one"),
        ({"method": "reciprocal", "loss_ratio": float("nan")}, "loss ratio must be"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        build_word_tree([["a", "b"]], **options)


def test_a_window_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match=r"would need .* GB"):
        build_word_tree([[f"w{index}" for index in range(400_000)]], window=10**6)
