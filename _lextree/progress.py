"""Progress bars, drawn only by the commands and only on a terminal."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from _lextree.errors import log


@contextmanager
def progress(
    label: str, total: int | None = None, unit: str = ""
) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the amount of work just done."""
    if not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty()):
        yield lambda amount: None
        return
    from tqdm import tqdm

    scaled = total is None or total > 9999
    with tqdm(desc=label, total=total, unit=unit, unit_scale=scaled, leave=False) as bar:
        yield bar.update
