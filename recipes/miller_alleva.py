"""Miller and Alleva, "Evaluation of a Language Model using a Clustered Model Backoff".

A word bigram that backs off to classes, against the same bigram backing off to unigrams.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lm
from decoder.tree import PRESETS, Beams
from lm.classes import train_class_ngram, train_clustered_backoff
from lm.clustering.exchange import DEFAULT_PASSES
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.class_maps import Splits, clustering, corpus_of, find_splits, seeds, spread
from recipes.support.curves import Panel, draw_curves
from recipes.support.side_by_side import (
    Decoded,
    Speech,
    add_speech_options,
    decode_with_each,
    find_speech,
    p_value,
)
from recipes.support.sizes import kilobytes

#: As in the paper.
WORDS, CLASSES = 20_000, 256
NO_BIGRAMS = 2**31 - 1
CUTOFFS, QUICK_CUTOFFS = (0, 1, 2, 4, 12, 25, 50, NO_BIGRAMS), (1, NO_BIGRAMS)
BACKOFFS = ("Unigram backoff", "Clustered backoff")
#: The cutoffs that are decoded, with the WER of each backoff in their Table 1.
PAPER = {1: "12.5, 11.9", 4: "13.1, 12.3", 12: "14.1, 12.7", 50: "17.0, 14.4"}
PAPER |= {NO_BIGRAMS: "28.0, 18.8"}
CLUSTERINGS = {
    "Direct, from the commonest words": {},
    "Direct, from random classes": {"random_start": True},
    "Staged, from random classes": {"random_start": True, "staged": True},
}
#: The search without a cap is slow, so its HMMs are counted on one recording in this many.
UNCAPPED_STEP = 32


class Pair(NamedTuple):
    """The two models at one cutoff."""

    cutoff: int
    bigrams: int
    models: tuple[lm.LanguageModel, lm.LanguageModel]
    kilobytes: tuple[int, int]

    @property
    def label(self) -> str:
        return "infinity" if self.cutoff == NO_BIGRAMS else str(self.cutoff)


def compare_stagings(splits: Splits, count: int, work: Path, quick: bool) -> dict[str, str]:
    """Print direct against staged clustering, and return the first staged classes."""
    tokens, vocabulary = corpus = corpus_of(splits.train, WORDS)
    frequencies, rows = np.bincount(tokens) / len(tokens), []

    def test_perplexity(classes: dict[str, str]) -> float:
        return lm.perplexity(train_class_ngram(corpus, classes, order=2), splits.test).perplexity

    def rare_classes(classes: dict[str, str]) -> int:
        common = Counter(
            c for word, c in classes.items() if frequencies[vocabulary.id(word)] > 1e-4
        )
        return len(set(classes.values())) - len(common)

    for name, options in CLUSTERINGS.items():
        found = [
            clustering(
                splits.train,
                count,
                "two-sided",
                work,
                WORDS,
                passes=DEFAULT_PASSES,
                seed=seed,
                **options,
            )
            for seed in seeds(quick)
        ]
        rows.append(
            (
                name,
                spread((len(one.perplexities) for one in found), ".0f"),
                spread(one.perplexities[-1] for one in found),
                spread(test_perplexity(one.classes) for one in found),
                spread((rare_classes(one.classes) for one in found), ".0f"),
            )
        )
    print_table(
        f"Staging: {count} classes, over {len(found)} seeds. "
        "In the paper it is slightly better, and makes more classes of rare words.",
        ("Clustering", "Passes", "Training perplexity", "Test perplexity", "Classes of rare words"),
        rows,
    )
    return found[0].classes


def train_pair(splits: Splits, classes: dict[str, str], cutoff: int) -> Pair:
    """Both models, with the discount fitted on `dev`."""
    corpus = corpus_of(splits.train, WORDS)
    plain, clustered = (
        train_clustered_backoff(corpus, one, cutoff=cutoff, held_out=splits.dev)
        for one in (None, classes)
    )
    bigrams = len(plain.trie.words) - len(plain.vocabulary)
    return Pair(cutoff, bigrams, (plain, clustered), (kilobytes(plain), kilobytes(clustered)))


def compare_perplexities(pairs: list[Pair], test: Path) -> Panel:
    """Print the paper's Figure 1 as a table."""
    sizes = np.array([pair.bigrams for pair in pairs])
    values = np.array([[lm.perplexity(m, test).perplexity for m in pair.models] for pair in pairs])
    # The clustered model between two cutoffs is read off the curve, as the paper does.
    halved = np.interp(np.log1p(sizes / 2), np.log1p(sizes[::-1]), values[::-1, 1])
    print_table(
        "Test perplexity. The paper finds the clustered backoff lower even with half the bigrams.",
        ("Cutoff", "Bigrams", *BACKOFFS, "With half the bigrams", "Unigram kB", "Clustered kB"),
        [
            (pair.label, f"{pair.bigrams:,}", *two, half, *(f"{n:,}" for n in pair.kilobytes))
            for pair, two, half in zip(pairs, values, halved, strict=True)
        ],
    )
    return Panel("Figure 1", "kB", "test perplexity", _curves(pairs, values))


def compare_errors(pairs: list[Pair], speech: Speech) -> Panel:
    """Print the paper's Table 1, and what each model is worth against the largest baseline."""
    results = _decode(pairs, speech)
    largest, rows = results[0][0], []
    for pair, (plain, clustered) in zip(pairs, results, strict=True):
        rows.append(
            (
                *(pair.label, plain.wer, clustered.wer, p_value(speech, plain, clustered)),
                f"{pair.bigrams / pairs[0].bigrams:.1%}",
                f"{pair.kilobytes[1] / pairs[0].kilobytes[0]:.1%}",
                *(p_value(speech, largest, clustered), PAPER[pair.cutoff]),
            )
        )
    print_table(
        f"WER on {speech}. Three columns set the clustered model beside the first row's unigram "
        "backoff. The paper has the same WER with about 40% of the parameters.",
        ("Cutoff", *BACKOFFS, "p", "Of its bigrams", "Of its bytes", "p against it", "The paper"),
        rows,
    )
    errors = np.array([[one.wer for one in two] for two in results])
    return Panel("Figure 2", "kB", "WER %", _curves(pairs, errors))


def compare_searches(pairs: list[Pair], speech: Speech) -> None:
    """Print the growth of the search where only the beams prune, as in their decoder."""
    results = _decode(pairs, speech, replace(PRESETS["default"], max_active=1_000_000))
    print_table(
        f"Active HMMs a frame, with no cap on them: {speech}. The paper's search grows by 10%.",
        ("Cutoff", *BACKOFFS, "Growth"),
        [
            (
                *(pair.label, round(plain.active_hmms), round(clustered.active_hmms)),
                f"{clustered.active_hmms / plain.active_hmms - 1:+.1%}",
            )
            for pair, (plain, clustered) in zip(pairs, results, strict=True)
        ],
    )


def _decode(
    pairs: list[Pair], speech: Speech, beams: Beams = PRESETS["default"]
) -> list[tuple[Decoded, Decoded]]:
    results = decode_with_each([model for pair in pairs for model in pair.models], speech, beams)
    return list(zip(results[::2], results[1::2], strict=True))


def _curves(pairs: list[Pair], values: np.ndarray) -> dict[str, list[tuple[float, float]]]:
    return {
        name: [(pair.kilobytes[side], two[side]) for pair, two in zip(pairs, values, strict=True)]
        for side, name in enumerate(BACKOFFS)
    }


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument(
        "--text", type=Path, default=DATA / "text" / "en-books", help="holds train, dev and test"
    )
    add_speech_options(parser)
    arguments = parser.parse_args()
    quick, splits = arguments.quick, find_splits(arguments.text, arguments.quick)
    classes = compare_stagings(splits, 32 if quick else CLASSES, arguments.work, quick)
    pairs = [
        train_pair(splits, classes, cutoff) for cutoff in (QUICK_CUTOFFS if quick else CUTOFFS)
    ]
    panels = [compare_perplexities(pairs, splits.test)]
    if not arguments.no_speech:
        speech = find_speech(arguments.audio, arguments.ref)
        speech = speech.shortest(2) if quick else speech
        decoded = [pair for pair in pairs if pair.cutoff in PAPER]
        panels.append(compare_errors(decoded, speech))
        compare_searches(decoded, speech.every(UNCAPPED_STEP))
    draw_curves(arguments.work / "miller_alleva.png", *panels)


if __name__ == "__main__":
    main()
