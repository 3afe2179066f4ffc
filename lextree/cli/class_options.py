"""The options of `lextree lm train` for class models."""

import argparse
from collections.abc import Mapping, Sequence

from _lextree.errors import InputError
from lm import LanguageModel, classes, clustering
from lm.classes.floor import DEFAULT_FLOOR_MASS
from lm.classes.training import SMOOTHINGS, check_ngram_options, default_order
from lm.clustering.words import DEFAULT_CLASSES
from lm.text.corpus import Corpus, read_corpus

METHODS = ("two-sided", "one-sided", "clustered-backoff", "pos")
#: The methods that each option is for.
_USES = {
    "classes": METHODS,
    "smoothing": METHODS,
    "epsilon": METHODS,
    "held_out": ("clustered-backoff", "auto"),
    "backoff": ("clustered-backoff",),
}
_NOT_FOR_POS = ("cutoffs", "vocabulary")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("class models")
    group.add_argument(
        "--classes",
        metavar="MAP|N",
        help=f"a class map, or how many classes to find (default: {DEFAULT_CLASSES}; "
        "for pos, every tag is one)",
    )
    group.add_argument("--smoothing", choices=SMOOTHINGS, help="of class n-grams (default: kn)")
    group.add_argument(
        "--epsilon",
        type=float,
        metavar="P",
        help="with --smoothing floor: the probability of an unseen pair "
        f"(default: {DEFAULT_FLOOR_MASS} divided among the classes)",
    )
    group.add_argument(
        "--held-out",
        metavar="TEXT",
        help="tune auto, or the discount of clustered-backoff, on this (default: a part of TEXT)",
    )
    group.add_argument(
        "--backoff",
        choices=("classes", "unigrams"),
        help="what clustered-backoff backs off to (default: classes)",
    )


def check(arguments: argparse.Namespace) -> None:
    """Refuse the options of class models that `arguments.method` would ignore."""
    check_uses(arguments, _USES)


def check_uses(arguments: argparse.Namespace, uses: Mapping[str, Sequence[str]]) -> None:
    """Refuse any option that was given, but not with one of its methods."""
    for name, methods in uses.items():
        if getattr(arguments, name) is not None and arguments.method not in methods:
            raise InputError(f"--{name.replace('_', '-')} is for --method {', '.join(methods)}")


def train(arguments: argparse.Namespace) -> LanguageModel:
    """The model that the arguments ask for."""
    method, smoothing, cutoffs = arguments.method, arguments.smoothing or "kn", arguments.cutoffs
    is_bigram = method in ("clustered-backoff", "pos")
    usual_order = 2 if is_bigram else default_order(smoothing)
    order, epsilon = usual_order if arguments.order is None else arguments.order, arguments.epsilon
    check(arguments)
    if method == "pos" and (unused := [n for n in _NOT_FOR_POS if getattr(arguments, n)]):
        raise InputError(f"--method pos takes no --{unused[0].replace('_', '-')}")
    if is_bigram and order != 2:
        raise InputError(f"a {method} model is a bigram: its order cannot be {order}")
    if arguments.backoff == "unigrams" and arguments.classes is not None:
        raise InputError("--backoff unigrams takes no --classes")
    check_ngram_options(order, smoothing, cutoffs or (), epsilon)
    if method == "pos":
        return _train_pos(arguments, smoothing)

    reading = {"encoding": arguments.encoding, "verbatim": arguments.verbatim}
    limits = {"vocabulary": arguments.vocabulary, "max_words": arguments.max_words}
    held_out = arguments.held_out and read_corpus(arguments.held_out, **reading)
    corpus = read_corpus(arguments.text, **limits, **reading)
    if is_bigram:
        word_classes = None if arguments.backoff == "unigrams" else _classes(arguments, corpus)
        cutoff = cutoffs[0] if cutoffs else 0
        return classes.train_clustered_backoff(
            corpus,
            word_classes,
            cutoff=cutoff,
            held_out=held_out,
            smoothing=smoothing,
            epsilon=epsilon,
        )
    return classes.train_class_ngram(
        corpus,
        _classes(arguments, corpus),
        method=method,
        order=order,
        smoothing=smoothing,
        cutoffs=cutoffs or (),
        epsilon=epsilon,
    )


def _classes(arguments: argparse.Namespace, corpus: Corpus) -> dict[str, str]:
    wanted = arguments.classes or str(DEFAULT_CLASSES)
    if not wanted.isdecimal():
        return clustering.read_class_map(wanted, encoding=arguments.encoding)
    method = "one-sided" if arguments.method == "one-sided" else "two-sided"
    return clustering.cluster_words(corpus, int(wanted), method=method)


def _train_pos(arguments: argparse.Namespace, smoothing: str) -> LanguageModel:
    wanted, encoding = arguments.classes, arguments.encoding
    text = clustering.read_tagged_text(
        arguments.text, encoding=encoding, verbatim=arguments.verbatim
    )
    if arguments.max_words is not None:
        text = text.limited(arguments.max_words)
    if wanted is None:
        tag_classes = None
    elif wanted.isdecimal():
        tag_classes = clustering.merge_tags(text, int(wanted))
    else:
        tag_classes = clustering.read_tag_map(wanted, encoding=encoding)
    return classes.train_pos_model(
        text, tag_classes, smoothing=smoothing, epsilon=arguments.epsilon
    )
