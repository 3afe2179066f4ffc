"""`decode-wav -` and `decode-wav --mic`."""

import argparse
from collections.abc import Callable, Iterable

from _lextree.errors import InputError
from acoustic import FeatureTransform
from decoder import Recognizer, Transcript
from decoder.output.formats import CONFIDENCE_FORMATS, LiveFormatter
from lextree.cli import decode_options as options
from lextree.cli import live_input

_FILE_OPTIONS = (
    "out_dir",
    "lattice_dir",
    "ref",
    "adapt",
    "utt2spk",
    "save_transforms",
    "scheduler",
)


def run(load: Callable[[], Recognizer], name: str, arguments: argparse.Namespace) -> None:
    """Print each utterance as it ends. On a terminal, show its words as they come."""
    for option in _FILE_OPTIONS:
        if getattr(arguments, option):
            what = "live standard input" if name == "stdin" else "the microphone"
            raise InputError(f"{options.flag(option)} is for files, not for {what}")
    source, recognizer = live_input.open_input(arguments), load()
    live_input.set_delay(recognizer.model, arguments)
    rate = recognizer.model.sample_rate
    stream = recognizer.stream(
        rate,
        nbest=arguments.nbest,
        confidence=arguments.format in CONFIDENCE_FORMATS,
        consensus=arguments.consensus,
        transform=FeatureTransform.load(arguments.transform) if arguments.transform else None,
    )
    formatter = LiveFormatter(arguments.format, name)
    options.print_result(formatter.header)

    def show(finals: Iterable[Transcript]) -> None:
        for final in finals:
            options.print_result(formatter.format(final))

    live_input.listen(
        source,
        rate,
        push=lambda chunk: show(stream.push(chunk)),
        finish=lambda: show(stream.finish()),
        status=lambda: stream.partial().text,
    )
