"""`decode-wav -`: live audio from standard input."""

import argparse
import logging
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from shutil import get_terminal_size

from _lextree.errors import InputError, log
from acoustic import FeatureTransform
from acoustic.audio import STANDARD_INPUT, Audio
from acoustic.audio.quality import once_per_topic
from decoder import Recognizer, Transcript
from decoder.output.formats import CONFIDENCE_FORMATS, LiveFormatter
from lextree.cli import decode_options as options

_FILE_OPTIONS = (
    "out_dir",
    "lattice_dir",
    "ref",
    "adapt",
    "utt2spk",
    "save_transforms",
    "scheduler",
)


def check(arguments: argparse.Namespace) -> None:
    """Refuse what only makes sense for files."""
    if len(arguments.audio) > 1:
        raise InputError("live standard input (-) cannot be decoded along with files")
    for name in _FILE_OPTIONS:
        if getattr(arguments, name):
            raise InputError(f"{options.flag(name)} is for files, not for live standard input")


def run(recognizer: Recognizer, arguments: argparse.Namespace) -> None:
    """Print each utterance as it ends. On a terminal, show its words as they come."""
    rate = recognizer.model.front_end.sample_rate
    stream = recognizer.stream(
        rate,
        nbest=arguments.nbest,
        confidence=arguments.format in CONFIDENCE_FORMATS,
        consensus=arguments.consensus,
        transform=FeatureTransform.load(arguments.transform) if arguments.transform else None,
    )
    formatter = LiveFormatter(arguments.format, "stdin")
    options.print_result(formatter.header)

    def show(finals: Iterable[Transcript]) -> None:
        for final in finals:
            options.print_result(formatter.format(final))

    audio = Audio(STANDARD_INPUT, **options.audio_options(arguments))
    watched = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    with once_per_topic():
        try:
            for chunk in audio.chunks(rate):
                with _interrupt_deferred():
                    show(stream.push(chunk))
                if watched:
                    options.show_status(stream.partial().text[1 - get_terminal_size().columns :])
        except (KeyboardInterrupt, InputError):
            show(stream.finish())
            raise
        finally:
            options.show_status("")
        show(stream.finish())


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Ctrl-C is how live input ends. It must leave the search whole, for the last words."""
    caught = []
    usual = signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if caught:
        signal.raise_signal(signal.SIGINT)
