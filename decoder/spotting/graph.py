"""The states and arcs of a list of keywords."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

NEVER = np.float32(-1e30)
ANYWHERE = -1

STATE = np.dtype(
    [
        ("group", "i4"),
        ("first_arc", "i4"),  # of those that lead here
        ("keyword", "i4"),
        ("sound", "i4"),  # the states of one phone or letter have the same
        ("exit", "f4"),  # the log probability of ending here, or NEVER
        ("is_spoken", "?"),  # as opposed to a pause or a boundary
        ("is_decoy", "?"),
    ],
    align=True,
)
#: The source is an earlier state, the same one, or ANYWHERE.
ARC = np.dtype([("source", "i4"), ("log_prob", "f4")])

#: States, each with the log probability of going on from it.
Ways = list[tuple[int, float]]


class Graph(NamedTuple):
    """A state scores as the best unit of its group `g`: `units[slice(*group_starts[g:g + 2])]`."""

    states: np.ndarray  # STATE, and one more to close the last range of arcs
    arcs: np.ndarray  # ARC
    units: np.ndarray
    group_starts: np.ndarray


class GraphBuilder:
    """Adds states, which belong to `keyword`, or to one of its decoys."""

    def __init__(self) -> None:
        self.keyword, self.is_decoy, self._sound = 0, False, 0
        self._states: list[tuple[object, ...]] = []
        self._arcs: Ways = []
        self._groups: dict[tuple[int, ...], int] = {}
        self._exits: dict[int, float] = {}

    def begin_sound(self) -> None:
        """The next states are those of another phone or letter."""
        self._sound += 1

    def add(
        self, units: Iterable[int], ways: Ways, stay: float | None, *, is_spoken: bool = True
    ) -> int:
        """A state that `ways` lead to. `stay` is the log probability of its loop, if it has one."""
        index = len(self._states)
        group = self._groups.setdefault(tuple(sorted(set(units))), len(self._groups))
        self._states.append(
            (group, len(self._arcs), self.keyword, self._sound, NEVER, is_spoken, self.is_decoy)
        )
        loop = [] if stay is None else [(index, stay)]
        self._arcs += [way for way in ways + loop if way[1] > NEVER]
        return index

    def end(self, ways: Ways) -> None:
        """Let paths end by these ways."""
        self._exits |= {state: log_prob for state, log_prob in ways if log_prob > NEVER}

    def graph(self) -> Graph:
        states = np.array([*self._states, (0, len(self._arcs), 0, 0, NEVER, False, False)], STATE)
        states["exit"][list(self._exits)] = list(self._exits.values())
        return Graph(
            states,
            np.array(self._arcs, ARC),
            np.array([unit for group in self._groups for unit in group], np.int32),
            np.cumsum([0, *map(len, self._groups)], dtype=np.int32),
        )
