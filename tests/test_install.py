"""The package works away from the checkout, and writes nothing where it is installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import TALK

ROOT = Path(__file__).parent.parent
PIP = [sys.executable, "-m", "pip", "-q"]


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_read_only_install_transcribes(source, talk, tmp_path, program):
    copy, site = tmp_path / "copy", tmp_path / "site"
    unwanted = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, copy, ignore=unwanted)
    if source == "wheel":
        subprocess.run([*PIP, "wheel", "--no-deps", "-w", tmp_path, copy], check=True)
        (package,) = tmp_path.glob("lextree-*.whl")
    else:
        git = [program("git"), "-C", copy, "-c", "user.name=test", "-c", "user.email=test@invalid"]
        for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "test"]):
            subprocess.run([*git, *step], check=True)
        package = f"git+{copy.as_uri()}"
    subprocess.run([*PIP, "install", "--no-deps", "--target", site, package], check=True)

    before = contents(site)
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}, "text": True}
    text = subprocess.check_output([site / "bin" / "decode-wav", talk], **options)
    version = subprocess.check_output([site / "bin" / "lextree", "--version"], **options)
    where = [sys.executable, "-c", "import decoder; print(decoder.__file__)"]
    home = subprocess.check_output(where, **options)
    subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert text.strip() == TALK
    assert (site / f"{'-'.join(version.split())}.dist-info").is_dir()
    assert home.startswith(str(site))
    assert contents(site) == before
