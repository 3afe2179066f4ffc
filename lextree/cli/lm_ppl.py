"""`lextree lm ppl`."""

import argparse
import json
import math
from dataclasses import asdict

import lm
from lextree.cli.text_options import add_text_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="LM", help="any model, or 'default'")
    parser.add_argument("text", nargs="+", metavar="TEXT", help="a sentence a line; - is stdin")
    parser.add_argument("--json", action="store_true", help="one JSON object; null is infinite")
    add_text_options(parser)


def run(arguments: argparse.Namespace) -> int:
    model = lm.load_model(arguments.model, encoding=arguments.encoding)
    result = lm.perplexity(
        model, arguments.text, encoding=arguments.encoding, verbatim=arguments.verbatim
    )
    if arguments.json:
        fields = asdict(result).items()
        print(json.dumps({name: value if math.isfinite(value) else None for name, value in fields}))
        return 0
    line = f"perplexity {result.perplexity:.2f}"
    if result.oovs and math.isfinite(result.perplexity_with_oovs):
        line += f" ({result.perplexity_with_oovs:.2f} with unknown words)"
    line += f"; {result.sentences} sentences, {result.tokens} tokens, {result.oovs} unknown"
    print(line + (f", {result.impossible} impossible" if result.impossible else ""))
    return 0
