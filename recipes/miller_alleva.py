"""Miller and Alleva, "Evaluation of a Language Model using a Clustered Model Backoff".

A word bigram that backs off to classes, against the same bigram backing off to unigrams.
"""

from dataclasses import replace
from pathlib import Path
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

PARTS = ("staging", "cutoffs", "headline", "growth")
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
    values = np.array([[lm.perplexity(m, test).perplexity for m in pair.models] for pair in pairs])
    print_table(
        "Test perplexity. The paper finds the clustered backoff lower even with half the bigrams.",
        ("Cutoff", "Bigrams", *BACKOFFS, "Unigram kB", "Clustered kB"),
        [
            (pair.label, f"{pair.bigrams:,}", *two, *(f"{size:,}" for size in pair.kilobytes))
            for pair, two in zip(pairs, values, strict=True)
        ],
    )
    return Panel("Figure 1", "kB", "test perplexity", _curves(pairs, values))


def compare_errors(pairs: list[Pair], recognition: Recognition) -> Panel:
    """Print the paper's Table 1, and set each clustered model beside the largest baseline."""
    results, speech = [recognition.with_each(pair.models) for pair in pairs], recognition.speech
    print_table(
        f"WER on {recognition}",
        ("Cutoff", *BACKOFFS, "p", "p against the first row's baseline", "The paper"),
        [
            (
                *(pair.label, plain.wer, clustered.wer, p_value(speech, plain, clustered)),
                *(p_value(speech, results[0][0], clustered), PAPER[pair.cutoff]),
            )
            for pair, (plain, clustered) in zip(pairs, results, strict=True)
        ],
    )
    errors = np.array([[one.wer for one in two] for two in results])
    return Panel("Figure 2", "kB", "WER %", _curves(pairs, errors))


def report_headline(large: Pair, small: Pair, speech: Speech) -> None:
    """Print the large baseline beside the small clustered model, each in a search of its own."""
    both = decode_with_each([large.models[0], small.models[1]], speech)
    print_table(
        f"The headline: {speech}, p = {p_value(speech, *both)}. "
        "The paper has the same WER with about 40% of the parameters.",
        ("Model", "Cutoff", "Bigrams", "kB", "Errors", "WER %"),
        [
            (BACKOFFS[side], *pair[:2], pair.kilobytes[side], *both[side][:2])
            for side, pair in enumerate((large, small))
        ],
    )


def report_growth(pairs: list[Pair], speech: Speech) -> None:
    """Print the growth of the search where only the beams prune, as in their decoder."""
    beams = replace(PRESETS["default"], max_active=1_000_000)
    results = decode_with_each([model for pair in pairs for model in pair.models], speech, beams)
    active = np.reshape([one.active_hmms for one in results], (-1, 2))
    print_table(
        f"Active HMMs a frame, with no cap on them: {speech}. The paper's search grows by 10%.",
        ("Cutoff", *BACKOFFS, "Growth"),
        [
            (pair.label, round(plain), round(clustered), f"{clustered / plain - 1:+.1%}")
            for pair, (plain, clustered) in zip(pairs, active, strict=True)
        ],
    )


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
    parser.add_argument("--part", nargs="+", choices=PARTS, default=PARTS, help="run only these")
    Recognition.add_options(parser)
    arguments = parser.parse_args()
    quick, work, parts = arguments.quick, arguments.work, arguments.part
    splits, count = find_splits(arguments.text, quick), 32 if quick else CLASSES
    if "staging" in parts:
        compare_stagings(splits, count, work, quick)
    if parts == ["staging"]:
        return
    classes = clustering(splits.train, count, "two-sided", work, WORDS).classes
    cutoffs = QUICK_CUTOFFS if quick else CUTOFFS
    pairs = {
        n: train_pair(splits, classes, n) for n in (cutoffs if "cutoffs" in parts else HEADLINE)
    }
    if "cutoffs" in parts:
        panels = [compare_perplexities(list(pairs.values()), splits.test)]
        if not arguments.no_speech:
            panels.append(compare_errors(list(pairs.values()), Recognition(arguments)))
        draw_curves(work / "miller_alleva.png", *panels)
    if arguments.no_speech:
        return
    speech, (large, small) = chosen_speech(arguments), map(pairs.__getitem__, HEADLINE)
    if "headline" in parts:
        report_headline(large, small, speech)
    if "growth" in parts:
        report_growth([large, small], speech.every(UNCAPPED_STEP))


if __name__ == "__main__":
    main()
