"""`lextree pronounce`."""

import argparse
from functools import cache

from _lextree.errors import InputError, examples, log
from lexicon import LetterToSound, read_dictionary
from lexicon.text import read_lines
from lextree.cli.text_options import add_encoding


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", metavar="WORD", nargs="*", help="default: those on standard input")
    parser.add_argument("--dict", metavar="DICT", help="the dictionary (default: US English)")
    parser.add_argument("--guess", action="store_true", help="guess even the dictionary's words")
    parser.add_argument("--nbest", type=int, default=1, metavar="N", help="guesses for each word")
    add_encoding(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.nbest < 1:
        raise InputError("--nbest must be at least 1")
    dictionary = read_dictionary(arguments.dict, encoding=arguments.encoding)
    rules = cache(lambda: LetterToSound(dictionary))
    lines = arguments.words or [line for _, line in read_lines("-", encoding=arguments.encoding)]
    guessed: list[str] = []
    failed: list[str] = []
    for word in " ".join(lines).split():
        pronunciations = None if arguments.guess else dictionary.get(word)
        if pronunciations is None:
            pronunciations = rules().pronounce(word, arguments.nbest)
            (guessed if pronunciations else failed).append(word)
        for number, (phones, _) in enumerate(pronunciations, 1):
            print(word if number == 1 else f"{word}({number})", *phones)
    if guessed:
        log.info("guessed from the spelling: %s", examples(guessed))
    if failed:
        log.error("cannot be sounded out with the dictionary's letters: %s", examples(failed))
    return 1 if failed else 0
