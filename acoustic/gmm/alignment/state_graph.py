"""A phone graph with each phone replaced by the states of its HMM."""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import kernel
from acoustic.gmm.alignment.phone_graph import BOUNDARY, PhoneGraph
from acoustic.gmm.hmms import HmmSet

#: The transition of an arc from the start, which belongs to no HMM.
NO_TRANSITION = -1


class StateGraph(NamedTuple):
    """One HMM for a whole utterance. State `s` of node `n` is `n * states per phone + s`.

    One more state comes after those. It emits nothing, and paths both start and end there.
    """

    #: int32 [state]
    senones: np.ndarray
    #: int32 [state + 2]: where each state's arcs begin
    first_arcs: np.ndarray
    #: By arc: int32, float32, and an int32 index into the flattened `HmmSet.transitions`.
    targets: np.ndarray
    log_probs: np.ndarray
    transitions: np.ndarray


def build_state_graph(graph: PhoneGraph, hmms: HmmSet) -> StateGraph:
    """Give each node the HMM of its context."""
    chosen = hmms.triphones[tuple(graph.contexts.T)]
    senones = hmms.senones[chosen].ravel()
    first_links = np.searchsorted(graph.arcs[:, 0], np.arange(BOUNDARY, len(chosen) + 1))
    arcs = _expand(graph, first_links, hmms.transition_ids[chosen], hmms.transitions)
    return StateGraph(senones, *arcs)


@kernel
def _expand(
    graph: PhoneGraph, first_links: np.ndarray, matrices: np.ndarray, transitions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The phone graph's arcs, here called links, begin at `first_links[node + 1]`."""
    _, length, steps = transitions.shape
    states = len(matrices) * length
    most = steps * (states + len(graph.arcs))
    first_arcs = np.empty(states + 2, np.int32)
    targets, used = np.empty(most, np.int32), np.empty(most, np.int32)
    log_probs = np.empty(most, np.float32)
    count = 0
    for state in range(states):
        first_arcs[state] = count
        node, place = divmod(state, length)
        for step in range(min(steps, length - place + 1)):
            log_prob = transitions[matrices[node], place, step]
            if log_prob == -np.inf:
                continue
            transition = (matrices[node] * length + place) * steps + step
            if place + step < length:
                targets[count], log_probs[count], used[count] = state + step, log_prob, transition
                count += 1
                continue
            for link in range(first_links[node + 1], first_links[node + 2]):
                successor = graph.arcs[link, 1]
                targets[count] = states if successor == BOUNDARY else successor * length
                log_probs[count], used[count] = log_prob + graph.log_probs[link], transition
                count += 1
    first_arcs[states] = count
    for link in range(first_links[0], first_links[1]):
        targets[count] = graph.arcs[link, 1] * length
        log_probs[count], used[count] = graph.log_probs[link], NO_TRANSITION
        count += 1
    first_arcs[states + 1] = count
    return first_arcs, targets[:count], log_probs[:count], used[:count]
