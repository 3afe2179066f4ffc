"""How lextree tells its user about bad input and other things worth a line."""

import logging
import os
from collections.abc import Sequence

#: Warnings and notices go here. The commands print them on standard error.
log = logging.getLogger("lextree")

StrPath = str | os.PathLike[str]


class InputError(ValueError):
    """A file, an array or an option cannot be used. The message names it and the cause."""

    def __init__(self, cause: str, path: StrPath | None = None, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        if self.path is None:
            return self.cause
        where = os.fspath(self.path) + ("" if self.line is None else f", line {self.line}")
        return f"{where}: {self.cause}"


def examples(items: Sequence[str], most: int = 5) -> str:
    """The first few of `items`, for a message."""
    return ", ".join(items[:most]) + (", ..." if len(items) > most else "")
