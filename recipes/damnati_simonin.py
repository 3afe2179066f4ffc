"""Damnati and Simonin, "A Novel Tree-Based Clustering Algorithm for Statistical Language Modeling".

Merging all reciprocal neighbours at once, against Brown's one pair at a time.
"""

import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

import lm
from lexicon.text import read_sentences
from lm.classes import train_class_ngram
from lm.clustering import WordTree, build_word_tree
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.class_maps import corpus_of, find_splits
from recipes.support.curves import Panel, draw_curves
from recipes.support.side_by_side import Speech, add_speech_options, decode_with_each, find_speech


class Variant(NamedTuple):
    """A row of their Table 1."""

    name: str
    options: dict[str, Any]
    their_iterations: int
    their_seconds: int


# Their MinCount of 3 clusters the words seen more than 3 times.
VARIANTS = (
    Variant("Brown", {"method": "brown"}, 782, 1864),
    Variant("reciprocal", {"method": "reciprocal"}, 116, 1629),
    Variant("reciprocal, n = 2", {"method": "reciprocal", "range_divisor": 2}, 152, 1584),
    Variant("reciprocal, tau = 5", {"method": "reciprocal", "loss_ratio": 5}, 113, 1629),
    Variant("Brown, count > 3", {"method": "brown", "min_count": 4}, 468, 468),
    Variant("reciprocal, count > 3", {"method": "reciprocal", "min_count": 4}, 85, 424),
)
COUNTS, QUICK_COUNTS = (25, 50, 100, 200, 300, 400), (25, 100)
_VOICES = ("rms", "slt", "awb")


def grow_trees(text: Path, classes: int, rounds: int) -> dict[str, WordTree]:
    """Print their Table 1. The variants take turns, and each is given its fastest round."""
    build_word_tree([["compile", "the", "kernels"]], method="reciprocal")
    corpus, trees = corpus_of(text), {}
    seconds: dict[str, float] = {}
    for name, options, *_ in VARIANTS * rounds:
        began = time.process_time()
        trees[name] = build_word_tree(corpus, classes, **options)
        seconds[name] = min(time.process_time() - began, seconds.get(name, float("inf")))
    print_table(
        f"Trees over {len(trees['Brown'].words):,} words. The paper's have 782.",
        ("Method", "Iterations", "CPU s", "Of Brown's", "The paper's iterations", "Of its Brown's"),
        [
            (
                *(name, trees[name].height, seconds[name], seconds[name] / seconds["Brown"]),
                *(their_iterations, their_seconds / VARIANTS[0].their_seconds),
            )
            for name, _, their_iterations, their_seconds in VARIANTS
        ],
    )
    return trees


def synthesize(text: Path, count: int, folder: Path) -> Speech:
    """The first sentences of a text as flite says them, but for those with a loose apostrophe."""
    folder.mkdir(exist_ok=True)
    lines = [" ".join(words) for words in read_sentences(text)]
    speech = Speech({}, {})
    for index, line in enumerate([line for line in lines if " '" not in line][:count]):
        path = folder / f"{index:04}.wav"
        subprocess.run(
            ["flite", "-voice", _VOICES[index % len(_VOICES)], "-t", line, "-o", path], check=True
        )
        speech.files[path.stem], speech.references[path.stem] = path, line
    return speech


def report(
    title: str,
    measure: str,
    counts: tuple[int, ...],
    values: dict[str, list[float]],
    word_bigram: float,
) -> Panel:
    """Print one of their two figures as a table, and return it."""
    print_table(
        f"{title}. The word bigram has {word_bigram:.2f}.",
        ("Classes", *map(str, counts)),
        [(name, *row) for name, row in values.items()],
    )
    curves = {name: list(zip(counts, row, strict=True)) for name, row in values.items()}
    return Panel(measure, "classes", measure, curves, {"word bigram": word_bigram})


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument(
        "--text", type=Path, default=DATA / "text" / "atis", help="holds train, dev and test"
    )
    add_speech_options(parser)
    arguments = parser.parse_args()
    quick = arguments.quick
    train, _, test = find_splits(arguments.text, quick)
    counts = QUICK_COUNTS if quick else COUNTS
    trees = grow_trees(train, max(counts), 1 if quick else 3)
    words = lm.train_model(train, order=2)
    models = {
        name: [train_class_ngram(corpus_of(train), tree.cut(count), order=2) for count in counts]
        for name, tree in trees.items()
    }
    values = {
        name: [lm.perplexity(one, test).perplexity for one in row] for name, row in models.items()
    }
    title = "Test perplexity. In the paper both methods beat the word bigram at about 300 classes"
    panels = [
        report(title, "test perplexity", counts, values, lm.perplexity(words, test).perplexity)
    ]
    if not arguments.no_speech:
        if arguments.audio:
            speech = find_speech(arguments.audio, arguments.ref)
        else:
            speech = synthesize(test, 2 if quick else 120, arguments.work / "damnati_simonin")
        baseline, *rest = decode_with_each([words, *models["Brown"], *models["reciprocal"]], speech)
        errors = [one.wer for one in rest]
        values = {"Brown": errors[: len(counts)], "reciprocal": errors[len(counts) :]}
        source = "" if arguments.audio else ", spoken by flite"
        title = f"WER on {speech}{source}. In the paper 300 classes make 4% fewer errors than words"
        panels.append(report(title, "WER %", counts, values, baseline.wer))
    draw_curves(arguments.work / "damnati_simonin.png", *panels)


if __name__ == "__main__":
    main()
