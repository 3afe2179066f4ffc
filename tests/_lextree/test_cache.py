import os
import subprocess
import sys

import numpy as np
import pytest

from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.cache import cached
from _lextree.errors import InputError
from _lextree.files import atomic_write
from tests.fuzzing import fuzz

BUNDLE = Bundle({"name": "é"}, {"a": np.arange(6.0).reshape(2, 3), "none": np.empty(0, "u1")})
CALLER = """
import logging
logging.basicConfig(level="INFO")
from callee import step
from _lextree.kernels import kernel

@kernel
def twice(x):
    return step(step(x))

print(twice(1))
"""
CALLEE = "from _lextree.kernels import inline\n@inline\ndef step(x):\n    return x + {}\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LEXTREE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_bundle_survives_a_file_and_a_newer_one_is_refused(tmp_path):
    write_bundle(tmp_path / "f", "thing", 2, BUNDLE)
    version, (meta, arrays) = read_bundle(tmp_path / "f", "thing", 3)
    assert (version, meta) == (2, BUNDLE.meta)
    np.testing.assert_equal(arrays, BUNDLE.arrays)
    with pytest.raises(InputError, match=r"version 2 .* upgrade"):
        read_bundle(tmp_path / "f", "thing", 1)
    with pytest.raises(InputError, match="not a model"):
        read_bundle(tmp_path / "f", "model", 2)
    fuzz(lambda path: read_bundle(path, "thing", 2), (tmp_path / "f").read_bytes(), tmp_path)


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    (tmp_path / "f").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "f") as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]


def test_an_entry_is_rebuilt_when_its_source_changes_or_it_is_damaged(folder, tmp_path):
    source, builds = tmp_path / "source", []

    def get():
        return cached("test", [source], lambda: builds.append(1) or BUNDLE).arrays["a"].sum()

    source.write_text("one")
    assert (get(), get(), len(builds)) == (15, 15, 1)
    (entry,) = folder.glob("test/*")
    entry.write_bytes(entry.read_bytes()[:-20] + b"x" * 20)
    assert (get(), get(), len(builds)) == (15, 15, 2)
    source.write_text("two")
    assert (get(), len(builds)) == (15, 3)


def test_a_full_folder_drops_its_oldest_entries_and_nothing_else(folder, monkeypatch):
    monkeypatch.setattr("_lextree.cache.FOLDER_BYTES", 1)
    monkeypatch.setattr("_lextree.cache.ALWAYS_KEPT", 1)
    cached("test", [1], lambda: BUNDLE)
    (old,) = folder.glob("test/*")
    (folder / "test" / "notes.txt").write_text("mine")
    os.utime(old, (1, 1))
    cached("test", [2], lambda: BUNDLE)
    assert old.exists()
    cached("test", [3], lambda: BUNDLE)
    assert not old.exists()
    assert len(list(folder.glob("test/*"))) == 3


def test_large_files_are_read_again_only_when_they_change(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("_lextree.cache._LARGE_FILE", 300)
    monkeypatch.setattr("_lextree.cache._CLOCK_TICK", -1)
    source, large = tmp_path / "source", Bundle({}, {"a": np.ones(100)})
    source.write_bytes(b"1" * 400)
    cached("test", [source], lambda: large)
    with monkeypatch.context() as patch:
        patch.delattr("hashlib.file_digest")
        assert cached("test", [source], lambda: BUNDLE).arrays["a"].sum() == 100
    (entry,) = folder.glob("test/*")
    entry.write_bytes(entry.read_bytes()[:-64] + b"x" * 64)
    os.utime(entry, (1, 1))
    assert cached("test", [source], lambda: BUNDLE).arrays["a"].sum() == 15
    source.write_bytes(b"2" * 400)
    os.utime(source, (1, 1))
    assert cached("test", [source], lambda: large).arrays["a"].sum() == 100


def test_an_unusable_cache_folder_only_warns(folder, caplog):
    folder.write_text("a file in the way")
    assert cached("test", [1], lambda: BUNDLE) is BUNDLE
    assert "LEXTREE_CACHE" in caplog.text


def test_kernels_race_safely_and_recompile_when_stale_or_damaged(folder, tmp_path):
    def start():
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, tmp_path / "caller.py"], env=environment, **pipes)

    def outcome(process):
        output, messages = process.communicate()
        return int(output), "compiling" in messages

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [outcome(process)[0] for process in [start(), start()]] == [3, 3]
    assert outcome(start()) == (3, False)
    (entry,) = folder.glob("kernels/*")
    entry.write_bytes(entry.read_bytes()[:500])
    assert outcome(start()) == (3, True)
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert outcome(start()) == (5, True)
