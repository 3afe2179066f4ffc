"""decode-wav as a real process: signals, pipes, full disks and a Dask cluster on loopback."""

import os
import resource
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from _lextree.errors import InputError
from _lextree.workers import Workers, cluster
from tests.decoder.recordings import card_path, card_samples, default_recognizer
from tests.processes import dask_cluster, started, wait_until

DECODE_WAV = Path(sys.executable).with_name("decode-wav")


@pytest.fixture(autouse=True)
def clips(tmp_path, monkeypatch, sphinx_testdata):
    """Far more work than any test lets finish, with the caches built."""
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for number in range(2000):
        Path(f"in/{number:04}.wav").symlink_to(card_path(sphinx_testdata, "001"))
    default_recognizer().transcribe("in/0000.wav", confidence=True)


def results():
    return [path.read_text() for path in Path("out").glob("*.txt")]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def last_words(process):
    """The exit status and the messages. Reading to the end also waits for any worker."""
    messages = process.stderr.read().decode().splitlines()
    return process.wait(), [line for line in messages if "first use" not in line]


@pytest.mark.parametrize(
    ("upset", "status", "message"),
    [
        (lambda parent, workers: os.killpg(parent.pid, signal.SIGINT), 130, "interrupted"),
        (lambda parent, workers: workers[0].kill(), 1, "a worker process was killed"),
        (lambda parent, workers: parent.kill(), -signal.SIGKILL, None),
    ],
    ids=["ctrl-c", "killed worker", "killed parent"],
)
def test_an_upset_keeps_finished_results_and_leaves_no_process(upset, status, message):
    with started(DECODE_WAV, "in", "-j", "2", "--out-dir", "out") as process:
        wait_until(lambda: len(results()) >= 2)
        workers = psutil.Process(process.pid).children()
        assert len(workers) == 2
        upset(process, workers)
        actual, lines = last_words(process)
        wait_until(lambda: all(map(is_gone, workers)))
    assert actual == status
    assert [message in line for line in lines] == [True] * bool(message)
    assert set(results()) == {"ten of clubs\n"}


def test_a_closed_pipe():
    with started(DECODE_WAV, "in", "-j", "2") as process:
        assert process.stdout.readline() == b"0000 ten of clubs\n"
        process.stdout.close()
        assert last_words(process) == (1, ["decode-wav: the output was closed"])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with Path("/dev/full").open("wb") as full, started(DECODE_WAV, "in", stdout=full) as process:
        assert last_words(process) == (1, ["decode-wav: standard output: No space left on device"])


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_disk_that_fills_up_under_the_results():
    with started(DECODE_WAV, "in", "--out-dir", "out") as process:
        wait_until(results)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (5, 5))
        status, (line,) = last_words(process)
    assert status == 1
    assert line.startswith("decode-wav: out/")
    assert set(results()) == {"ten of clubs\n"}
    assert not list(Path("out").glob("*.part"))


def test_live_words_come_before_the_input_ends_and_ctrl_c_loses_none(sphinx_testdata):
    first, second = (card_samples(sphinx_testdata, name).tobytes() for name in ("001", "003"))
    with started(DECODE_WAV, "-", "--rate", "16000", "--sample-format", "f32le") as process:
        process.stdin.write(first + bytes(64000))
        process.stdin.flush()
        assert process.stdout.readline() == b"ten of clubs\n"
        process.stdin.write(second)
        process.stdin.flush()
        wait_until(lambda: psutil.Process(process.pid).status() == psutil.STATUS_SLEEPING)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.stdout.read() == b"seven of clubs\n"
        assert last_words(process) == (130, ["decode-wav: interrupted"])


def test_a_dask_cluster_finishes_the_job_when_a_worker_dies():
    files = [f"in/{number:04}.wav" for number in range(24)]
    with dask_cluster() as (address, scheduler, workers):
        options = ("--scheduler", address, "--out-dir", "out")
        with started(DECODE_WAV, *files, "missing.wav", *options) as process:
            wait_until(lambda: len(results()) >= 2)
            workers[0].kill()
            assert len(results()) < len(files)
            status, (line,) = last_words(process)
        assert (status, results()) == (1, ["ten of clubs\n"] * len(files))
        assert line.endswith("missing.wav: No such file or directory")

        with Workers(scheduler=address) as pool, pytest.raises(ConnectionError, match="was lost"):
            for _ in pool.map(time.sleep, [0, *[1] * 100]):
                scheduler.kill()


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            Workers(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
