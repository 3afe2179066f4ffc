"""What a worker sends back: the result or the exception, and what was logged on the way."""

import logging
import threading
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from _lextree.errors import log


class Outcome(NamedTuple):
    """How one call ended."""

    value: Any
    error: Exception | None
    records: list[logging.LogRecord]

    def unwrap(self) -> Any:
        """Do in this process what the call did in the worker: log, then return or raise."""
        for record in self.records:
            if log.isEnabledFor(record.levelno):
                log.handle(record)
        if self.error is not None:
            raise self.error
        return self.value


class Backend(Protocol):
    """Workers that all run the same function."""

    def has_room(self) -> bool:
        """Whether `submit` may be called."""

    def submit(self, index: int, item: Any) -> None:
        """Start work on an item."""

    def collect(self) -> tuple[int, Outcome]:
        """Wait for any item to finish."""

    def close(self) -> None:
        """Abandon all work, at once."""


def attempt(function: Callable[[Any], Any], item: Any) -> Outcome:
    """Call `function` in a worker, holding back what this thread logs."""
    records, thread = [], threading.get_ident()

    def hold_back(record: logging.LogRecord) -> bool:
        if threading.get_ident() != thread:
            return True
        record.msg, record.args, record.exc_info = record.getMessage(), None, None
        records.append(record)
        return False

    log.addFilter(hold_back)
    try:
        return Outcome(function(item), None, records)
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return Outcome(None, error, records)
    finally:
        log.removeFilter(hold_back)
