"""Each recipe runs in quick mode, and `check` of tests/recipes/NAME.py judges its numbers."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from recipes import common
from tests.recipes.tables import Tables

ROOT = Path(__file__).parent.parent
RECIPES = sorted({path.stem for path in ROOT.glob("recipes/*.py")} - {"__init__", "common"})
pytest.register_assert_rewrite(*(f"tests.recipes.{recipe}" for recipe in RECIPES))


@pytest.fixture(scope="session")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("recipes")


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("recipe", RECIPES)
def test_the_quick_mode_prints_the_right_numbers(recipe, work, program):
    program("time")
    command = [sys.executable, "-m", f"recipes.{recipe}", "--quick", "--work", work]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    print(done.stdout)
    tables = Tables(done.stdout)
    assert tables
    for table in tables:
        assert {len(cells) for cells in table.rows} == {len(table.header)}, table.title
        assert not any("nan" in cells for cells in table.rows), table.title
    if (ROOT / "tests" / "recipes" / f"{recipe}.py").exists():
        importlib.import_module(f"tests.recipes.{recipe}").check(tables)


def test_work_is_reused_only_if_code_and_ingredients_are_the_same(tmp_path, monkeypatch):
    source, text = tmp_path / "lexicon" / "text.py", tmp_path / "text"
    source.parent.mkdir()
    monkeypatch.setattr(common, "_CHECKOUT", tmp_path)
    monkeypatch.setattr(common, "_source_digest", common._source_digest.__wrapped__)
    made = []

    def make(path):
        made.append(source.read_text() + text.read_text())
        path.write_text(made[-1])

    for code, words in ["aa", "aa", "ba", "bb", "aa"]:
        source.write_text(code)
        text.write_text(words)
        found = common.made_once(tmp_path / "m.lm", make, text, code="lm")
        assert found.read_text() == code + words
    assert made == ["aa", "ba", "bb"]


def test_unfinished_work_is_not_kept(tmp_path):
    def fail(path):
        path.write_text("half")
        raise OSError("the disk is full")

    with pytest.raises(OSError, match="full"):
        common.made_once(tmp_path / "m.lm", fail)
    assert not list(tmp_path.iterdir())
