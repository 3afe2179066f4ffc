"""The best theory so far: what a partial result shows, and where a stalled search starts again."""

import numpy as np

from _lextree.kernels import lean_kernel
from decoder.stack.theories import WAITING, Group, Stack
from decoder.stack.traceback import SEED, Traceback, link_end
from decoder.stack.window import Window, ring

_PROGRESS = 2.0  # the nats of margin that a leader gives up to be one frame further on

LEADER = np.dtype(
    [("node", "i8"), ("state", "i8"), ("sentence", "i8"), ("phone", "i8"), ("merit", "f8")]
)


def first_leader(state: int, silence: int) -> np.ndarray:
    """The empty theory, as one LEADER."""
    return np.array([(0, state, 0, silence, -np.inf)], LEADER)


@lean_kernel
def update_leader(
    leaders: np.ndarray, traceback: Traceback, stack: Stack, group: Group, window: Window
) -> None:
    """Let the best end of the group's best theory take the lead, if it deserves to."""
    leader, theory = leaders[0], stack.theories[group.slots[0]]
    best, end, following = -np.inf, 0, 0
    for time in range(theory.first, theory.stop):
        for phone in range(group.scores.shape[2]):
            margin = group.scores[0, time - theory.first, phone] + window.ahead[ring(time), phone]
            margin -= window.path_bound[ring(time)]
            if margin > best:
                best, end, following = margin, time, phone
    if best + _PROGRESS * end > leader.merit:
        leader.node = link_end(traceback, stack, group, 0, end, following)
        leader.state, leader.sentence, leader.phone = theory.state, theory.sentence, theory.phone
        leader.merit = best + _PROGRESS * end


def start_from(
    leaders: np.ndarray, traceback: Traceback, stack: Stack, window: Window, only: int | None = None
) -> None:
    """Forget the bounds and every theory, and put the leader alone on the stack.

    Any phone may follow it, unless `only` names one.
    """
    leader, theory = leaders[0], stack.theories[0]
    link = traceback.links[leader["node"]]
    time, score = int(link["time"]), link["score"]
    for field in ("state", "sentence", "phone"):
        theory[field] = leader[field]
    theory["word"], theory["status"] = SEED, WAITING
    theory["first"], theory["stop"] = time, time + 1
    stack.scores[0, 0], stack.origins[0, 0] = score, leader["node"]
    if only is not None:
        stack.scores[0, 0, np.arange(stack.scores.shape[2]) != only] = -np.inf
        score += window.ahead[time % len(window.ahead), only]
    stack.likelihood[0, 0], stack.counts[0] = score, (1, 0)
    for bound in (window.theory_bound, window.path_bound):
        bound[:] = -np.inf
        bound[time % len(bound)] = score
    leader["merit"] = -np.inf
