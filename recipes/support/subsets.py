"""Measuring on all of a set of recordings, or on a fixed part of it."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def add_subset_options(parser: argparse.ArgumentParser, parts: Sequence[str]) -> None:
    """Add the choice of a model, of the recipe's parts, and of fewer recordings."""
    add = parser.add_argument
    add("--model", help="the acoustic model, if not the default HMMs")
    add("--only", nargs="+", choices=parts, default=parts, help="the parts to run")
    add("--every", type=int, default=1, metavar="N", help="take every Nth order or wake word")
    add("--speakers", type=int, default=40, metavar="N", help="those of librispeech/dev")
    add("--per-speaker", type=int, default=8, metavar="N", help="recordings of each of them")


def share(outcomes: Sequence[bool]) -> str:
    """How many are true, for a table."""
    return f"{100 * sum(outcomes) / len(outcomes):.1f}% ({sum(outcomes)} of {len(outcomes)})"


def cpu_of(work: Callable[[Path], Result], paths: Iterable[Path]) -> tuple[list[Result], float]:
    """The result for each file, and the CPU seconds of all."""
    began = time.process_time()
    results = list(map(work, paths))
    return results, time.process_time() - began
