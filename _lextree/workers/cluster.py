"""Workers on a Dask cluster. The scheduler gives the items of a worker that dies to another."""

import logging
import queue
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from _lextree.errors import InputError, log
from _lextree.workers.outcome import Outcome, attempt

CONNECT_SECONDS = 10
#: How long work may go without a result before we check that there are workers to do it.
_PATIENCE_SECONDS = 5

# Each thread of a worker keeps a copy of its own, so the function need not be thread-safe.
_loaded = threading.local()


def connect(address: str) -> Any:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    # Dask would log pages of traceback about the failures that we report in a line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


class Cluster:
    """Runs `function`, which must pickle, on the workers of `client`."""

    def __init__(self, function: Callable[[Any], Any], client: Any) -> None:
        import cloudpickle

        self._client, self._token = client, uuid.uuid4().hex
        self._running: dict[Any, int] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = self._count_threads()
        self._check_workers()
        # As a task's result, unlike scattered data, it outlives the workers that hold it.
        self._function = self._submit(bytes, cloudpickle.dumps(function))

    def has_room(self) -> bool:
        return len(self._running) < 2 * max(self._threads, 1)

    def submit(self, index: int, item: Any) -> None:
        import cloudpickle

        # Pickled here, or Dask would search the item for tasks of its own.
        parcel = cloudpickle.dumps(item)
        future = self._submit(_work, self._token, self._function, parcel, log.getEffectiveLevel())
        self._running[future] = index
        future.add_done_callback(self._finished.put)

    def collect(self) -> tuple[int, Outcome]:
        from distributed import KilledWorker

        try:
            future = self._next_finished()
            return self._running.pop(future), future.result()
        except KilledWorker:
            self._check_workers()
            raise ChildProcessError("the same work killed several Dask workers") from None
        except (CancelledError, OSError):
            raise ConnectionError("the connection to the Dask scheduler was lost") from None
        except Exception:
            self._check_workers()  # one may have joined since
            raise

    def _check_workers(self) -> None:
        def installed() -> str | None:  # local, so that it travels whole and needs no lextree
            from importlib import metadata

            return next((found.version for found in metadata.distributions(name="lextree")), None)

        ours = installed()
        for address, theirs in self._client.run(installed, on_error="ignore").items():
            if theirs != ours:
                has = f"has lextree {theirs}" if theirs else "lacks lextree"
                raise InputError(f"the Dask worker at {address} {has}: install {ours} there")

    def close(self) -> None:
        for future in (*self._running, self._function):
            future.release()

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def _next_finished(self) -> Any:
        warned = False
        while True:
            try:
                return self._finished.get(timeout=_PATIENCE_SECONDS)
            except queue.Empty:
                self._threads = self._count_threads()
                if not self._threads and not warned:
                    log.warning("the Dask scheduler has no workers: waiting for one")
                    warned = True

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")
        return sum(self._client.nthreads().values())


def _work(token: str, function: bytes, item: bytes, log_level: int) -> Outcome:
    import pickle

    def call(parcel: bytes) -> Any:
        if getattr(_loaded, "token", None) != token:
            _loaded.function, _loaded.token = pickle.loads(function), token
        return _loaded.function(pickle.loads(parcel))

    log.setLevel(log_level)
    return attempt(call, item)
