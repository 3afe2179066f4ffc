"""`lextree lm train`."""

import argparse

import lm
from _lextree.errors import InputError
from lextree.cli import class_options
from lextree.cli.lm_output import add_output, check_output
from lextree.cli.text_options import add_text_options
from lm.ngram.estimators import DEFAULT_PAD, METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "text", nargs="+", metavar="TEXT", help="a sentence a line: plain, gzip or xz; - is stdin"
    )
    add_output(parser)
    parser.add_argument(
        "--method",
        choices=[*METHODS, *class_options.METHODS],
        default="kn",
        help="the estimator (default: kn, interpolated modified Kneser-Ney)",
    )
    parser.add_argument("--order", type=int, metavar="N", help="the longest n-grams (default: 3)")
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
    if arguments.method in class_options.METHODS:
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
