import math

import numpy as np
import pytest

from _lextree.errors import InputError
from decoder.lookahead.lm_lookahead import LmLookahead
from decoder.tree import Beams, TreeSearch
from lm.interface import Successors
from tests.decoder.exhaustive import decode
from tests.decoder.small_cases import FlatModel, RandomModel, small_case

OPEN = Beams(**dict.fromkeys(vars(Beams()), math.inf) | {"lattice_beam": 15.0})


def search(case, beams=OPEN, block=None, **options):
    tree = TreeSearch(case.network, case.language_model, case.weights, beams)
    return run(tree, case.scores, block, **options)


def run(tree, scores, block=None, **options):
    tree.start()
    for start in range(0, len(scores), block or 1000):
        tree.advance(scores[start : start + (block or 1000)])
    return tree.finish(**options)


def frames(transcript):
    return tuple((round(word.start * 100), round(word.end * 100)) for word in transcript.words)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("seed", range(12))
def test_open_beams_find_what_the_exhaustive_decoder_finds(seed, order):
    case = small_case(seed, RandomModel(seed, order, forbidden=0.3 * (seed % 3 == 0)))
    case = case._replace(scores=case.scores[: 28 - 4 * order])  # the oracle is slow with trigrams
    (expected,), found = decode(case), search(case)
    assert found.text == expected.text
    assert found.score == pytest.approx(expected.score, abs=1e-3)
    assert frames(found) == expected.frames


@pytest.mark.parametrize("seed", range(5))
def test_the_lattice_holds_the_best_path_and_only_real_paths(seed):
    case = small_case(seed, RandomModel(seed, 3), frames=15)
    found = search(case, lattice=True, nbest=5)
    assert found.lattice.best().words == found.words
    assert found.lattice.best().score == pytest.approx(found.score, abs=1e-3)
    exact = {sentence.text: sentence.score for sentence in decode(case, n=10)}
    assert len(found.nbest) > 1
    for sentence in found.nbest:
        assert sentence.score <= exact.get(sentence.text, min(exact.values())) + 1e-3


def test_a_tie_between_homophones_goes_the_same_way_in_the_lattice():
    for seed in range(24):
        found = search(small_case(seed, FlatModel(seed), frames=40), lattice=True)
        assert found.lattice.best().text == found.text


def test_paths_that_merged_stay_in_the_lattice():
    # With no history every path merges, so any second sentence is one that lost a merge.
    hits = 0
    for seed in range(8):
        case = small_case(seed, RandomModel(seed, 1), frames=15)
        second = decode(case, n=2)[1]
        hits += search(case, nbest=2).nbest[1].score == pytest.approx(second.score, abs=1e-3)
    assert hits >= 6


@pytest.mark.parametrize("block", [1, 7, 64])
def test_block_length_does_not_matter(block):
    case = small_case(2, frames=150)
    narrow = Beams(beam=12, word_beam=9, context_beam=5, max_active=40, max_contexts=2)
    assert search(case, narrow, block) == search(case, narrow)


@pytest.mark.parametrize("block", [3, 30, 290])
def test_the_caller_may_overwrite_a_block_once_it_is_taken(block):
    case = small_case(0, RandomModel(0, 3), frames=2 * 290)
    tree = TreeSearch(case.network, case.language_model, case.weights, OPEN)
    for start in range(0, len(case.scores), block):
        tree.advance(lent := case.scores[start : start + block].astype(np.float32))
        lent[:] = 0
    assert tree.finish() == search(case, block=1)


def test_an_utterance_does_not_depend_on_those_before(monkeypatch):
    case = small_case(4, Listing(4), frames=120)
    narrow = Beams(beam=12, word_beam=9)
    alone = search(case, narrow)
    tree = TreeSearch(case.network, case.language_model, case.weights, narrow)
    run(tree, case.scores[::-1])
    assert run(tree, case.scores) == alone
    monkeypatch.setattr(LmLookahead, "MEMORY", 0)
    assert run(tree, case.scores) == alone


class Listing(RandomModel):
    """Lists true probabilities for half of the words, and backs off to the start state."""

    def successors(self, states):
        words = np.arange(3, len(self.vocabulary), 2)
        log_probs = np.concatenate([self._distributions[state][words] for state in states])
        backoffs = np.where(states == self.start(), -(2**63), self.start())
        offsets = np.arange(len(states) + 1) * len(words)
        return Successors(offsets, np.tile(words, len(states)), log_probs, -states / 10, backoffs)


@pytest.mark.parametrize("seed", range(4))
def test_look_ahead_enters_no_score(seed):
    case = small_case(seed, Listing(seed, 3, forbidden=0.2))
    assert search(case).score == pytest.approx(decode(case)[0].score, abs=1e-3)


@pytest.mark.parametrize(
    "limit",
    [{"beam": 8}, {"word_beam": 2}, {"max_active": 20}, {"max_contexts": 1}, {"context_beam": 1}],
)
def test_each_limit_cuts_the_work(limit):
    case = small_case(0, RandomModel(0, 3), frames=60)
    work = []
    for beams in (OPEN, Beams(**vars(OPEN) | limit)):
        tree = TreeSearch(case.network, case.language_model, case.weights, beams)
        run(tree, case.scores)
        work.append(tree.statistics.active_hmms)
    assert work[1] < work[0] / 2


@pytest.mark.parametrize("length", [0, 1, 2])
def test_too_few_frames_for_a_word_give_an_empty_transcript_and_a_lattice(length):
    case = small_case(0, frames=length)
    found = search(case, lattice=True)
    assert found.text == found.lattice.best().text == ""
    assert math.isfinite(found.score)


def test_with_no_path_at_a_word_end_the_best_partial_result_is_returned():
    case = small_case(0, frames=80)
    greedy = Beams(beam=4, word_beam=4, max_active=3)
    for length in range(60, 80):
        found = search(case._replace(scores=case.scores[:length]), greedy, lattice=True)
        assert math.isfinite(found.score)
        assert found.lattice.best().score >= found.score - 1e-3
    assert found.words


def test_partial_results_lead_up_to_the_final_one():
    case = small_case(6, frames=200)
    tree = TreeSearch(case.network, case.language_model, case.weights, OPEN)
    tree.advance(case.scores)
    partial = tree.partial()
    assert partial.words[:3] == tree.finish().words[:3] != ()


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_scores_that_are_not_finite_end_the_paths_and_nothing_else(value):
    case = small_case(0, frames=80)
    case.scores[40] = value
    assert all(word.end <= 0.42 for word in search(case, Beams(max_active=10)).words)


def test_scores_of_the_wrong_width_are_refused():
    case = small_case(0)
    with pytest.raises(InputError, match="60 senones"):
        search(case._replace(scores=case.scores[:, :-1]))


def test_a_model_that_skips_queries_is_caught_before_the_kernel():
    class Short(RandomModel):
        def score(self, states, words):
            return tuple(answer[1:] for answer in super().score(states, words))

    with pytest.raises(InputError, match="Short gave the shape"):
        search(small_case(0, Short(0)))


def test_a_cycle_of_backoffs_is_caught():
    class Circular(Listing):
        def successors(self, states):
            return super().successors(states)._replace(backoff_states=states)

    with pytest.raises(InputError, match="Circular"):
        search(small_case(0, Circular(0)))
