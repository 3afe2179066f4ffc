import itertools
import math
import multiprocessing
import os
import signal
import time

import pytest

from _lextree.errors import InputError, log
from _lextree.workers import Workers, processes, run_jobs
from tests.processes import dask_cluster

# Newer Pythons warn of any fork in a process with threads, such as pytest's.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(autouse=True)
def no_process_is_left():
    yield
    assert multiprocessing.active_children() == []


def nap(seconds):
    time.sleep(seconds)
    return seconds


@pytest.mark.parametrize("jobs", [1, 3])
def test_results_come_in_order(jobs):
    naps = [0.05, 0, 0.02, *[0.001] * 30]
    assert list(run_jobs(nap, naps, jobs=jobs)) == naps
    assert list(run_jobs(nap, [], jobs=jobs)) == []


def test_unordered_results_do_not_wait_for_a_slow_item():
    with Workers(2) as workers:
        results = workers.map(nap, [600, *[0] * 50], ordered=False)
        assert list(itertools.islice(results, 50)) == [0] * 50


def test_each_pass_sees_the_callers_memory_as_it_is():
    model = {"scale": 1}
    with Workers(2) as workers:
        for model["scale"] in (2, 3):
            results = list(workers.map(lambda x: (x * model["scale"], os.getpid()), range(4)))
            assert [value for value, _ in results] == [x * model["scale"] for x in range(4)]
            assert len({pid for _, pid in results} - {os.getpid()}) == 2


def test_work_runs_only_a_little_ahead_of_a_slow_item():
    taken = itertools.count()
    results = run_jobs(nap, (0.3 if next(taken) == 0 else 0 for _ in range(1000)), jobs=2)
    next(results)
    results.close()
    assert next(taken) < 20


def test_messages_and_errors_reach_the_caller_in_order(caplog):
    def work(number):
        log.warning("item %d", number)
        if number == 2:
            raise InputError("bad", "file", 7)

    with pytest.raises(InputError) as caught:
        list(run_jobs(work, range(9), jobs=2))
    assert str(caught.value) == "file, line 7: bad"
    assert caplog.messages == ["item 0", "item 1", "item 2"]


def test_a_killed_worker_is_an_error_and_stops_the_others():
    def work(number):
        return os.kill(os.getpid(), signal.SIGKILL) if number else time.sleep(600)

    with pytest.raises(ChildProcessError, match="killed by signal 9"):
        list(run_jobs(work, range(2), jobs=2))


def test_systems_without_fork(monkeypatch):
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    assert list(run_jobs(math.sqrt, [1, 4, 9], jobs=2)) == [1, 2, 3]


@pytest.mark.parametrize("jobs", [0, -1, 10**6])
def test_absurd_numbers_of_jobs(jobs):
    with pytest.raises(InputError, match="number of jobs"):
        Workers(jobs)


def test_a_dask_worker_with_another_lextree_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lextree-0.0.1.dist-info").mkdir()
    (tmp_path / "lextree-0.0.1.dist-info" / "METADATA").write_text(
        "Name: lextree\nVersion: 0.0.1\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    message = r"worker at tcp://127.0.0.1:\d+ has lextree 0.0.1: install"
    with dask_cluster() as (address, _, _), pytest.raises(InputError, match=message):
        list(run_jobs(abs, [-1], scheduler=address))
