"""What the recipes share: where things are, keeping work, timing a process, printing a table."""

import argparse
import inspect
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from _lextree.cache import Ingredient, fingerprint

_CHECKOUT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("LEXTREE_DATA", _CHECKOUT.parent / "shared" / "data"))
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: Each package of the product, and those that it may import.
_CODE = {
    "lm": ("lm", "lexicon", "_lextree"),
    "acoustic": ("acoustic", "lexicon", "_lextree"),
    "lextree": ("lextree", "decoder", "lm", "acoustic", "lexicon", "_lextree"),
}


class Run(NamedTuple):
    """What a process printed and what it cost, its children included."""

    output: str
    messages: str
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float


def recipe_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that every recipe has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small run, to check the recipe")
    parser.add_argument(
        "--work", type=_folder, default="build/recipes", help="folder for models and figures"
    )
    return parser


def made_once(
    wanted: Path, make: Callable[[Path], object], *ingredients: Ingredient, code: str = "lextree"
) -> Path:
    """A file or folder named like `wanted`, which `make` writes unless an earlier run has.

    An earlier one counts only if it was finished, from the same `ingredients` (a path stands for
    its contents), by the same code: that of `make`'s own file, and of the package `code` with all
    that lies below it. The default is the whole product.
    """
    key = fingerprint([_source_digest(code), Path(inspect.getfile(make)), *ingredients])[:12]
    path = wanted.with_stem(f"{wanted.stem}-{key}")
    if not path.exists():
        workspace = Path(tempfile.mkdtemp(prefix="unfinished-", dir=path.parent))
        try:
            make(workspace / path.name)
            (workspace / path.name).replace(path)
        finally:
            shutil.rmtree(workspace)
    return path


def measure(*command: object, **environment: str) -> Run:
    """Run a command on one thread. `decode-wav`, `lextree` and `python` are this Python's."""
    words = [str(word) for word in command]
    if words[0] in ("decode-wav", "lextree", "python"):
        words[0] = str(Path(sys.executable).with_name(words[0]))
    with tempfile.TemporaryDirectory() as folder:
        usage = Path(folder) / "usage"
        # GNU time, because a child of this process would inherit its peak memory.
        timed = ["time", "-o", str(usage), "-f", "%U %S %M", *words]
        variables = {**os.environ, **_ONE_THREAD, **environment}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an install has bytecode
        began = time.perf_counter()
        done = subprocess.run(timed, capture_output=True, text=True, env=variables, check=False)
        wall = time.perf_counter() - began
        if done.returncode:
            raise SystemExit(f"{' '.join(words[:6])} failed:\n{done.stderr}")
        user, system, kilobytes = map(float, usage.read_text().split())
    return Run(done.stdout, done.stderr, user + system, wall, kilobytes * 1024 / 1e6)


def dev_files(per_speaker: int = 8, speakers: int = 40) -> list[Path]:
    """Recordings of `librispeech/dev`: all of them by default."""
    folders = sorted((DATA / "librispeech" / "dev").iterdir())[:speakers]
    return [path for folder in folders for path in sorted(folder.rglob("*.flac"))[:per_speaker]]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, with floats to two decimals."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


@cache
def _source_digest(code: str) -> str:
    folders = (_CHECKOUT / package for package in _CODE[code])
    return fingerprint(path for folder in folders for path in sorted(folder.rglob("*.py")))


def _folder(name: str) -> Path:
    Path(name).mkdir(parents=True, exist_ok=True)
    return Path(name)
