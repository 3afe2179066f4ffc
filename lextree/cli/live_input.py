"""Live audio for the commands: standard input, or `--mic`."""

import argparse
import logging
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from shutil import get_terminal_size
from typing import Any

import numpy as np

from _lextree.errors import InputError, log
from acoustic.audio import STANDARD_INPUT, Audio
from acoustic.audio.quality import once_per_topic
from lextree.cli import decode_options as options


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add AUDIO, `--mic`, `--list-mics` and `--delay`."""
    add = parser.add_argument
    add("audio", metavar="AUDIO", nargs="*", help="files or folders, or - for live standard input")
    add("--mic", nargs="?", const="", metavar="DEVICE", help="listen, until Ctrl-C")
    add("--list-mics", action=_ListMicrophones, nargs=0, help="list the devices that --mic takes")
    add("--delay", type=float, metavar="SECONDS", help="of a live neural model; more saves CPU")
    parser.set_defaults(usage_error=parser.error)


def live_name(arguments: argparse.Namespace) -> str | None:
    """The id of the live input, "mic" or "stdin". None if the input is files."""
    if arguments.mic is not None:
        if arguments.audio:
            raise InputError("the microphone cannot be decoded along with files")
        if arguments.rate is not None:
            raise InputError("--rate is for raw PCM: the microphone records at its own rate")
        return "mic"
    if not arguments.audio:
        arguments.usage_error("the following arguments are required: AUDIO, or --mic")
    if STANDARD_INPUT not in arguments.audio:
        if arguments.delay is not None:
            raise InputError("--delay is for live input, and files are heard whole")
        return None
    if len(arguments.audio) > 1:
        raise InputError("live standard input (-) cannot be decoded along with files")
    return "stdin"


def open_input(arguments: argparse.Namespace) -> Any:
    """The microphone or standard input. Call it before the models load, to refuse early."""
    if arguments.mic is None:
        return Audio(STANDARD_INPUT, **options.audio_options(arguments))
    from acoustic.microphone import Microphone

    return Microphone(arguments.mic or None, channel=arguments.channel)


def set_delay(scorer: Any, arguments: argparse.Namespace) -> None:
    """Apply `--delay`, before a stream is opened."""
    if arguments.delay is not None:
        if not hasattr(scorer, "delay"):
            raise InputError("--delay is for neural models, and this one is an HMM model")
        scorer.delay = arguments.delay


def listen(
    source: Any,
    rate: int,
    push: Callable[[np.ndarray], object],
    finish: Callable[[], object],
    status: Callable[[], str] | None = None,
) -> None:
    """`push` each chunk, and `finish` however the input ends. A terminal shows `status`."""
    is_microphone = not isinstance(source, Audio)
    if is_microphone:
        log.info("listening to %s at %d Hz; Ctrl-C ends", source.name, source.rate)
    watched = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    with once_per_topic():
        try:
            for chunk in source.chunks(rate):
                with _interrupt_deferred():
                    push(chunk)
                if watched and status:
                    options.show_status(status()[1 - get_terminal_size().columns :])
        except KeyboardInterrupt:
            if not is_microphone:  # for which it is the only way to end
                finish()
                raise
        except InputError:
            finish()
            raise
        finally:
            options.show_status("")
        finish()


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


class _ListMicrophones(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        from acoustic.microphone import list_microphones

        devices = list_microphones()
        listing = "".join(f"{number} {name}\n" for number, name in devices.items())
        options.print_result(listing)
        parser.exit(message=None if devices else "there is no microphone\n")
