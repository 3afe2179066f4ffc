"""Damnati and Simonin, "A Novel Tree-Based Clustering Algorithm for Statistical Language Modeling".

Merging all reciprocal neighbours at once, against Brown's one pair at a time.
"""

import time
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import lm
from lexicon.text import read_sentences
from lm.classes import train_class_ngram
from lm.clustering import WordTree, build_word_tree
from lm.clustering.bigrams import FIRST
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.class_maps import Splits, corpus_of, find_splits, sampled_books
from recipes.support.curves import Panel, draw_curves
from recipes.support.second_pass import Recognition
from recipes.support.side_by_side import p_value


class Variant(NamedTuple):
    """A row of their Table 1."""

    name: str
    options: dict[str, Any]
    their_iterations: int | None = None
    their_seconds: int | None = None


class Floored(NamedTuple):
    """A bigram with their smoothing."""

    dev_perplexity: float
    epsilon: float
    model: lm.LanguageModel


THEIR_BROWN = 1864  # CPU seconds
# Their MinCount of 3 clusters the words seen more than 3 times.
VARIANTS = (
    Variant("Brown", {"method": "brown"}, 782, THEIR_BROWN),
    Variant("reciprocal", {"method": "reciprocal"}, 116, 1629),
    Variant("reciprocal, n = 2", {"method": "reciprocal", "range_divisor": 2}, 152, 1584),
    Variant("reciprocal, tau = 5", {"method": "reciprocal", "loss_ratio": 5}, 113, 1629),
    Variant("reciprocal, tau = 1.5", {"method": "reciprocal", "loss_ratio": 1.5}),
    Variant("Brown, count > 3", {"method": "brown", "min_count": 4}, 468, 468),
    Variant("reciprocal, count > 3", {"method": "reciprocal", "min_count": 4}, 85, 424),
)
COUNTS, QUICK_COUNTS = (25, 50, 100, 200, 300, 400), (25, 100)
#: The values of K epsilon that are tried on `dev`, for K classes or words.
FLOOR_MASSES = (0.003, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6)
#: One line of `en-books` in this many is as much text as the paper's 26,362 words.
BOOKS_STEP = 750
PARTS = ("trees", "errors", "timing")


def grow_trees(text: Path, classes: int) -> dict[str, WordTree]:
    """Print the iterations of their Table 1."""
    trees = {one.name: build_word_tree(corpus_of(text), classes, **one.options) for one in VARIANTS}
    print_table(
        f"Trees over {len(trees['Brown'].words):,} words. The paper's have 782.",
        ("Method", "Iterations", "The paper's"),
        [(one.name, trees[one.name].height, one.their_iterations or "") for one in VARIANTS],
    )
    return trees


def time_trees(text: Path) -> None:
    """Print the CPU of their Table 1."""
    build_word_tree([["compile", "the", "kernels"]], method="reciprocal")
    corpus, seconds = corpus_of(text), {}
    for one in VARIANTS:
        began = time.process_time()
        build_word_tree(corpus, max(COUNTS), **one.options)
        seconds[one.name] = time.process_time() - began
    print_table(
        "The cost of the trees",
        ("Method", "CPU s", "Of Brown's", "In the paper"),
        [
            (name, seconds[name], seconds[name] / seconds["Brown"], theirs / THEIR_BROWN)
            for name, _, _, theirs in VARIANTS
            if theirs
        ],
    )


def floored(splits: Splits, classes: dict[str, str] | None) -> Floored:
    """Their bigram of these classes, or of words, with the floor that is best on `dev`."""
    corpus, dev = corpus_of(splits.train), _sentences(splits.dev)
    classes = classes or {word: word for word in corpus.vocabulary.words[FIRST:]}
    outcomes = len(set(classes.values())) + 2  # with </s> and <unk>

    def trial(epsilon: float) -> Floored:
        model = train_class_ngram(corpus, classes, smoothing="floor", epsilon=epsilon)
        return Floored(lm.perplexity(model, dev).perplexity, epsilon, model)

    best = trial(FLOOR_MASSES[0] / outcomes)
    for mass in FLOOR_MASSES[1:]:  # the likelihood has one peak
        if (higher := trial(mass / outcomes)).dev_perplexity > best.dev_perplexity:
            break
        best = higher
    return best


@cache
def _sentences(text: Path) -> list[list[str]]:
    return list(islice(read_sentences(text), 1000))


def compare_perplexities(
    splits: Splits, trees: dict[str, WordTree], counts: tuple[int, ...]
) -> Panel:
    """Print their Figure 1 as a table, with a last row for Kneser-Ney smoothing."""
    corpus, words = corpus_of(splits.train), floored(splits, None)

    def tested(model: lm.LanguageModel) -> float:
        return lm.perplexity(model, splits.test).perplexity

    values = {
        name: [tested(floored(splits, tree.cut(count)).model) for count in counts]
        for name, tree in trees.items()
    }
    smoother = [train_class_ngram(corpus, trees["Brown"].cut(count), order=2) for count in counts]
    rows = [(name, *row, tested(words.model)) for name, row in values.items()]
    rows += [
        ("Brown, Kneser-Ney", *map(tested, [*smoother, lm.train_model(splits.train, order=2)]))
    ]
    print_table(
        "Test perplexity by the number of classes. In the paper about 300 beat the word bigram.",
        ("Classes", *map(str, counts), "Words"),
        rows,
    )
    curves = {name: list(zip(counts, row, strict=True)) for name, row in values.items()}
    return Panel("Figure 1", "classes", "test perplexity", curves, {"words": tested(words.model)})


def compare_errors(splits: Splits, counts: tuple[int, ...], recognition: Recognition) -> None:
    """Print the WER of words, and of the number of classes at which Brown's are best on `dev`."""
    brown, reciprocal = (
        build_word_tree(corpus_of(splits.train), max(counts), method=method)
        for method in ("brown", "reciprocal")
    )
    by_count = {count: floored(splits, brown.cut(count)) for count in counts}
    count = min(by_count, key=lambda count: by_count[count].dev_perplexity)
    found = {
        "Words": floored(splits, None),
        f"Brown, {count} classes": by_count[count],
        f"Reciprocal, {count} classes": floored(splits, reciprocal.cut(count)),
    }
    results = recognition.with_each([one.model for one in found.values()])
    print_table(
        f"WER on {recognition}. In the paper classes make 4% fewer errors than words.",
        ("Bigram of", "Epsilon", "Test perplexity", "WER %", "p against words", "p against Brown"),
        [
            (
                *(name, f"{one.epsilon:.1e}", lm.perplexity(one.model, splits.test).perplexity),
                *(
                    result.wer,
                    *(p_value(recognition.speech, other, result) for other in results[:2]),
                ),
            )
            for (name, one), result in zip(found.items(), results, strict=True)
        ],
    )


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--text", type=Path, help="holds train, dev and test (default: atis)")
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    Recognition.add_options(parser)
    arguments = parser.parse_args()
    quick, work = arguments.quick, arguments.work
    parts = [arguments.part] if arguments.part else PARTS[: 2 if quick else None]
    splits = find_splits(arguments.text or DATA / "text" / "atis", quick)
    counts = QUICK_COUNTS if quick else COUNTS
    if "trees" in parts:
        trees = grow_trees(splits.train, max(counts))
        draw_curves(work / "damnati_simonin.png", compare_perplexities(splits, trees, counts))
    if "timing" in parts:
        time_trees(splits.train)
    if "errors" in parts and not arguments.no_speech and (arguments.audio or not arguments.text):
        # `atis` has no audio, so as much text from the books stands in for it.
        spoken = splits if arguments.audio else sampled_books(BOOKS_STEP, work, quick)
        compare_errors(spoken, counts[:1] if quick else counts, Recognition(arguments))


if __name__ == "__main__":
    main()
