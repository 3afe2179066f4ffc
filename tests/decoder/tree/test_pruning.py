"""What open beams cannot show: that pruning drops the right paths, and that pools may grow."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from _lextree import pools
from _lextree.kernels import lean_kernel
from decoder.tree import Beams, TreeSearch, phone_lookahead
from decoder.tree.graph import build_graph, pair_width
from decoder.tree.heaps import enter
from decoder.tree.state import CONTROL, PLACE, new_state, token_dtype
from tests.decoder.recordings import card_samples, default_recognizer
from tests.decoder.small_cases import RandomModel, small_case
from tests.decoder.tree.test_tree_search import OPEN, Listing, run, search


@lean_kernel
def _offer(tokens, used, control, heap, context, score):
    index = enter(tokens, used[0], control[0], heap[0], context, score, score)
    if index >= 0:
        tokens[index].context, tokens[index].merit, tokens[index].scores[0] = context, score, score


def test_a_full_heap_keeps_the_best_path_of_each_of_the_best_contexts():
    rng, case = np.random.default_rng(0), small_case(0)
    state = new_state(case.network, build_graph(case.network), case.weights, Beams())
    for _ in range(20):
        tokens, used = np.zeros(3, token_dtype(4)), np.zeros_like(state.used)
        control, heap, best = np.zeros(1, CONTROL), np.array([(pools.NONE, 0)], PLACE), {}
        control["max_contexts"], control["context_beam"] = len(tokens), 100
        for context, score in zip(rng.integers(8, size=30), rng.random(30, "f4"), strict=True):
            _offer(tokens, used, control, heap, context, score)
            best[context] = max(score, best.get(context, 0))
        expected = sorted(best.items(), key=lambda item: item[1])[-3:]
        assert np.sort(tokens, order="merit")[["context", "merit"]].tolist() == expected


def test_the_phone_look_ahead_is_the_best_way_through_a_loop_of_phones():
    case = small_case(0, frames=phone_lookahead.STRIDE + phone_lookahead.HORIZON)
    hmms, scale = case.network.hmms, phone_lookahead._SCALE
    phones, states = range(len(hmms.phones)), hmms.senones.shape[1]

    @cache
    def spending(frame, phone, state, following):
        """The best score from this frame on, if it is spent in that state."""
        if frame == len(case.scores):
            return 0.0
        senones = hmms.senones[[phone, *hmms.triphones[:, phone].ravel()], state]
        return scale * case.scores[frame, senones].max() + after(frame, phone, state, following)

    def after(frame, phone, state, following):
        if frame == len(case.scores) - 1:
            return 0.0
        stay, move = scale * hmms.transitions[hmms.transition_ids[phone], state, :2]
        if state + 1 < states:
            move += spending(frame + 1, phone, state + 1, following)
        else:
            move += phone_lookahead._PHONE_PENALTY
            move += max(spending(frame + 1, next_one, 0, phones) for next_one in following)
        return max(stay + spending(frame + 1, phone, state, following), move)

    lookahead = phone_lookahead.PhoneLookahead(hmms)
    lookahead.take(case.scores[:5])
    lookahead.take(case.scores[5:])
    lookahead.rate()
    for frame, phone, column in np.ndindex(phone_lookahead.STRIDE, len(phones), len(phones) + 1):
        following = (column,) if column in phones else phones
        expected = [spending(frame + 1, phone, 0, following)]
        expected += [after(frame, phone, state, following) for state in range(states)]
        found = lookahead.futures[frame, :, phone * pair_width(len(phones)) + column]
        assert found == pytest.approx(expected, abs=1e-3)


def test_the_histogram_keeps_nearly_as_many_hmms_as_it_may():
    case = small_case(0, RandomModel(0, 3), frames=200)
    beams, kept = replace(OPEN, beam=60, max_active=30), []
    tree = TreeSearch(case.network, case.language_model, case.weights, beams)
    emit = tree._emit
    tree._emit = lambda *given: (emit(*given), kept.append(tree._state.used["tokens"][0]))[0]
    run(tree, case.scores)
    assert max(kept[:-1]) <= 30
    assert np.median(kept) >= 25


def shortfalls(lattice, weights):
    """How far the best path through each link is below the best of all."""
    is_word = np.array([label not in {*lattice.fillers, "</s>"} for label in lattice.labels])
    scores = lattice.acoustic + weights.language_weight * lattice.language
    scores -= weights.insertion_penalty * is_word[lattice.words]
    links = sorted(zip(lattice.sources, lattice.targets, scores, strict=True))
    before, after = np.full((2, len(lattice.times)), -np.inf)
    before[0] = after[-1] = 0
    for source, target, score in links:
        before[target] = max(before[target], before[source] + score)
    for source, target, score in reversed(links):
        after[source] = max(after[source], score + after[target])
    return before[-1] - (before[lattice.sources] + scores + after[lattice.targets])


def test_the_lattice_beam_is_how_far_a_link_may_fall_short(monkeypatch):
    case = small_case(1, RandomModel(1, 3))
    wide, narrow = (search(case, replace(OPEN, lattice_beam=b), lattice=True) for b in (15, 4))
    close = [one.text for one in wide.lattice.nbest(50) if one.score > wide.score - 4]
    assert [one.text for one in narrow.lattice.nbest(len(close))] == close != [wide.text]
    assert 3 < shortfalls(narrow.lattice, case.weights).max() < 4.001
    assert 14 < shortfalls(wide.lattice, case.weights).max() < 15.001
    monkeypatch.setattr("decoder.tree.results.MAX_LINKS", len(wide.lattice.words) // 3)
    capped = search(case, lattice=True).lattice
    assert capped.best().text == wide.text
    assert len(capped.words) < len(wide.lattice.words) / 2


def test_pools_that_start_small_grow_and_lose_nothing(monkeypatch):
    case = small_case(3, Listing(3, 2), frames=40)
    expected = search(case)
    monkeypatch.setattr("decoder.tree.state.with_room", lambda state, _: pools.with_room(state, 1))
    monkeypatch.setattr("decoder.lookahead.lm_lookahead._FIRST_ROOM", 0)
    monkeypatch.setattr("decoder.tree.search._KEPT_ENDS", 0)
    tree = TreeSearch(case.network, case.language_model, case.weights, OPEN)
    room = len(tree._state.ends)
    assert run(tree, case.scores) == run(tree, case.scores) == expected
    assert len(tree._state.ends) > 4 * room


def test_the_default_beams_find_a_wide_searchs_path_with_little_work(sphinx_testdata):
    recognizer = default_recognizer()
    blocks = recognizer.model.score(card_samples(sphinx_testdata, "002"))
    scores = np.concatenate([block.copy() for block in blocks])
    wide = Beams(beam=130, word_beam=95, context_beam=60, max_active=4000, max_contexts=32)
    tree = recognizer.new_search()
    expected = run(TreeSearch(recognizer.network, recognizer.lm, beams=wide), scores)
    assert run(tree, scores).score == pytest.approx(expected.score, abs=0.01)
    frames, hmms, queries = tree.statistics
    assert hmms < 520 * frames
    assert queries < 11 * frames

    hasty = recognizer.new_search()
    hasty._state.control["exit_beam"] = np.inf  # paths leave their HMMs at any time
    run(hasty, scores)
    assert hasty.statistics.active_hmms > 1.02 * hmms
