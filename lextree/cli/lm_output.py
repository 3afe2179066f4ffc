"""The `-o` of the commands that write a language model."""

import argparse
from pathlib import Path

from _lextree.errors import InputError


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add `-o`."""
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="LM",
        help="ARPA if it is named *.arpa or *.arpa.gz, and otherwise lextree's binary format",
    )


def check_output(name: str) -> None:
    """Refuse a hopeless name before the work, and not after it."""
    if Path(name).is_dir():
        raise InputError("is a folder, and the model needs a file's name", name)
    if not Path(name).parent.is_dir():
        raise InputError("there is no such folder to write in", name)
