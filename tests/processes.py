"""Real processes for tests, and a Dask cluster of them on the loopback address."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from _lextree.workers import cluster

PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)


@contextmanager
def started(*command, **options):
    """A process in a group of its own, as a shell would start it."""
    # Tests that run in the background would pass on their own deafness to Ctrl-C.
    options = {
        **PIPES,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    }
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def dask_cluster():
    """The address of a scheduler with two workers, and the processes of all three."""
    dask = (sys.executable, "-m", "dask")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        card = Path("scheduler.json").absolute()
        command = (*dask, "scheduler", *local, "--port", "0", "--scheduler-file", card)
        scheduler = stack.enter_context(started(*command, **quiet))
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        command = (*dask, "worker", address, *local, "--no-nanny", "--nthreads", "1")
        workers = [stack.enter_context(started(*command, cwd="/", **quiet)) for _ in range(2)]
        with cluster.connect(address) as client:
            client.wait_for_workers(2, timeout=180)
        yield address, scheduler, workers
