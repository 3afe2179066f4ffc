"""Miller and Alleva, "Evaluation of a Language Model using a Clustered Model Backoff".

A word bigram that backs off to classes, against the same bigram backing off to unigrams.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

import lm
from decoder.tree import PRESETS
from lm.classes import train_class_ngram, train_clustered_backoff
from lm.clustering.exchange import DEFAULT_PASSES
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.class_maps import (
    Splits,
    clustering,
    corpus_of,
    find_splits,
    sample_of,
    seeds,
    spread,
)
from recipes.support.curves import Panel, draw_curves
from recipes.support.second_pass import Recognition, chosen_speech
from recipes.support.side_by_side import Speech, decode_with_each, p_value
from recipes.support.sizes import kilobytes

PARTS = ("staging", "cutoffs", "headline")
#: As in the paper.
WORDS, CLASSES = 20_000, 256
NO_BIGRAMS = 2**31 - 1
CUTOFFS, QUICK_CUTOFFS = (1, 4, 12, 50, NO_BIGRAMS), (1, 12, NO_BIGRAMS)
BACKOFFS = ("Unigram backoff", "Clustered backoff")
#: The WER of each backoff in their Table 1.
PAPER = {1: "12.5, 11.9", 4: "13.1, 12.3", 12: "14.1, 12.7", 50: "17.0, 14.4"}
PAPER |= {NO_BIGRAMS: "28.0, 18.8"}
#: The cutoffs of the baseline, and of the small clustered model that should match it.
HEADLINE = (1, 12)
#: Staging runs to convergence for each seed, so it gets one line in 20 and the commonest words.
STAGING_STEP, STAGING_WORDS = 20, 5_000


class Rivals(NamedTuple):
    """The models at one cutoff."""

    cutoff: int
    bigrams: int
    plain: lm.LanguageModel
    clustered: list[lm.LanguageModel]  # one for each seed

    @property
    def models(self) -> list[lm.LanguageModel]:
        return [self.plain, *self.clustered]

    @property
    def kilobytes(self) -> tuple[int, int]:
        """Of each backoff. The seed hardly changes it."""
        return kilobytes(self.plain), kilobytes(self.clustered[0])

    @property
    def label(self) -> str:
        return "infinity" if self.cutoff == NO_BIGRAMS else str(self.cutoff)


def compare_stagings(splits: Splits, count: int, work: Path, quick: bool) -> None:
    """Print direct against staged clustering. As in the paper, both start from random classes."""
    text = sample_of(splits.train, 5 if quick else STAGING_STEP, work)
    tokens, vocabulary = corpus = corpus_of(text, STAGING_WORDS)
    frequencies, rows = np.bincount(tokens) / len(tokens), []

    def test_perplexity(classes: dict[str, str]) -> float:
        return lm.perplexity(train_class_ngram(corpus, classes, order=2), splits.test).perplexity

    def rare_classes(classes: dict[str, str]) -> int:
        common = {c for word, c in classes.items() if frequencies[vocabulary.id(word)] > 1e-4}
        return len(set(classes.values()) - common)

    for name, staged in (("Direct", False), ("Staged", True)):
        options = {"passes": DEFAULT_PASSES, "random_start": True, "staged": staged}
        found = [
            clustering(text, count, "two-sided", work, STAGING_WORDS, seed=seed, **options)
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


def train_rivals(splits: Splits, maps: list[dict[str, str]], cutoff: int) -> Rivals:
    """With the discount fitted on `dev`."""
    corpus = corpus_of(splits.train, WORDS)
    plain, *clustered = (
        train_clustered_backoff(corpus, classes, cutoff=cutoff, held_out=splits.dev)
        for classes in (None, *maps)
    )
    return Rivals(cutoff, len(plain.trie.words) - len(plain.vocabulary), plain, list(clustered))


def compare_perplexities(rows: list[Rivals], test: Path) -> Panel:
    """Print the paper's Figure 1 as a table."""
    values = [[lm.perplexity(model, test).perplexity for model in row.models] for row in rows]
    print_table(
        "Test perplexity. The paper finds the clustered backoff lower even with half the bigrams.",
        ("Cutoff", "Bigrams", *BACKOFFS, "Unigram kB", "Clustered kB"),
        [
            (row.label, f"{row.bigrams:,}", plain, spread(clustered), *row.kilobytes)
            for row, (plain, *clustered) in zip(rows, values, strict=True)
        ],
    )
    return Panel("Figure 1", "kB", "test perplexity", _curves(rows, values))


def compare_errors(rows: list[Rivals], recognition: Recognition) -> Panel:
    """Print the paper's Table 1, and set each clustered model beside the largest baseline."""
    results, speech = [recognition.with_each(row.models) for row in rows], recognition.speech
    print_table(
        f"WER on {recognition}",
        ("Cutoff", *BACKOFFS, "p", "p against the first row's baseline", "The paper"),
        [
            (
                *(row.label, plain.wer, spread((one.wer for one in clustered), ".2f")),
                *(p_value(speech, baseline, *clustered) for baseline in (plain, results[0][0])),
                PAPER[row.cutoff],
            )
            for row, (plain, *clustered) in zip(rows, results, strict=True)
        ],
    )
    errors = [[one.wer for one in found] for found in results]
    return Panel("Figure 2", "kB", "WER %", _curves(rows, errors))


def report_headline(large: Rivals, small: Rivals, speech: Speech) -> None:
    """Give each model a search of its own, in which only the beams prune, as in their decoder."""
    beams = replace(PRESETS["default"], max_active=1_000_000)
    baseline, plain, *clustered = decode_with_each([large.plain, *small.models], speech, beams)
    print_table(
        f"The headline, with no cap on HMMs: {speech}. The paper has the same WER with about 40% "
        "of the parameters, and its search grows by 10%.",
        ("Model", "Bigrams", "kB", "WER %", "p", "Active HMMs a frame"),
        [
            (
                *(f"{BACKOFFS[side]}, cutoff {row.cutoff}", row.bigrams, row.kilobytes[side]),
                *(spread((one.wer for one in found), ".2f"), p_value(speech, baseline, *found)),
                spread((one.active_hmms for one in found), ".0f"),
            )
            for row, side, found in (
                (large, 0, [baseline]),
                (small, 0, [plain]),
                (small, 1, clustered),
            )
        ],
    )


def _curves(
    rows: list[Rivals], values: Sequence[Sequence[float]]
) -> dict[str, list[tuple[float, float]]]:
    points = [
        zip(row.kilobytes, (plain, fmean(clustered)), strict=True)
        for row, (plain, *clustered) in zip(rows, values, strict=True)
    ]
    return dict(zip(BACKOFFS, map(list, zip(*points, strict=True)), strict=True))


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument(
        "--text", type=Path, default=DATA / "text" / "en-books", help="holds train, dev and test"
    )
    parser.add_argument("--part", nargs="+", choices=PARTS, default=PARTS, help="run only these")
    Recognition.add_options(parser)
    arguments = parser.parse_args()
    quick, work, parts = arguments.quick, arguments.work, arguments.part
    splits, count = find_splits(arguments.text, quick), 32 if quick else CLASSES
    if "staging" in parts:
        compare_stagings(splits, count, work, quick)
    if parts == ["staging"]:
        return
    maps = [
        clustering(splits.train, count, "two-sided", work, WORDS, seed=seed).classes
        for seed in seeds(quick)
    ]
    cutoffs = (QUICK_CUTOFFS if quick else CUTOFFS) if "cutoffs" in parts else HEADLINE
    rows = {cutoff: train_rivals(splits, maps, cutoff) for cutoff in cutoffs}
    if "cutoffs" in parts:
        panels = [compare_perplexities(list(rows.values()), splits.test)]
        if not arguments.no_speech:
            panels.append(compare_errors(list(rows.values()), Recognition(arguments)))
        draw_curves(work / "miller_alleva.png", *panels)
    if "headline" in parts and not arguments.no_speech:
        large, small = (rows[cutoff] for cutoff in HEADLINE)
        report_headline(large, small, chosen_speech(arguments))


if __name__ == "__main__":
    main()
