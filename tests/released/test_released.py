"""A program written against any release still finds its names, arguments and flags.

Each release has a folder. In `names.txt` a line is a name and its parameters, with a star on those
that are keyword-only. Add a folder for a new release, and change no old one.
"""

import inspect
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import lextree
from _lextree.moved import MOVED
from lextree.cli import main


def released(name):
    files = sorted(Path(__file__).parent.glob(f"*/{name}"))
    assert files
    return [line for path in files for line in path.read_text().splitlines()]


@pytest.mark.parametrize("line", released("names.txt"), ids=lambda line: line.split()[0])
def test_a_released_name_takes_what_it_took(line):
    name, *then = line.split()
    found = pkgutil.resolve_name(name)
    if not then:
        return
    now = inspect.signature(found).parameters
    positional = [each for each in then if not each.startswith("*")]
    assert [n for n, p in now.items() if p.kind < p.KEYWORD_ONLY][: len(positional)] == positional
    names = {each.lstrip("*") for each in then}
    assert names <= set(now)
    added = [p for n, p in now.items() if n not in names and p.kind != p.VAR_KEYWORD]
    assert all(parameter.default is not parameter.empty for parameter in added)
    if inspect.isclass(found) and issubclass(found, tuple):
        assert not added, "a program may unpack it"


@pytest.mark.parametrize("line", released("flags.txt"), ids=lambda line: line.partition(":")[0])
def test_a_command_has_its_released_flags(line, capsys):
    command, _, flags = line.partition(":")
    program, *words = command.split()
    with pytest.raises(SystemExit):
        getattr(main, program.replace("-", "_"))([*words, "--help"])
    shown = capsys.readouterr().out
    for flag, _, choice in (each.partition("=") for each in flags.split()):
        listed = rf" \{{([^}}]*,)?{choice}[,}}]" if choice else r"(?![\w-])"
        assert re.search(rf"(?<![\w-]){flag}{listed}", shown), (flag, choice)


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_path_gives_the_very_same_module(old, new):
    assert import_module(old) is import_module(new)


def test_an_old_path_works_as_a_programs_first_import():
    code = "from decoder.cli.main import decode_wav; import lexicon.errors as e; e.InputError"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_front_door_has_every_name_and_loads_none():
    assert all(getattr(lextree, name) is not None for name in lextree.__all__)
    code = "import sys, lextree; assert not {'numpy', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_python_dash_m():
    shown = subprocess.check_output([sys.executable, "-m", "lextree", "--version"], text=True)
    assert shown == f"lextree {lextree.__version__}\n"
