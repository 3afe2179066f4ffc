"""`lextree lm add`."""

import argparse

import lm
from _lextree.errors import InputError
from lexicon.text import fold
from lextree.cli.lm_output import add_output, check_output
from lextree.cli.text_options import add_encoding
from lm.classes import add_words
from lm.clustering import read_class_map


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="LM", help="a class model")
    parser.add_argument("words", nargs="*", metavar="WORD", help="the new words")
    add_output(parser)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--like", metavar="WORD", help="give them this word's classes and count")
    source.add_argument("--class", dest="name", metavar="NAME", help="put them in this class")
    source.add_argument("--map", metavar="MAP", help="take words and classes from a class map")
    parser.add_argument(
        "--weight", type=float, default=1.0, help="multiplies their counts (default: 1)"
    )
    add_encoding(parser)
    parser.add_argument("--verbatim", action="store_true", help="keep the case of words")


def run(arguments: argparse.Namespace) -> int:
    if bool(arguments.words) == (arguments.map is not None):
        raise InputError("give either the new words or --map")
    check_output(arguments.output)
    spell = str if arguments.verbatim else fold
    words = map(spell, arguments.words)
    like, classes = {}, {}
    if arguments.like is not None:
        like = dict.fromkeys(words, spell(arguments.like))
    elif arguments.name is not None:
        classes = dict.fromkeys(words, arguments.name)
    else:
        listed = read_class_map(arguments.map, encoding=arguments.encoding)
        classes = {spell(word): name for word, name in listed.items()}
    model = lm.load_model(arguments.model, encoding=arguments.encoding)
    model = add_words(model, like=like, classes=classes, weight=arguments.weight)
    lm.save_model(model, arguments.output)
    return 0
