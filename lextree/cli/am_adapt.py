"""`lextree am adapt`."""

import argparse

from acoustic import load_acoustic_model
from acoustic.sphinx.writing import check_destination
from acoustic.training import adapt_acoustic_model, save_acoustic_model
from acoustic.training.supervised import DEFAULT_PRIOR_FRAMES
from lexicon.dictionary import read_dictionary
from lextree.cli.am_options import (
    add_model_option,
    add_model_output,
    add_speech_options,
    read_speech_references,
)
from lextree.cli.decode_options import at_least


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_speech_options(parser)
    add_model_option(parser)
    add_model_output(parser)
    parser.add_argument(
        "--prior-frames",
        type=float,
        default=DEFAULT_PRIOR_FRAMES,
        metavar="X",
        help="the frames that move a mean half way; more is more cautious (%(default)g)",
    )
    parser.add_argument(
        "-j", "--jobs", type=at_least(1), default=1, metavar="N", help="worker processes (1)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Adapt the model."""
    check_destination(arguments.output)
    encoding = arguments.encoding
    model = load_acoustic_model(arguments.model, encoding=encoding)
    adapted = adapt_acoustic_model(
        model,
        arguments.audio,
        read_speech_references(arguments),
        dictionary=read_dictionary(arguments.dict, encoding=encoding, phones=model.hmms.phones),
        prior_frames=arguments.prior_frames,
        guess_pronunciations=arguments.guess,
        strict=arguments.strict,
        jobs=arguments.jobs,
    )
    save_acoustic_model(adapted, arguments.output)
    return 0
