import os
import subprocess
import sys

from _lextree.files import atomic_write, remove_abandoned_drafts

KILLED = """
import os
from _lextree.files import atomic_write
with atomic_write("result") as stream:
    os.kill(os.getpid(), 9)
"""


def age(folder):
    for path in folder.iterdir():
        os.utime(path, (0, 0))


def test_the_next_write_removes_what_a_killed_run_left(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path, check=False)
    assert [path.suffix for path in tmp_path.iterdir()] == [".part"]
    (tmp_path / ".download.part").touch()
    age(tmp_path)
    with atomic_write(tmp_path / "other"):
        pass
    assert {path.name for path in tmp_path.iterdir()} == {"other", ".download.part"}


def test_a_slow_writer_keeps_its_draft(tmp_path):
    with atomic_write(tmp_path / "result") as stream:
        stream.write(b"whole")
        age(tmp_path)
        remove_abandoned_drafts(tmp_path)
    assert (tmp_path / "result").read_bytes() == b"whole"
