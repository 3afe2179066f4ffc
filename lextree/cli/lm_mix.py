"""`lextree lm mix`."""

import argparse

import lm
from _lextree.errors import log
from lextree.cli.lm_output import add_output, check_output
from lextree.cli.text_options import add_text_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", nargs="+", metavar="LM", help="any model, or 'default'")
    add_output(parser)
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--weights", type=float, nargs="+", metavar="W", help="one per model")
    choice.add_argument("--tune", metavar="TEXT", help="fit the weights to this held-out text")
    add_text_options(parser)


def run(arguments: argparse.Namespace) -> int:
    check_output(arguments.output)
    models = [lm.load_model(name, encoding=arguments.encoding) for name in arguments.models]
    if arguments.tune is None:
        mixture = lm.Mixture(models, arguments.weights)
    else:
        mixture = lm.tune_mixture(
            models, arguments.tune, encoding=arguments.encoding, verbatim=arguments.verbatim
        )
    pairs = zip(arguments.models, mixture.weights, strict=True)
    log.info("weights: %s", ", ".join(f"{name} {weight:.4f}" for name, weight in pairs))
    lm.save_model(mixture, arguments.output)
    return 0
