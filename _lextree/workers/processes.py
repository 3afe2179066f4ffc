"""Workers on this machine. Forked ones share the parent's memory, the loaded model included.

Each has a pipe of its own, so a worker that dies at any moment is noticed and blocks no other.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, cast

from _lextree.errors import log
from _lextree.workers.outcome import Outcome, attempt

#: Windows cannot fork, and the system libraries of macOS do not survive it.
START_METHOD = "spawn" if sys.platform in ("win32", "darwin") else "fork"


class Processes:
    """Up to `jobs` processes, started as they are needed."""

    def __init__(self, function: Callable[[Any], Any], jobs: int) -> None:
        self._function, self._jobs = function, jobs
        self._processes: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, int] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._jobs

    def submit(self, index: int, item: Any) -> None:
        idle = (pipe for pipe in self._processes if pipe not in self._busy)
        pipe = next(idle, None) or self._start()
        self._busy[pipe] = index
        with suppress(ConnectionError):  # `collect` reports the death
            pipe.send(item)

    def collect(self) -> tuple[int, Outcome]:
        pipe = cast(Connection, wait(list(self._busy))[0])
        try:
            return self._busy.pop(pipe), pipe.recv()
        except (EOFError, OSError):
            raise ChildProcessError(_obituary(self._processes[pipe])) from None

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for pipe, process in self._processes.items():
            process.join()
            pipe.close()

    def _start(self) -> Connection:
        context: Any = multiprocessing.get_context(START_METHOD)
        ours, theirs = context.Pipe()
        arguments = (self._function, theirs, log.getEffectiveLevel())
        process = context.Process(target=_serve, args=arguments, daemon=True)
        # Ctrl-C is the parent's to handle, and must not catch a worker before it can say so.
        _mask_interrupts(True)
        try:
            process.start()
            self._processes[ours] = process
        finally:
            theirs.close()
            _mask_interrupts(False)
        return ours


def _serve(function: Callable[[Any], Any], pipe: Connection, log_level: int) -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # a collection would write to every inherited object, and so copy its page
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    threadpool_limits(1)
    log.setLevel(log_level)
    log.filters.clear()
    sys.stderr = _NotATerminal(sys.stderr)  # only the parent draws progress bars
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(attempt(function, pipe.recv()))


class _NotATerminal:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def isatty(self) -> bool:
        return False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _exit_with_parent() -> None:
    cast(BaseProcess, multiprocessing.parent_process()).join()
    os._exit(1)


def _mask_interrupts(masked: bool) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK if masked else signal.SIG_UNBLOCK, {signal.SIGINT})


def _obituary(process: BaseProcess) -> str:
    process.join(5)
    code = process.exitcode or 0
    if code >= 0:
        return f"a worker process died with exit status {code}"
    hint = "; if memory ran out, use fewer jobs" if code == -9 else ""
    return f"a worker process was killed by signal {-code}{hint}"
