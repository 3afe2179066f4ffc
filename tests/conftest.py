import os
import shutil
import subprocess
from pathlib import Path

import pytest

from recipes.common import DATA

TALK = "the weather will be cold in the morning"
# Tests run side by side, and their matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def require(present, what):
    """Skip a test that lacks something, except in CI, where everything must be there."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is missing")


@pytest.fixture(scope="session")
def data():
    """The folder of real corpora."""
    require(DATA.is_dir(), DATA)
    return DATA


@pytest.fixture(scope="session")
def sphinx_testdata():
    folder = Path("/usr/share/pocketsphinx/test/data")
    require(folder.is_dir(), "Debian's pocketsphinx-testdata")
    return folder


@pytest.fixture(scope="session")
def program():
    """A function from a program's name to its path."""

    def find(name):
        require(shutil.which(name), name)
        return shutil.which(name)

    return find


@pytest.fixture(scope="session")
def talk(program, tmp_path_factory):
    """A synthetic recording of `TALK`."""
    path = tmp_path_factory.mktemp("talk") / "talk.wav"
    subprocess.run([program("flite"), "-voice", "kal16", "-t", TALK, "-o", path], check=True)
    return path
