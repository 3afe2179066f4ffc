"""Handing out items and gathering results, whatever kind of worker does the work."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, Self, TypeVar

from _lextree.errors import InputError
from _lextree.workers.outcome import Backend, Outcome

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_JOBS = 1024


class Workers:
    """`jobs` processes, or the Dask cluster at `scheduler`. Use it in a `with` block.

    Processes are forked afresh for each `map`, so they see all that the caller has loaded and
    compiled. A cluster, or a system with no fork, needs a function that pickles. What a worker
    logs or raises is logged or raised in the caller, and a dead one is a ChildProcessError.
    """

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        if not 1 <= jobs <= MAX_JOBS:
            raise InputError(f"the number of jobs must be 1 to {MAX_JOBS}, not {jobs}")
        self._jobs = jobs
        self._backends: list[Backend] = []
        self._client: Any = None
        if scheduler is not None:
            from _lextree.workers.cluster import connect

            self._client = connect(scheduler)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._backends:
            self._backends.pop().close()
        if self._client is not None:
            self._client.close()

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], *, ordered: bool = True
    ) -> Iterator[Result]:
        """The results, in the order of `items` or else as they finish."""
        if self._client is None and self._jobs == 1:
            yield from map(function, items)
            return
        backend = self._backend(function)
        self._backends.append(backend)
        try:
            for outcome in _outcomes(backend, items, ordered):
                yield outcome.unwrap()
        finally:
            if backend in self._backends:
                self._backends.remove(backend)
                backend.close()

    def _backend(self, function: Callable[[Any], Any]) -> Backend:
        if self._client is not None:
            from _lextree.workers.cluster import Cluster

            return Cluster(function, self._client)
        from _lextree.workers.processes import Processes

        return Processes(function, self._jobs)


def run_jobs(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """`function` of each item, in order. See `Workers`."""
    with Workers(jobs, scheduler) as workers:
        yield from workers.map(function, items)


def _outcomes(backend: Backend, items: Iterable[Any], ordered: bool) -> Iterator[Outcome]:
    numbered = enumerate(items)
    early: dict[int, Outcome] = {}
    running = most_running = given = 0
    while True:
        # Results that wait for a slow one take memory, so work may run only so far ahead.
        while backend.has_room() and len(early) <= 4 * most_running:
            if not (taken := list(islice(numbered, 1))):
                break
            backend.submit(*taken[0])
            running += 1
            most_running = max(most_running, running)
        if given in early:
            yield early.pop(given)
            given += 1
        elif running:
            index, outcome = backend.collect()
            early[index if ordered else given] = outcome
            running -= 1
        else:
            return
