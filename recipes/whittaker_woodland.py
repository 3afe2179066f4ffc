"""Whittaker and Woodland, "Efficient Class-Based Language Modelling for Very Large Vocabularies".

Two-sided and one-sided class trigrams, alone and mixed with a word trigram. Their
recognition experiment is in `recipes.rescoring`.
"""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import lm
from lm.classes import train_class_ngram
from lm.classes.membership import assign_classes
from lm.ngram.counts import count_ngrams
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

PARTS = ("sweep", "singletons", "timing")
COUNTS = {"two-sided": (200, 500, 1000, 2000), "one-sided": (50, 100, 200, 1000)}
QUICK_COUNTS = dict.fromkeys(COUNTS, (20,))
#: Smoothings are compared on one line in 100, with numbers of classes that suit it.
SMALL_STEP, SMALL_COUNTS = 100, {"two-sided": 200, "one-sided": 25}
#: Clustering is timed on one line in 20.
TIMING_STEP, TIMED_COUNTS = 20, (200, 2000)
#: Their models are Katz backoff, without singleton bigrams and trigrams.
NO_SINGLETONS = (1, 1)
PAPER_GAINS = {"en-books": "up to 7.9% in English", "ru-books": "up to 16.3% in Russian"}
#: Their Table 2: one-sided classes, alone and mixed, for 430,000 Russian words (trigram: 677.0).
PAPER_RUSSIAN = {
    ("one-sided", 200): "773.9, 567.1, 16.2%",
    ("one-sided", 1000): "670.7, 572.4, 15.5%",
}


class Trial(NamedTuple):
    """One class trigram. Perplexities are on `test`."""

    alone: float
    mixed: float
    gain: float  # in percent of the word trigram's perplexity


class Experiment:
    """A word trigram, and the class trigrams that are estimated in the same way."""

    def __init__(self, splits: Splits, work: Path, smoothing: str, cutoffs: Sequence[int]) -> None:
        self._splits, self._work, self._smoothing, self._cutoffs = splits, work, smoothing, cutoffs
        self._words = lm.train_model(splits.train, method=smoothing, cutoffs=cutoffs)
        self.baseline = lm.perplexity(self._words, splits.test).perplexity

    def trial(self, method: str, count: int, seed: int) -> Trial:
        """Mix in a class trigram, with the weight that is best on `dev`."""
        train, dev, test = self._splits
        found = clustering(train, count, method, self._work, seed=seed)
        model = train_class_ngram(
            corpus_of(train),
            found.classes,
            method=method,
            smoothing=self._smoothing,
            cutoffs=self._cutoffs,
        )
        mixture = lm.tune_mixture([self._words, model], dev)
        alone, mixed = (lm.perplexity(one, test).perplexity for one in (model, mixture))
        return Trial(alone, mixed, 100 - 100 * mixed / self.baseline)


def sweep(splits: Splits, work: Path, quick: bool) -> Panel:
    """Print the paper's Figure 1 or 2 as a table."""
    name, theirs = splits.train.parent.name, Experiment(splits, work, "katz", NO_SINGLETONS)
    table_2, rows = PAPER_RUSSIAN if name == "ru-books" else {}, []
    curves: dict[str, list[tuple[float, float]]] = {}
    for method, counts in (QUICK_COUNTS if quick else COUNTS).items():
        for count in counts:
            trials = [theirs.trial(method, count, seed) for seed in seeds(quick)]
            alone, mixed, _ = columns = list(zip(*trials, strict=True))
            paper = table_2.get((method, count), "")
            rows.append((f"{method}, {count}", *map(spread, columns), paper))
            curves.setdefault(method, []).append((count, fmean(alone)))
            curves.setdefault(f"{method}, mixed", []).append((count, fmean(mixed)))
    print_table(
        f"{name}, by the number of classes: the word trigram has {theirs.baseline:.2f}. "
        f"The paper gains {PAPER_GAINS.get(name, ' and '.join(PAPER_GAINS.values()))}.",
        ("Model", "Alone", "Mixed", "Gain %", "The paper: alone, mixed, gain"),
        rows,
    )
    return Panel(name, "classes", "test perplexity", curves, {"word trigram": theirs.baseline})


def singleton_shares(text: Path, method: str, classes: dict[str, str]) -> list[float]:
    """The percentages of the text whose bigram, and whose trigram, a class model's cutoff drops."""
    tokens, vocabulary = corpus = corpus_of(text)
    size, class_of = len(vocabulary), assign_classes(corpus, classes).classes
    if method == "two-sided":
        levels = count_ngrams(class_of[tokens], size, 3)
    else:
        levels = count_ngrams(tokens, 2 * size, 3, history_map=size + class_of)
    return [100 * (level.counts == 1).sum() / level.counts.sum() for level in levels[1:]]


def compare_cuts(splits: Splits, work: Path, quick: bool) -> None:
    """Print what the same cutoff takes from each kind, and their gains with and without it."""
    name, text = splits.train.parent.name, sample_of(splits.train, 5 if quick else SMALL_STEP, work)
    small = splits._replace(train=text)
    experiments = {
        "Katz, cut": Experiment(small, work, "katz", NO_SINGLETONS),
        "Katz, uncut": Experiment(small, work, "katz", ()),
        "Kneser-Ney, uncut": Experiment(small, work, "kn", ()),
    }
    rows = []
    for method, count in SMALL_COUNTS.items():
        maps = (clustering(text, count, method, work, seed=seed).classes for seed in seeds(quick))
        shares = zip(*(singleton_shares(text, method, classes) for classes in maps), strict=True)
        gains = (
            spread(one.trial(method, count, seed).gain for seed in seeds(quick))
            for one in experiments.values()
        )
        rows.append((f"{method}, {count}", *map(spread, shares), *gains))
    print_table(
        f"A sample of {name}, over {len(seeds(quick))} seeds: the gain from mixing, in percent",
        ("Model", "Singleton bigrams %", "Singleton trigrams %", *experiments),
        rows,
    )


def time_passes(text: Path, work: Path) -> Panel:
    """Print the paper's Figure 3 as a table."""
    sample = sample_of(text, TIMING_STEP, work)
    seconds = {
        method: [clustering(sample, n, method, work, passes=1).cpu_seconds for n in TIMED_COUNTS]
        for method in COUNTS
    }
    print_table(
        f"CPU s of one pass over a sample of {text.parent.name}, by the number of classes",
        ("Model", *map(str, TIMED_COUNTS)),
        [(method, *times) for method, times in seconds.items()],
    )
    curves = {method: list(zip(TIMED_COUNTS, seconds[method], strict=True)) for method in seconds}
    return Panel(text.parent.name, "classes", "CPU s a pass", curves)


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument(
        "--text", type=Path, nargs="+", help="folders of your own that hold train, dev and test"
    )
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    arguments = parser.parse_args()
    quick, work = arguments.quick, arguments.work
    parts = [arguments.part] if arguments.part else PARTS[: 2 if quick else None]
    folders = arguments.text or [DATA / "text" / name for name in PAPER_GAINS]
    corpora = [find_splits(folder, quick) for folder in folders]
    if "sweep" in parts:
        panels = [sweep(splits, work, quick) for splits in corpora]
        draw_curves(work / "whittaker_woodland_perplexity.png", *panels)
    if "singletons" in parts:
        compare_cuts(corpora[0], work, quick)
    if "timing" in parts:
        draw_curves(work / "whittaker_woodland_time.png", time_passes(corpora[-1].train, work))


if __name__ == "__main__":
    main()
