"""Whittaker and Woodland, "Efficient Class-Based Language Modelling for Very Large Vocabularies".

Two-sided and one-sided class trigrams, alone and mixed with a word trigram.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import lm
from lm.classes import train_class_ngram
from lm.classes.membership import assign_classes
from lm.ngram.counts import count_ngrams
from recipes import rescoring
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.class_maps import Splits, clustering, corpus_of, find_splits, seeds, spread
from recipes.support.curves import Panel, draw_curves

COUNTS = {"two-sided": (200, 500, 1000, 2000), "one-sided": (20, 50, 100, 200, 500, 1000, 2000)}
QUICK_COUNTS = dict.fromkeys(COUNTS, (10, 30))
#: Their models are Katz backoff, without singleton bigrams and trigrams.
NO_SINGLETONS = (1, 1)
PAPER_GAINS = {"en-books": "up to 7.9% in English", "ru-books": "up to 16.3% in Russian"}
#: Their Table 2: one-sided classes, alone and mixed, for 430,000 Russian words (trigram: 677.0).
PAPER_RUSSIAN = {
    ("one-sided", 200): "773.9, 567.1, 16.2%",
    ("one-sided", 500): "701.9, 566.8, 16.2%",
    ("one-sided", 1000): "670.7, 572.4, 15.5%",
    ("one-sided", 2000): "653.0, 582.1, 14.0%",
}


class Trial(NamedTuple):
    """One class trigram. Perplexities are on `test`, unless they say otherwise."""

    method: str
    classes: int
    seconds_a_pass: float
    alone: float
    mixed: float
    mixed_on_dev: float
    gain: float  # in percent of the word trigram's perplexity


class Experiment:
    """A word trigram, and the class trigrams that are estimated in the same way."""

    def __init__(self, splits: Splits, work: Path, smoothing: str, cutoffs: Sequence[int]) -> None:
        self._splits, self._work, self._smoothing, self._cutoffs = splits, work, smoothing, cutoffs
        self._words = lm.train_model(splits.train, method=smoothing, cutoffs=cutoffs)
        self.baseline = lm.perplexity(self._words, splits.test).perplexity

    def trial(self, method: str, count: int, seed: int = 0) -> Trial:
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
        tests = ((model, test), (mixture, test), (mixture, dev))
        alone, mixed, on_dev = (lm.perplexity(*one).perplexity for one in tests)
        seconds = found.cpu_seconds / len(found.perplexities)
        return Trial(
            method, count, seconds, alone, mixed, on_dev, 100 - 100 * mixed / self.baseline
        )


def sweep(name: str, theirs: Experiment, counts: dict[str, tuple[int, ...]]) -> list[Trial]:
    """Print the paper's Figures 1 to 3 as one table."""
    trials = [theirs.trial(method, count) for method in counts for count in counts[method]]
    table_2 = PAPER_RUSSIAN if name == "ru-books" else {}
    print_table(
        f"{name}, by the number of classes: the word trigram has {theirs.baseline:.2f}. "
        f"The paper gains {PAPER_GAINS.get(name, ' and '.join(PAPER_GAINS.values()))}.",
        ("Model", "Alone", "Mixed", "Gain %", "CPU s a pass", "The paper: alone, mixed, gain"),
        [
            (
                *(f"{one.method}, {one.classes}", one.alone, one.mixed, one.gain),
                *(one.seconds_a_pass, table_2.get(one[:2], "")),
            )
            for one in trials
        ],
    )
    return trials


def singleton_share(text: Path, trial: Trial | None, work: Path) -> float:
    """The percentage of the running text whose trigram a model loses to the cutoff."""
    tokens, vocabulary = corpus = corpus_of(text)
    size, history_map = len(vocabulary), None
    if trial is not None:
        names = clustering(text, trial.classes, trial.method, work).classes
        classes = assign_classes(corpus, names).classes
        if trial.method == "two-sided":
            tokens = classes[tokens]
        else:
            size, history_map = 2 * size, size + classes
    counts = count_ngrams(tokens, size, 3, history_map=history_map)[-1].counts
    return 100 * (counts == 1).sum() / counts.sum()


def compare_kinds(
    splits: Splits, theirs: Experiment, best: list[Trial], work: Path, quick: bool
) -> None:
    """Print the two kinds at their best, over seeds, and with nothing cut from any model."""
    uncut = Experiment(splits, work, "kn", ())
    print_table(
        f"{splits.train.parent.name}, the best of each kind on dev. Singletons are "
        f"{singleton_share(splits.train, None, work):.1f}% of the text's word trigrams. "
        f"With nothing cut, the Kneser-Ney word trigram has {uncut.baseline:.2f}.",
        ("Model", "Singletons %", "Gain % over seeds", "Gain %, Kneser-Ney with nothing cut"),
        [
            (
                f"{one.method}, {one.classes}",
                singleton_share(splits.train, one, work),
                spread(
                    (theirs.trial(*one[:2], seed) if seed else one).gain for seed in seeds(quick)
                ),
                uncut.trial(one.method, one.classes).gain,
            )
            for one in best
        ],
    )


def study(folder: Path, work: Path, quick: bool) -> tuple[Panel, Panel]:
    """Print one corpus's tables, and return its curves of perplexity and of time."""
    splits, name = find_splits(folder, quick), folder.name
    theirs = Experiment(splits, work, "katz", NO_SINGLETONS)
    trials = sweep(name, theirs, QUICK_COUNTS if quick else COUNTS)
    kinds = {method: [one for one in trials if one.method == method] for method in COUNTS}
    best = [min(kind, key=lambda trial: trial.mixed_on_dev) for kind in kinds.values()]
    compare_kinds(splits, theirs, best, work, quick)
    curves = {m: [(t.classes, t.alone) for t in kinds[m]] for m in kinds}
    curves |= {f"{m}, mixed": [(t.classes, t.mixed) for t in kinds[m]] for m in kinds}
    times = {m: [(t.classes, t.seconds_a_pass) for t in kinds[m]] for m in kinds}
    return (
        Panel(name, "classes", "test perplexity", curves, {"word trigram": theirs.baseline}),
        Panel(name, "classes", "CPU s a pass", times),
    )


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument(
        "--text", type=Path, nargs="+", help="folders of your own that hold train, dev and test"
    )
    parser.add_argument("--no-speech", action="store_true", help="leave out lattice rescoring")
    arguments = parser.parse_args()
    folders = arguments.text or [DATA / "text" / name for name in PAPER_GAINS]
    perplexities, times = zip(
        *(study(f, arguments.work, arguments.quick) for f in folders), strict=True
    )
    draw_curves(arguments.work / "whittaker_woodland_perplexity.png", *perplexities)
    draw_curves(arguments.work / "whittaker_woodland_time.png", *times)
    if not (arguments.text or arguments.no_speech or arguments.quick):
        rescoring.report(arguments.work, quick=False)


if __name__ == "__main__":
    main()
