"""The options of `decode-wav --search stack`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decoder.stack import StackSettings

#: By the setting's name. Each is an option that starts with `--stack-`.
_OPTIONS: dict[str, dict[str, Any]] = {
    "ordering": {
        "choices": ("envelope", "paul"),
        "help": "extend the theory that ends first (envelope, the default), or as in Paul's paper",
    },
    "epsilon": {"type": float, "metavar": "NATS", "help": "the tie-breaking factor, per frame"},
    "beam": {"type": float, "metavar": "NATS", "help": "drop paths this far below the best"},
    "word_beam": {
        "type": float,
        "metavar": "NATS",
        "help": "drop theories this far below the best that ends with them",
    },
    "max_nodes": {
        "type": int,
        "metavar": "N",
        "help": "the most tree nodes of one depth in a fast match",
    },
    "max_theories": {"type": int, "metavar": "N", "help": "the most theories extended together"},
    "size": {"type": int, "metavar": "N", "help": "the most theories on the stack"},
    "background": {
        "action": "store_const",
        "const": True,
        "help": "adapt silence to each recording's background noise",
    },
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the `--stack-*` options."""
    group = parser.add_argument_group("stack search")
    for name, details in _OPTIONS.items():
        group.add_argument(f"--stack-{name.replace('_', '-')}", **details)


def settings(arguments: argparse.Namespace) -> StackSettings | None:
    """The settings that the options ask for, or None if none was given."""
    values = {name: getattr(arguments, f"stack_{name}") for name in _OPTIONS}
    given = {name: value for name, value in values.items() if value is not None}
    if not given:
        return None
    from decoder.stack import StackSettings  # only now, so that the tree search starts sooner

    return StackSettings(**given)
