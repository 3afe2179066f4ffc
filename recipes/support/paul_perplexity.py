"""Table 1 of Paul's paper: Katz backoff against padded models, by order and corpus size."""

import math
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import lm
from lexicon.text import read_sentences
from lm.ngram.counts import count_ngrams
from lm.ngram.estimators import estimate
from lm.text.corpus import read_corpus
from recipes.common import DATA, print_table

ORDERS = (1, 2, 3)
Sentences = list[list[str]]


class Result(NamedTuple):
    """Perplexities by order, with unknown words scored as one class."""

    words: int
    vocabulary: int
    unknown: float
    backoff: tuple[float, ...]
    padded: tuple[float, ...]


#: Our corpus, and the row of Paul's that it is cut to match.
ROWS = (
    ("atis", "ATIS, June 90", Result(8_600, 552, 0.013, (114, 24, 18), (122, 28, 35))),
    ("atis", "ATIS, baseline", Result(45_000, 1_065, 0.002, (125, 18, 13), ())),
    ("en-books", "WSJ, small", Result(130_000, 13_000, 0.069, (715, 365, 274), (1608, 1512, 3926))),
    (
        "en-books",
        "WSJ, large",
        Result(4_800_000, 64_000, 0.008, (1215, 287, 172), (1334, 492, 1541)),
    ),
)
#: More sizes of en-books, for the figure.
OTHER_SIZES = (20_000, 800_000)


def report(work: Path, quick: bool) -> None:
    """Print our table beside the paper's, and draw perplexity against corpus size in `work`."""
    rows, books = [], []
    for corpus, name, theirs in ROWS[:3] if quick else ROWS:
        ours = _measure(corpus, theirs.words, quick)
        rows += [_row(corpus, ours), _row(f"Paul: {name}", theirs)]
        books += [ours] if corpus == "en-books" else []
    books += [_measure("en-books", size, quick) for size in OTHER_SIZES[: 1 if quick else None]]
    header = ["Text", "Words", "Vocabulary", "Unknown", *(f"{order}-gram" for order in ORDERS)]
    print_table(
        "Test perplexity, backoff / padded (the pad is the best on the test text)", header, rows
    )
    _draw(sorted(books), work / "paul-perplexity.png")


def _measure(corpus: str, words: int, quick: bool) -> Result:
    folder = DATA / "text" / corpus
    test = list(islice(read_sentences(folder / "test.txt"), 200 if quick else None))
    train = _first_words(next(folder.glob("train.txt*")), words)
    tokens, vocabulary = read_corpus(train)
    counts = count_ngrams(tokens, len(vocabulary), max(ORDERS))

    def score(order: int, method: str, pad: float = 1.0) -> lm.Perplexity:
        trie = estimate(counts[:order], method, pad=pad, warn=False)
        return lm.perplexity(lm.BackoffModel(vocabulary, trie), test)

    def best_padded(order: int) -> float:
        return _minimum(lambda power: score(order, "padded", 10**power).perplexity_with_oovs, -6, 3)

    backoff = [score(order, "katz") for order in ORDERS]
    return Result(
        words=sum(map(len, train)),
        vocabulary=len(vocabulary) - 3,
        unknown=backoff[0].oovs / sum(map(len, test)),
        backoff=tuple(result.perplexity_with_oovs for result in backoff),
        padded=tuple(map(best_padded, ORDERS)),
    )


def _first_words(path: Path, words: int) -> Sentences:
    sentences = []
    for sentence in read_sentences(path):
        sentences.append(sentence)
        if (words := words - len(sentence)) <= 0:
            break
    return sentences


def _minimum(function: Callable[[float], float], low: float, high: float) -> float:
    """The least value between `low` and `high`, by golden-section search."""
    share = (math.sqrt(5) - 1) / 2
    inner = low + share * (high - low)
    least = function(inner)
    while abs(high - low) > 0.1:
        probe = high - share * (high - low)
        if (value := function(probe)) < least:
            high, inner, least = inner, probe, value
        else:
            low, high = high, probe
    return least


def _row(name: str, result: Result) -> list[str]:
    padded = [f"{value:.0f}" for value in result.padded] or ["-"] * len(ORDERS)
    pairs = [f"{backoff:.0f} / {pad}" for backoff, pad in zip(result.backoff, padded, strict=True)]
    return [name, f"{result.words:,}", f"{result.vocabulary:,}", f"{result.unknown:.1%}", *pairs]


def _draw(results: list[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes, sizes = figure.subplots(), [result.words for result in results]
    for index, order in enumerate(ORDERS):
        backoff, padded = [r.backoff[index] for r in results], [r.padded[index] for r in results]
        axes.loglog(sizes, backoff, "o-", color=f"C{index}", label=f"{order}-gram, backoff")
        axes.loglog(sizes, padded, "s--", color=f"C{index}", label=f"{order}-gram, padded")
    axes.set(xlabel="Training words of en-books", ylabel="Test perplexity")
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=120)
    print(f"\nFigure: {path}")
