"""Every `sh` and `python` block of the manual runs, in order, a page at a time."""

import itertools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import TALK

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
DRIVER = """
import subprocess
for kind, code in {blocks!r}:
    print(code, flush=True)
    if kind == "sh":
        subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
    else:
        exec(compile(code, "the manual", "exec"))
"""


def corpus():
    subjects = ["the weather", "the water", "the room", "the house", "it", "the night", "my tea"]
    verbs = ["will be", "was", "is"]
    states = ["cold", "warm", "fine", "dark"]
    times = ["in the morning", "in the evening", "at night", "today"]
    return "".join(f"{' '.join(s)}\n" for s in itertools.product(subjects, verbs, states, times))


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name)
def test_the_examples_run(page, talk, tmp_path, request):
    blocks = BLOCK.findall(page.read_text())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path}
    if any("DATA" in code for _, code in blocks):
        environment["DATA"] = str(request.getfixturevalue("data"))
    shutil.copy(talk, tmp_path)
    (tmp_path / "ref.txt").write_text(f"talk {TALK}\n")
    (tmp_path / "corpus.txt").write_text(corpus())
    command = [sys.executable, "-c", DRIVER.format(blocks=blocks)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1500:] + done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in anchors
