"""Following the records of a search backwards: the best path, or all that come near it."""

from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from _lextree.kernels import kernel, lean_kernel
from _lextree.pools import NONE

#: The record before the first word.
BEGINNING = 0
_ROUNDING = 1e-6
_SCATTER = 0x2545F4914F6CDD1D


class Steps(NamedTuple):
    """Pairs of word records. A path that takes a step loses its deficit against the best."""

    before: np.ndarray
    after: np.ndarray
    deficits: np.ndarray


def best_path(records: np.ndarray, last: int) -> np.ndarray:
    """The word records that lead to the record `last`, in order."""
    path = np.empty(last, np.int64)
    return path[: _follow_back(records, last, path)][::-1]


@lean_kernel
def _follow_back(records: np.ndarray, last: int, path: np.ndarray) -> int:
    count = 0
    while last != BEGINNING:
        path[count] = last
        count += records[last].rival == NONE
        last = records[last].back
    return count


@kernel
def best_sentences(
    records: np.ndarray, first_final: int, most: int, beam: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best path of each differently spelled sentence within `beam`, best first.

    Gives their word records end to end, the offsets of the paths among those, and their scores.
    A path is followed back along the winners, and each rival that it passes waits in a queue.
    """
    best = records[first_final].score
    # The loss so far, the record to go on from, a hash of the later words, and the chain to them.
    finals = range(first_final, len(records))
    queue: list[Any] = [(best - records[final].score, final, 0, NONE) for final in finals]
    chain, visited = [(0, 0)], {(0, NONE)}
    paths, offsets, scores = [0][:0], [0], [0.0][:0]
    while queue and queue[0][0] <= beam and len(scores) < most:
        loss, index, words, later = heappop(queue)
        while (words, index) not in visited:
            visited.add((words, index))
            record = records[index]
            if index == BEGINNING:
                while later != NONE:
                    paths.append(chain[later][0])
                    later = chain[later][1]
                offsets.append(len(paths))
                scores.append(best - loss)
            elif record.rival != NONE:
                heappush(queue, (loss + record.deficit, np.int64(record.rival), words, later))
            else:
                chain.append((index, later))
                words, later = (words ^ words >> 29 ^ record.prefix + 1) * _SCATTER, len(chain) - 1
            index = np.int64(record.back)
    return np.array(paths), np.array(offsets), np.array(scores)


def steps_within(records: np.ndarray, first_final: int, beam: float) -> Steps:
    """The steps of all paths within `beam` of the best. Those from `first_final` on end paths."""
    scores = records["score"][first_final:]
    slack = np.full(len(records), np.inf)
    slack[first_final:] = scores.max() - scores
    steps = Steps(*_trace(records, slack, min(beam, 1e300) + _ROUNDING))
    # A rival's word may have begun after the word that its winner went on to.
    in_order = records["start"][steps.before] < records["start"][steps.after]
    return Steps(*(column[in_order] for column in steps))


@kernel
def _trace(
    records: np.ndarray, slack: np.ndarray, beam: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A record's slack is how far below the best path its own best is. Later records come first."""
    befores, afters, deficits = [], [], []
    least = np.full(len(records), np.inf)  # deficit, on the way back from the present record
    for after in range(len(records) - 1, BEGINNING, -1):
        if slack[after] > beam:
            continue
        met = _through_forks(records, np.int64(records[after].back), beam - slack[after], least)
        for before in met:
            if records[before].rival == NONE:
                befores.append(before)
                afters.append(after)
                deficits.append(least[before])
                slack[before] = min(slack[before], slack[after] + least[before])
            least[before] = np.inf
    return np.array(befores), np.array(afters), np.array(deficits)


@kernel
def _through_forks(records: np.ndarray, back: Any, beam: float, least: np.ndarray) -> list[int]:
    """The forks and words that `back` stands for, the winner first. Fills in their deficits."""
    met = []
    stack: list[Any] = [(back, 0.0)]
    while stack:
        index, deficit = stack.pop()
        if deficit > beam or deficit >= least[index]:
            continue
        if least[index] == np.inf:
            met.append(index)
        least[index] = deficit
        if records[index].rival != NONE:
            stack.append((np.int64(records[index].rival), deficit + records[index].deficit))
            stack.append((np.int64(records[index].back), deficit))
    return met
