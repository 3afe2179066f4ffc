"""`lextree lm convert`."""

import argparse

import lm
from _lextree.errors import log
from lextree.cli.lm_output import add_output, check_output
from lextree.cli.text_options import add_encoding


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="LM", help="any model, or 'default'")
    add_output(parser)
    parser.add_argument(
        "--prune",
        type=float,
        metavar="THRESHOLD",
        help="drop each n-gram whose loss raises perplexity by less than this fraction, as 1e-8",
    )
    parser.add_argument("--max-ngrams", type=int, metavar="N", help="prune down to N n-grams")
    add_encoding(parser)


def run(arguments: argparse.Namespace) -> int:
    check_output(arguments.output)
    model = lm.load_model(arguments.model, encoding=arguments.encoding)
    if arguments.prune is not None or arguments.max_ngrams is not None:
        model = lm.prune_model(model, threshold=arguments.prune, max_ngrams=arguments.max_ngrams)
        log.info("n-grams kept: %s", " / ".join(map(str, model.ngram_counts)))
    lm.save_model(model, arguments.output)
    return 0
