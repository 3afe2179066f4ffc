"""The options of the commands that take transcribed speech."""

import argparse

from acoustic.audio import find_recordings
from lexicon.references import references_for
from lextree.cli.text_options import add_encoding


def add_speech_options(parser: argparse.ArgumentParser) -> None:
    """Add the recordings, their transcripts and the dictionary."""
    parser.add_argument("audio", nargs="+", metavar="AUDIO", help="files or folders")
    parser.add_argument("--ref", required=True, help="their transcripts: a file or a folder")
    parser.add_argument("--dict", help="the pronunciation dictionary (US English)")
    parser.add_argument(
        "--no-guess",
        dest="guess",
        action="store_false",
        help="do not guess the pronunciation of words that the dictionary lacks",
    )
    add_encoding(parser)


def read_speech_references(arguments: argparse.Namespace) -> dict[str, str]:
    """The transcripts, by the ids of their recordings."""
    recordings = find_recordings(arguments.audio)
    return references_for(recordings, arguments.ref, encoding=arguments.encoding)


def add_model_output(parser: argparse.ArgumentParser) -> None:
    """Add `-o` and `--strict`."""
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the model to write")
    parser.add_argument(
        "--strict",
        action="store_true",
        help="stop if a word, transcript or recording is missing, or a file is unreadable",
    )


def add_model_option(parser: argparse.ArgumentParser) -> None:
    """Add `--model`."""
    parser.add_argument("--model", metavar="DIR", help="a Sphinx acoustic model (US English)")
