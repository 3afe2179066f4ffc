"""What open beams cannot show: that the stack search's pruning drops the right paths."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from _lextree.kernels import lean_kernel
from decoder.stack import phone_lookahead
from decoder.stack.models import FAST_STATES
from decoder.stack.theories import DONE, NO_SLOT, POPPED, WAITING, new_stack, take_slot
from tests.decoder.small_cases import NOISE, SILENCE, RandomModel, small_case
from tests.decoder.stack.test_stack_search import OPEN, new_search, run


@lean_kernel
def _take_slot(stack, margin):
    return take_slot(stack, margin)


def test_a_full_stack_gives_up_a_finished_theory_or_else_its_worst_waiting_one():
    stack = new_stack(4, 1)
    assert [_take_slot(stack, 0.0) for _ in range(4)] == [0, 1, 2, 3]
    stack.theories["status"] = WAITING, WAITING, POPPED, WAITING
    stack.theories["margin"] = -3, -8, -9, -5
    assert (_take_slot(stack, -1.0), _take_slot(stack, -8.5)) == (1, NO_SLOT)
    stack.theories["status"][3] = DONE
    assert _take_slot(stack, -8.5) == 3


def test_the_phone_look_ahead_is_the_best_way_through_a_loop_of_phones():
    case = small_case(0, frames=12)
    hmms, scores, new_phone = case.network.hmms, case.scores, phone_lookahead._NEW_PHONE
    phones, states = range(len(hmms.phones)), range(FAST_STATES)

    @cache
    def spending(time, phone, state):
        heard = [SILENCE, NOISE] if phone == SILENCE else [phone]
        senones = hmms.senones[hmms.triphones[:, heard].ravel(), state]
        return phone_lookahead._SCALE * scores[time, senones].max() + future(time + 1, phone, state)

    def future(time, phone, state):
        if time == len(scores):
            return 0.0
        if state + 1 in states:
            return max(spending(time, phone, state), spending(time, phone, state + 1))
        return max(
            spending(time, phone, state), *(spending(time, p, 0) + new_phone for p in phones)
        )

    stack = new_search(case)
    stack.advance(scores)
    phone_lookahead.look_ahead(stack._window, stack._composites.of_phones, len(scores))
    for time in range(len(scores)):
        expected = np.array([[future(time, phone, state) for state in states] for phone in phones])
        entering = np.array([spending(time, phone, 0) + new_phone for phone in phones])
        best = expected.max()
        np.testing.assert_allclose(stack._window.futures[:, time], expected - best, atol=1e-3)
        np.testing.assert_allclose(stack._window.ahead[time, :-1], entering - best, atol=1e-3)


@cache
def work(settings):
    """Theories extended, and words that the fast match proposed."""
    case, proposed = small_case(0, RandomModel(0, 2), frames=25), []
    stack = new_search(case, settings)
    stack.on_fast_match = lambda _, words: proposed.append(len(words))
    run(stack, case.scores)
    return np.array([stack.popped, sum(proposed)])


@pytest.mark.parametrize(
    "limit", [{"beam": 8}, {"word_beam": 2}, {"max_nodes": 1}, {"max_theories": 1}], ids=str
)
def test_each_limit_cuts_the_work(limit):
    assert (work(replace(OPEN, **limit)) < work(OPEN) / 2).any()


def test_theories_with_one_future_merge_unless_more_sentences_are_wanted():
    case, popped = small_case(0, RandomModel(0, 1), frames=25), []
    stack = new_search(case)
    for nbest in (0, 2, 4):
        run(stack, case.scores, nbest=nbest)
        popped.append(stack.popped)
    assert 1.4 * popped[0] < popped[1] < popped[2] / 1.4
