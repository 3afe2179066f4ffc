import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
RECIPES = sorted({path.stem for path in ROOT.glob("recipes/*.py")} - {"__init__", "common"})


@pytest.fixture(scope="session")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("recipes")


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("recipe", RECIPES)
def test_the_quick_mode_prints_a_table(recipe, work, program):
    program("time")
    command = [sys.executable, "-m", f"recipes.{recipe}", "--quick", "--work", work]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert "|---|" in done.stdout
