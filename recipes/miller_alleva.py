"""Miller and Alleva, "Evaluation of a Language Model using a Clustered Model Backoff".

A word bigram that backs off to classes, against the same bigram backing off to unigrams.
"""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lm
from lm.classes import train_class_ngram, train_clustered_backoff
from lm.clustering.exchange import DEFAULT_PASSES
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.class_maps import Splits, clustering, corpus_of, find_splits
from recipes.support.curves import Panel, draw_curves
from recipes.support.side_by_side import (
    Speech,
    add_speech_options,
    decode_with_each,
    find_speech,
    p_value,
)

CLASSES = 256
NO_BIGRAMS = 2**31 - 1
BACKOFFS = ("unigram backoff", "clustered backoff")
#: Their Table 1, by cutoff: bigrams, and the WER with each backoff.
PAPER = {
    1: (1_365_796, 12.5, 11.9),
    2: (905_396, 12.6, 12.0),
    4: (568_170, 13.1, 12.3),
    12: (250_204, 14.1, 12.7),
    25: (136_977, 15.4, 13.7),
    50: (74_708, 17.0, 14.4),
    NO_BIGRAMS: (0, 28.0, 18.8),
}
#: These are decoded on all of the speech, and the other cutoffs on one recording in `SAMPLING`.
FULLY_DECODED, SAMPLING = (12, 25, 50), 8


class Pair(NamedTuple):
    """The two models at one cutoff."""

    cutoff: int
    bigrams: int
    models: tuple[lm.LanguageModel, lm.LanguageModel]

    @property
    def label(self) -> str:
        return "infinity" if self.cutoff == NO_BIGRAMS else str(self.cutoff)


def compare_stagings(splits: Splits, work: Path) -> dict[str, str]:
    """Print direct against staged clustering, and return the staged classes."""
    tokens, vocabulary = corpus = corpus_of(splits.train)
    counts, rows = np.bincount(tokens), []
    for name in ("direct", "staged"):
        found = clustering(
            splits.train, CLASSES, "two-sided", work, staged=name == "staged", passes=DEFAULT_PASSES
        )
        test = lm.perplexity(train_class_ngram(corpus, found.classes, order=2), splits.test)
        commonest: Counter[str] = Counter()
        for word, label in found.classes.items():
            commonest[label] = max(commonest[label], counts[vocabulary.id(word)])
        rare = sum(count < 1e-4 * len(tokens) for count in commonest.values())
        passes = len(found.perplexities)
        rows.append(
            (name, passes, found.cpu_seconds, found.perplexities[-1], test.perplexity, rare)
        )
    print_table(
        f"{CLASSES} classes. In the paper staging is slightly better, with more rare classes.",
        (
            "Clustering",
            "Passes",
            "CPU s",
            "Training perplexity",
            "Test perplexity",
            "Classes with no word above 1 in 10,000",
        ),
        rows,
    )
    return found.classes


def train_pair(splits: Splits, classes: dict[str, str], cutoff: int) -> Pair:
    """Both models, with the discount fitted on `dev`."""
    baseline, clustered = (
        train_clustered_backoff(corpus_of(splits.train), one, cutoff=cutoff, held_out=splits.dev)
        for one in (None, classes)
    )
    return Pair(cutoff, len(baseline.trie.words) - len(baseline.vocabulary), (baseline, clustered))


def compare_perplexities(pairs: list[Pair], test: Path) -> Panel:
    """Print the paper's Figure 1 as a table."""
    sizes = np.array([pair.bigrams for pair in pairs])
    values = np.array([[lm.perplexity(m, test).perplexity for m in pair.models] for pair in pairs])
    # The clustered model between two cutoffs is read off the curve, as the paper does.
    halved = np.interp(np.log1p(sizes / 2), np.log1p(sizes[::-1]), values[::-1, 1])
    print_table(
        "Test perplexity. The paper finds the clustered backoff lower even with half the bigrams.",
        ("Cutoff", "Bigrams", *BACKOFFS, "clustered, half the bigrams (interpolated)"),
        [(p.label, f"{p.bigrams:,}", *v, h) for p, v, h in zip(pairs, values, halved, strict=True)],
    )
    return Panel("Figure 1", "bigrams kept", "test perplexity", _curves(pairs, values))


def compare_decodings(pairs: list[Pair], speech: Speech) -> list[Panel]:
    """Print the paper's Table 1, with the growth of the search."""
    results = decode_with_each([model for pair in pairs for model in pair.models], speech)
    rows, twos = [], list(zip(results[::2], results[1::2], strict=True))
    for pair, (plain, clustered) in zip(pairs, twos, strict=True):
        bigrams, their_plain, their_clustered = PAPER[pair.cutoff]
        growth = clustered.active_hmms / plain.active_hmms - 1
        rows.append(
            (
                *(pair.label, f"{pair.bigrams:,}", plain.wer, clustered.wer),
                *(p_value(speech, plain, clustered), f"{plain.active_hmms:.0f}", f"{growth:+.1%}"),
                f"{bigrams:,}: {their_plain}, {their_clustered}",
            )
        )
    print_table(
        f"WER on {speech}. The paper's search grows by 10%.",
        ("Cutoff", "Bigrams", *BACKOFFS, "p", "HMMs a frame", "with classes", "The paper"),
        rows,
    )
    errors = np.array([[one.wer for one in two] for two in twos])
    hmms = np.array([[one.active_hmms for one in two] for two in twos])
    return [
        Panel("Figure 2", "bigrams kept", "WER %", _curves(pairs, errors)),
        Panel("The search", "bigrams kept", "active HMMs a frame", _curves(pairs, hmms)),
    ]


def _curves(pairs: list[Pair], values: np.ndarray) -> dict[str, list[tuple[float, float]]]:
    return {
        name: [(pair.bigrams, y) for pair, y in zip(pairs, column, strict=True) if pair.bigrams]
        for name, column in zip(BACKOFFS, values.T, strict=True)
    }


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument(
        "--text", type=Path, default=DATA / "text" / "en-books", help="holds train, dev and test"
    )
    add_speech_options(parser)
    arguments = parser.parse_args()
    splits = find_splits(arguments.text, arguments.quick)
    classes = compare_stagings(splits, arguments.work)
    cutoffs = (1, 12, NO_BIGRAMS) if arguments.quick else (0, *list(PAPER)[:-1], 100, NO_BIGRAMS)
    pairs = [train_pair(splits, classes, cutoff) for cutoff in cutoffs]
    panels = [compare_perplexities(pairs, splits.test)]
    if not arguments.no_speech:
        speech = find_speech(arguments.audio, arguments.ref)
        sample = speech.every(len(speech.files) if arguments.quick else SAMPLING)
        panels += compare_decodings([pair for pair in pairs if pair.cutoff in PAPER], sample)
        if not arguments.quick:
            compare_decodings([pair for pair in pairs if pair.cutoff in FULLY_DECODED], speech)
    draw_curves(arguments.work / "miller_alleva.png", *panels)


if __name__ == "__main__":
    main()
