"""Groups of options that `decode-wav` shares with other commands."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

from decoder.output.formats import FORMATS, encode
from decoder.search import Weights

Settings = TypeVar("Settings")

_WEIGHT_HELP = {
    "language_weight": "scales the language model's log probabilities",
    "insertion_penalty": "the cost of each word, in nats",
    "silence_log_prob": "the log probability of a silence between words",
    "noise_log_prob": "the log probability of a noise between words",
    "unknown_log_prob": "with a neural model, added to log P(<unk>) for a word that is spelled",
    "letter_log_prob": "the same, for each of its letters",
}


def at_least(least: int) -> Callable[[str], int]:
    """An argument type for whole numbers from `least` up."""

    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} up: {text}")
        return int(text)

    return whole_number


def add_weight_options(parser: argparse.ArgumentParser) -> None:
    """Add one option for each field of Weights."""
    group = parser.add_argument_group("weights (the defaults shown are the HMM model's)")
    for name, help_text in _WEIGHT_HELP.items():
        default = getattr(Weights(), name)
        group.add_argument(flag(name), type=float, metavar="X", help=f"{help_text} ({default:g})")


def weights(arguments: argparse.Namespace, base: Weights | None = None) -> Weights:
    """`base`, or the default weights, with those that the options change."""
    return overridden(base or Weights(), arguments)


def add_format_option(parser: argparse.ArgumentParser | argparse._ArgumentGroup) -> None:
    """Add `--format`."""
    parser.add_argument("--format", choices=FORMATS, default="text", help="of the results (text)")


def add_job_options(parser: argparse.ArgumentParser) -> None:
    """Add `-j` and `--scheduler`."""
    where = parser.add_argument_group("workers").add_mutually_exclusive_group()
    where.add_argument(
        "-j", "--jobs", type=at_least(1), default=1, metavar="N", help="worker processes (1)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")


def add_audio_options(parser: argparse.ArgumentParser) -> None:
    """Add `--channel`, and the options that describe raw PCM."""
    from acoustic.audio.pcm import SAMPLE_FORMATS

    group = parser.add_argument_group("audio")
    group.add_argument(
        "--channel", type=at_least(0), metavar="N", help="use one channel, from 0, and mix none"
    )
    group.add_argument("--rate", type=at_least(1), metavar="HZ", help="the sample rate of raw PCM")
    group.add_argument(
        "--channels", type=at_least(1), default=1, metavar="N", help="how many raw PCM has (1)"
    )
    group.add_argument(
        "--sample-format", choices=SAMPLE_FORMATS, default="s16le", help="of raw PCM (s16le)"
    )


def audio_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for Audio."""
    names = ("rate", "channel", "channels", "sample_format")
    return {name: getattr(arguments, name) for name in names}


def flag(name: str) -> str:
    """The option that sets a field."""
    return "--" + name.replace("_", "-")


def overridden(settings: Settings, arguments: argparse.Namespace) -> Settings:
    """A dataclass, with the fields that options of the same names set."""
    given = {field.name: getattr(arguments, field.name, None) for field in fields(settings)}  # type: ignore[arg-type]
    return replace(settings, **{name: value for name, value in given.items() if value is not None})  # type: ignore[type-var]


def print_result(text: str) -> None:
    """Write to standard output at once, as UTF-8 whatever the locale."""
    if sys.stdout.isatty():
        show_status("")
    sys.stdout.flush()
    try:
        sys.stdout.buffer.write(encode(text))
        sys.stdout.buffer.flush()
    except OSError as error:
        error.filename = "standard output"
        raise


def show_status(text: str) -> None:
    """On a terminal, replace the line where progress is shown."""
    if sys.stderr.isatty():
        print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
