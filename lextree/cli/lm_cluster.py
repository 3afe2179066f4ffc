"""`lextree lm cluster`."""

import argparse
from typing import Any

from _lextree.errors import InputError
from lextree.cli.class_options import check_uses
from lextree.cli.lm_output import check_output
from lextree.cli.text_options import add_text_options
from lm import clustering
from lm.clustering.bottom_up import NEGLIGIBLE_LOSS, START_THRESHOLD
from lm.clustering.exchange import DEFAULT_PASSES
from lm.clustering.word_tree import is_binary
from lm.clustering.words import DEFAULT_CLASSES, EXCHANGE_METHODS, SMALL_VOCABULARY, TREE_METHODS
from lm.text.corpus import Corpus, read_corpus

_EXCHANGE_OPTIONS = ("staged", "passes")
_TREE_OPTIONS = ("window", "min_count")
_THRESHOLDS = ("range_divisor", "loss_ratio", "start_threshold", "negligible_loss")
#: The methods that each option is for.
_USES = {
    **dict.fromkeys(_EXCHANGE_OPTIONS, tuple(EXCHANGE_METHODS)),
    **dict.fromkeys((*_TREE_OPTIONS, "level", "paths", "tree"), TREE_METHODS),
    **dict.fromkeys(_THRESHOLDS, ("reciprocal",)),
    "features": ("pos",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "text",
        nargs="+",
        metavar="TEXT",
        help="a sentence a line, CoNLL-U for pos, or a saved tree",
    )
    parser.add_argument(
        "-o", "--output", default="-", metavar="MAP", help="(default: standard output)"
    )
    parser.add_argument(
        "--classes",
        type=int,
        metavar="N",
        help=f"how many (default: {DEFAULT_CLASSES}; for pos, every tag is one)",
    )
    parser.add_argument(
        "--method", choices=[*EXCHANGE_METHODS, *TREE_METHODS, "pos"], help="(default: two-sided)"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="for the methods that start at random (default: 0)"
    )
    add_text_options(parser)

    add = parser.add_argument_group("two-sided and one-sided").add_argument
    add(
        "--staged",
        action="store_const",
        const=True,
        help="find an eighth as many classes, then 8 subclasses of each, then move words freely",
    )
    add("--passes", type=int, metavar="N", help=f"the most in a stage (default: {DEFAULT_PASSES})")

    add = parser.add_argument_group("brown and reciprocal").add_argument
    add("--level", type=int, metavar="N", help="cut the tree after N iterations, not at --classes")
    add("--paths", action="store_const", const=True, help="write bits, word and count")
    add("--tree", metavar="FILE", help="save the tree, to cut it again by giving it as TEXT")
    add(
        "--window",
        type=int,
        metavar="N",
        help=f"classes that compete at a time (default: all of up to {SMALL_VOCABULARY} words, "
        "or else --classes, and at least 100)",
    )
    add("--min-count", type=int, metavar="N", help="words seen fewer times share one class")

    add = parser.add_argument_group("reciprocal: at most one threshold").add_argument
    add("--range-divisor", type=float, metavar="N", help="merge the lowest 1/N of the loss range")
    add("--loss-ratio", type=float, metavar="TAU", help="merge up to TAU times the least loss")
    add(
        "--start-threshold",
        type=float,
        metavar="NATS",
        help=f"with TAU: the limit while the least loss is negligible (default: {START_THRESHOLD})",
    )
    add(
        "--negligible-loss",
        type=float,
        metavar="NATS",
        help=f"with TAU: a loss too small to multiply (default: {NEGLIGIBLE_LOSS})",
    )

    add = parser.add_argument_group("pos").add_argument
    add("--features", metavar="A,B", help="keep only these, such as Case,Number, and merge nothing")


def run(arguments: argparse.Namespace) -> int:
    is_saved_tree = is_binary(arguments.text[0])
    if is_saved_tree:
        if arguments.text[1:] or _given(arguments, "method", *_TREE_OPTIONS):
            raise InputError("a saved tree can only be cut, by itself", arguments.text[0])
        arguments.method = "brown"
    arguments.method = arguments.method or "two-sided"
    check_uses(arguments, _USES)
    if len(sizes := _given(arguments, "classes", "level", "features")) > 1:
        raise InputError(f"give either --{' or --'.join(sizes)}")
    for name in _given(arguments, "output", "tree").values():
        check_output(name)

    if is_saved_tree:
        _write_cut(clustering.WordTree.load(arguments.text[0]), arguments)
    elif arguments.method == "pos":
        _cluster_tags(arguments)
    elif arguments.method in TREE_METHODS:
        options = _given(arguments, "classes", "method", *_TREE_OPTIONS, *_THRESHOLDS)
        tree = clustering.build_word_tree(_read(arguments), **options)
        if arguments.tree:
            tree.save(arguments.tree)
        _write_cut(tree, arguments)
    else:
        options = _given(arguments, "classes", "method", "seed", *_EXCHANGE_OPTIONS)
        classes = clustering.cluster_words(_read(arguments), **options)
        clustering.write_class_map(classes, arguments.output)
    return 0


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _read(arguments: argparse.Namespace) -> Corpus:
    return read_corpus(arguments.text, encoding=arguments.encoding, verbatim=arguments.verbatim)


def _write_cut(tree: clustering.WordTree, arguments: argparse.Namespace) -> None:
    where = _given(arguments, "classes", "level") or {"classes": DEFAULT_CLASSES}
    if arguments.paths:
        tree.write_paths(arguments.output, **where)
    else:
        clustering.write_class_map(tree.cut(**where), arguments.output)


def _cluster_tags(arguments: argparse.Namespace) -> None:
    text = clustering.read_tagged_text(
        arguments.text, encoding=arguments.encoding, verbatim=arguments.verbatim
    )
    if arguments.features is not None:
        classes = clustering.choose_features(text, arguments.features.replace(",", " ").split())
    elif arguments.classes is not None:
        classes = clustering.merge_tags(text, arguments.classes)
    else:
        classes = {tag: tag for tag in text.tag_names}
    clustering.write_tag_map(text, classes, arguments.output)
