"""Whittaker and Woodland, "Efficient Class-Based Language Modelling for Very Large Vocabularies".

Two-sided and one-sided class trigrams, alone and mixed with a word trigram.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import lm
from lm.classes import train_class_ngram
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.class_maps import Splits, clustering, corpus_of, find_splits
from recipes.support.curves import Panel, draw_curves

METHODS = ("two-sided", "one-sided")
COUNTS, QUICK_COUNTS = (200, 500, 1000, 2000), (20, 50)
#: Their models: Katz backoff, without singleton bigrams and trigrams.
SMOOTHING, CUTOFFS = "katz", (1, 1)
PAPER_GAINS = {"en-books": "up to 7.9% in English", "ru-books": "up to 16.3% in Russian"}
#: Their Table 2: one-sided classes, alone and mixed, for 430,000 Russian words (trigram: 677.0).
PAPER_RUSSIAN = {
    200: "773.9, 567.1, 16.2%",
    500: "701.9, 566.8, 16.2%",
    1000: "670.7, 572.4, 15.5%",
    2000: "653.0, 582.1, 14.0%",
}


class Trial(NamedTuple):
    """One class trigram. Perplexities are on `test`, unless they say otherwise."""

    method: str
    classes: int
    seconds_a_pass: float
    alone: float
    mixed: float
    mixed_on_dev: float
    weight: float


class Experiment:
    """A word trigram, and the class trigrams that are estimated in the same way."""

    def __init__(self, splits: Splits, work: Path, smoothing: str, cutoffs: Sequence[int]) -> None:
        self._splits, self._work, self._smoothing, self._cutoffs = splits, work, smoothing, cutoffs
        self._words = lm.train_model(splits.train, method=smoothing, cutoffs=cutoffs)
        self.baseline = lm.perplexity(self._words, splits.test).perplexity

    def trial(self, method: str, count: int) -> Trial:
        """Mix in a class trigram, with the weight that is best on `dev`."""
        train, dev, test = self._splits
        found = clustering(train, count, method, self._work)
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
        return Trial(method, count, seconds, alone, mixed, on_dev, mixture.weights[1])

    def row(self, trial: Trial) -> tuple[object, ...]:
        """The columns of `HEADER`."""
        gain = f"{1 - trial.mixed / self.baseline:.1%}"
        return trial.method, trial.classes, trial.alone, trial.mixed, gain, trial.weight


HEADER = ("Model", "Classes", "Alone", "Mixed", "Gain", "Its weight")


def study(folder: Path, work: Path, quick: bool) -> tuple[Panel, Panel]:
    """Print one corpus's tables, and return its curves of perplexity and of time."""
    splits, name = find_splits(folder, quick), folder.name
    theirs = Experiment(splits, work, SMOOTHING, CUTOFFS)
    trials = {m: [theirs.trial(m, n) for n in (QUICK_COUNTS if quick else COUNTS)] for m in METHODS}
    table_2 = PAPER_RUSSIAN if name == "ru-books" else {}
    print_table(
        f"{name}, Katz, singletons cut: the word trigram's perplexity is {theirs.baseline:.2f}. "
        f"The paper gains {PAPER_GAINS.get(name, ' and '.join(PAPER_GAINS.values()))}.",
        (*HEADER, "CPU s a pass", "The paper: alone, mixed, gain"),
        [
            (
                *theirs.row(t),
                t.seconds_a_pass,
                table_2.get(t.classes, "") if m == "one-sided" else "",
            )
            for m in METHODS
            for t in trials[m]
        ],
    )
    strongest = Experiment(splits, work, "kn", ())
    best = [min(trials[method], key=lambda trial: trial.mixed_on_dev) for method in METHODS]
    print_table(
        f"{name}, Kneser-Ney, nothing cut, with the classes that were best on dev: "
        f"the word trigram's perplexity is {strongest.baseline:.2f}.",
        HEADER,
        [strongest.row(strongest.trial(trial.method, trial.classes)) for trial in best],
    )
    curves = {m: [(t.classes, t.alone) for t in trials[m]] for m in METHODS}
    curves |= {f"{m}, mixed": [(t.classes, t.mixed) for t in trials[m]] for m in METHODS}
    times = {m: [(t.classes, t.seconds_a_pass) for t in trials[m]] for m in METHODS}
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
    if not (arguments.text or arguments.no_speech):
        from recipes import rescoring

        rescoring.report(arguments.work, arguments.quick)


if __name__ == "__main__":
    main()
