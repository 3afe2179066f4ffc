"""`lextree lm info`."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

import lm
from lextree.cli.text_options import add_encoding


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="LM", help="any model, or 'default'")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_encoding(parser)


def run(arguments: argparse.Namespace) -> int:
    facts = lm.describe(lm.load_model(arguments.model, encoding=arguments.encoding))
    print(json.dumps(facts) if arguments.json else "\n".join(_lines(facts)))
    return 0


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    for name, value in facts.items():
        if name == "models":
            for number, part in enumerate(value, 1):
                yield f"model {number}:"
                yield from (f"  {line}" for line in _lines(part))
        else:
            values = value if isinstance(value, list | tuple) else [value]
            cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in values)
            yield f"{name}: {' / '.join(cells)}"
