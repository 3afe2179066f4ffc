"""`lextree lm train`."""

import argparse

import lm
from _lextree.errors import InputError
from lextree.cli import class_options
from lextree.cli.lm_output import add_output, check_output
from lextree.cli.text_options import add_text_options
from lm.ngram.estimators import DEFAULT_PAD, METHODS
from lm.training.auto import DEFAULT_ORDER, train_mixture


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "text", nargs="+", metavar="TEXT", help="a sentence a line: plain, gzip or xz; - is stdin"
    )
    add_output(parser)
    parser.add_argument(
        "--method",
        choices=[*METHODS, *class_options.METHODS, "auto"],
        default="kn",
        help="the estimator (default: kn, interpolated modified Kneser-Ney); "
        "auto builds and tunes a mixture of word and class n-grams",
    )
    parser.add_argument(
        "--order", type=int, metavar="N", help="the longest n-grams (default: 3; for auto, 4)"
    )
    parser.add_argument(
        "--cutoffs",
        type=int,
        nargs="+",
        metavar="N",
        help="drop the n-grams seen N times or fewer; one N per order, from bigrams up",
    )
    parser.add_argument("--vocabulary", metavar="FILE", help="know these words and no others")
    parser.add_argument("--max-words", type=int, metavar="N", help="know the N commonest words")
    parser.add_argument(
        "--pad", type=float, help=f"what padded adds to every count (default: {DEFAULT_PAD})"
    )
    parser.add_argument(
        "--no-normalize",
        action="store_true",
        help="word-pair and uniform give probability 1 to all that they allow",
    )
    add_text_options(parser)
    class_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    check_output(arguments.output)
    class_options.check(arguments)
    if arguments.pad is not None and arguments.method != "padded":
        raise InputError("--pad is for --method padded")
    if arguments.no_normalize and arguments.method not in ("word-pair", "uniform"):
        raise InputError("--no-normalize is for --method word-pair or uniform")
    model: lm.LanguageModel
    if arguments.method == "auto":
        model = _train_mixture(arguments)
    elif arguments.method in class_options.METHODS:
        model = class_options.train(arguments)
    else:
        model = lm.train_model(
            arguments.text,
            method=arguments.method,
            order=arguments.order,
            cutoffs=arguments.cutoffs,
            vocabulary=arguments.vocabulary,
            max_words=arguments.max_words,
            pad=DEFAULT_PAD if arguments.pad is None else arguments.pad,
            normalize=not arguments.no_normalize,
            encoding=arguments.encoding,
            verbatim=arguments.verbatim,
        )
    lm.save_model(model, arguments.output)
    return 0


def _train_mixture(arguments: argparse.Namespace) -> lm.LanguageModel:
    if arguments.cutoffs:
        raise InputError("--method auto takes no --cutoffs")
    if arguments.output.lower().endswith((".arpa", ".arpa.gz")):
        raise InputError("ARPA cannot hold class models: choose another name", arguments.output)
    return train_mixture(
        arguments.text,
        held_out=arguments.held_out,
        order=DEFAULT_ORDER if arguments.order is None else arguments.order,
        vocabulary=arguments.vocabulary,
        max_words=arguments.max_words,
        encoding=arguments.encoding,
        verbatim=arguments.verbatim,
    )
