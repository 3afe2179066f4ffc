"""The options of every command that reads text."""

import argparse

from _lextree.errors import InputError
from lexicon.text_file import check_encoding


def add_encoding(parser: argparse.ArgumentParser) -> None:
    """Add `--encoding`."""
    parser.add_argument(
        "--encoding",
        type=_encoding,
        metavar="NAME",
        help="of text files that are not UTF-8 or UTF-16, such as cp1252",
    )


def add_text_options(parser: argparse.ArgumentParser) -> None:
    """Add `--encoding` and `--verbatim`."""
    add_encoding(parser)
    parser.add_argument(
        "--verbatim",
        action="store_true",
        help="take words as written: keep their case, punctuation and digits",
    )


def _encoding(name: str) -> str:
    try:
        return check_encoding(name)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
