import json
import subprocess
import sys

import pytest

from lextree.cli.main import lextree
from tests.conftest import TALK

#: Whoever runs the tests may be allowed to write anywhere, so the writes themselves are refused.
READ_ONLY_RUN = """
import errno, sys
import _lextree.cache
from lextree.cli.main import decode_wav

def refuse(*_):
    raise OSError(errno.EROFS, "Read-only file system")

_lextree.cache._write = refuse
assert decode_wav(sys.argv[1:]) == 0
print(*sys.modules)
"""


@pytest.fixture(scope="module")
def decode_read_only(talk):
    assert lextree(["warm"]) == 0

    def run(*options):
        command = [sys.executable, "-c", READ_ONLY_RUN, talk, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        result, modules = done.stdout.splitlines()
        return result, done.stderr, set(modules.split())

    return run


@pytest.mark.parametrize("options", [[], ["--preset", "fast"]], ids=["default", "fast"])
def test_a_warm_transcription_needs_no_compiler_and_writes_nothing(decode_read_only, options):
    text, messages, modules = decode_read_only(*options)
    assert text.endswith(TALK[-14:])
    assert messages == ""
    assert "decoder.tree.search" in modules
    assert not modules & {"numba", "scipy", "torch", "onnxruntime"}


def test_lattices_are_ready_too(decode_read_only):
    result, messages, _ = decode_read_only("--format", "json", "--nbest", "3", "--consensus")
    assert json.loads(result)["text"].endswith(TALK[-14:])
    assert messages == ""


def test_a_cache_that_cannot_be_filled_is_an_error(tmp_path, monkeypatch, capsys):
    (tmp_path / "cache").write_text("a file in the way")
    monkeypatch.setenv("LEXTREE_CACHE", str(tmp_path / "cache"))
    assert lextree(["warm"]) != 0
    assert "LEXTREE_CACHE" in capsys.readouterr().err
