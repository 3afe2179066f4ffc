"""`lextree am train`."""

import argparse

from acoustic.training import TrainingSettings, train_acoustic_model
from acoustic.training.settings import CODEBOOKS
from lexicon.dictionary import read_dictionary, read_fillers
from lextree.cli.am_options import add_model_output, add_speech_options, read_speech_references
from lextree.cli.decode_options import add_job_options, overridden


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_speech_options(parser)
    add_model_output(parser)
    parser.add_argument(
        "--fillers", metavar="FILE", help="noise words that the transcripts mark, and their phones"
    )
    model = parser.add_argument_group("the model; sizes default from the amount of speech")
    model.add_argument("--codebooks", choices=CODEBOOKS, help="one per phone, or one (phone)")
    model.add_argument("--gaussians", type=int, metavar="N", help="in each codebook")
    model.add_argument("--senones", type=int, metavar="N", help="at most; 0 for no triphones")
    model.add_argument(
        "--streams", type=int, choices=(1, 3), help="of features (3 if shared, else 1)"
    )
    model.add_argument(
        "--no-projection",
        dest="projection",
        action="store_false",
        help="use cepstra and their differences, and learn no feature transform",
    )
    model.add_argument(
        "--sample-rate", type=int, metavar="HZ", help="16000, or 8000 if the recordings have less"
    )
    model.add_argument(
        "--passes", type=int, metavar="N", help=f"over the triphones ({TrainingSettings.passes})"
    )
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Train the model."""
    encoding = arguments.encoding
    train_acoustic_model(
        arguments.audio,
        read_speech_references(arguments),
        arguments.output,
        settings=overridden(TrainingSettings(), arguments),
        dictionary=read_dictionary(arguments.dict, encoding=encoding),
        fillers=read_fillers(arguments.fillers, encoding=encoding) if arguments.fillers else None,
        guess_pronunciations=arguments.guess,
        strict=arguments.strict,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
    )
    return 0
