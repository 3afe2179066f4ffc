"""The graphs, the Viterbi search and the anchors, against brute force."""

import itertools
import random

import numpy as np
import pytest

from decoder.alignment.anchors import Heard, _longest_rise, find_cuts
from decoder.alignment.ctc import CtcFamily
from decoder.alignment.family import Sound
from decoder.alignment.graph import GARBAGE, with_gaps
from decoder.alignment.viterbi import best_path
from lexicon.spelling import Alphabet
from tests.decoder.alignment.tones import sentences

NEVER = 1000


@pytest.mark.parametrize(
    "labels",
    [["<pad>", "|", "A", "B"], ["<blk>", "▁a", "▁ab", "b", "a"], ["<pad>", "▁", "▁a", "a", "b"]],
)
@pytest.mark.parametrize("seed", range(4))
def test_a_ctc_graph_has_the_best_of_all_paths_that_spell_a_reading(labels, seed):
    passage, texts = (
        [[("ab",), ("aa",)], [("a",), ("a", "a")]],
        {"ab a", "aa a", "ab a a", "aa a a"},
    )
    scores = np.random.default_rng(seed).normal(0, 3, (6, len(labels))).astype(np.float32)

    def spelled(path):
        text = "".join(labels[label] for label, _ in itertools.groupby(path) if label).lower()
        if "|" in labels:
            return text.removeprefix("|").removesuffix("|").replace("|", " ")
        return text[1:].replace("▁", " ") if text.startswith("▁") else ""

    paths = itertools.product(range(len(labels)), repeat=len(scores))
    best = max(scores[range(6), path].sum() for path in paths if spelled(path) in texts)
    graph = CtcFamily(Alphabet(labels)).graph(passage)
    path = best_path(graph, graph.units, scores, NEVER)
    assert spelled(graph.units[path.states]) in texts
    assert path.score == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("skipped", [1, 2, 7, 40])
def test_a_gap_passes_any_number_of_words_at_their_price(skipped):
    family = CtcFamily(Alphabet(["<pad>", "a", "b", "c"]))
    graph = family.graph([[("a",)], *[[("b",)]] * skipped, [("c",)]])
    graph = with_gaps(graph, np.full(skipped + 3, 3.0), np.full(skipped + 2, 0.25))
    heard = [1, *[GARBAGE] * 4, 3]
    scores = np.where(np.arange(GARBAGE, 4) == np.array(heard)[:, None], 0, -99).astype(np.float32)
    path = best_path(graph, graph.units - GARBAGE, scores, NEVER)
    assert graph.units[path.states].tolist() == heard
    assert path.score == -3 - 0.25 * skipped


def test_a_word_is_not_drawn_out_for_ever():
    graph = CtcFamily(Alphabet(["<pad>", "a"])).graph([[("a",)]])
    scores = np.tile(np.float32([-1, 0]), (100, 1))
    for patience, frames in (NEVER, 100), (10, 10):
        assert graph.units[best_path(graph, graph.units, scores, patience).states].sum() == frames


@pytest.mark.parametrize("seed", range(20))
def test_the_longest_rise_is_that_of_dynamic_programming(seed):
    values = random.Random(seed).choices(range(15), k=2 * seed)
    lengths = []
    for value in values:
        lengths.append(
            1 + max((n for n, v in zip(lengths, values, strict=False) if v < value), default=0)
        )
    chain = _longest_rise(np.array(values, np.int32)).tolist()
    assert len(chain) == max(lengths, default=0)
    assert all(a < b and values[a] < values[b] for a, b in itertools.pairwise(chain))


def test_cuts_are_true_in_a_text_that_repeats_itself_a_hundred_times():
    words = " ".join(sentences(4) * 100).split()
    heard = Heard()
    heard.extend([Sound(word, 50 * at, 50 * at + 40) for at, word in enumerate(words)], 0)
    cuts = find_cuts(words, heard, 100.0)
    assert len(cuts) > len(words) / 32
    assert all(frame == 50 * word - 5 for word, frame in cuts)
