"""Progress, shown only by the commands: a bar on a terminal, or else now and then a line."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from _lextree.errors import log


@contextmanager
def progress(
    label: str, total: int | None = None, unit: str = "", *, log_every: int | None = None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the amount of work just done."""
    if not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty()):
        yield _logger(label, total, unit, log_every) if log_every else lambda amount: None
        return
    from tqdm import tqdm

    scaled = total is None or total > 9999
    # A terminal that reports no size would otherwise get no bar.
    columns, rows = shutil.get_terminal_size()
    options = {"unit_scale": scaled, "ncols": columns - 1, "nrows": rows, "leave": False}
    with tqdm(desc=label, total=total, unit=unit, **options) as bar:
        yield bar.update


def _logger(label: str, total: int | None, unit: str, every: int) -> Callable[[int], None]:
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        before, done = done, done + amount
        if done // every > before // every:
            log.info("%s: %d%s%s", label, done, f" of {total}" if total else "", unit)

    return advance
