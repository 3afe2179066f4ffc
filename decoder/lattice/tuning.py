"""Searching the language weight, the insertion penalty and the mixture weights on lattices."""

import contextlib
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath
from decoder.lattice.files import LatticePaths, find_lattices, map_lattices
from decoder.lattice.formats.reading import read_lattice
from decoder.lattice.grid import best_sequences
from decoder.lattice.lattice import Lattice
from decoder.lattice.neural import NeuralSettings
from decoder.lattice.oracle import ErrorCounter
from decoder.lattice.rescoring import MAX_LINKS
from decoder.lattice.shares import mixtures_to_try, scorings
from lm import LanguageModel

LANGUAGE_WEIGHTS = (1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 20, 25)
INSERTION_PENALTIES = (-12, -8, -4, 0, 4, 8, 12, 20)
#: CTC scores span far fewer nats than an HMM's, so both grids shrink by these factors.
_CTC_UNITS = (0.1, 0.25)


class Setting(NamedTuple):
    """One point of the search. `mixture_weights` is empty unless the model is a mixture.

    With a neural model they are the shares of the first pass and of that model.
    """

    language_weight: float
    insertion_penalty: float
    mixture_weights: tuple[float, ...] = ()


class Trial(NamedTuple):
    """What one lattice gave."""

    errors: np.ndarray  # under each setting
    first_pass_errors: int  # of the lattice's own best path
    oracle_errors: int
    words: int  # in the reference
    links: int
    seconds: float


@dataclass(frozen=True)
class Tuning:
    """The word errors of each utterance under each setting."""

    #: Those nearest the weights that the search began with come first.
    settings: tuple[Setting, ...]
    trials: Mapping[str, Trial]
    #: The ids of the lattices that could not be used.
    refused: tuple[str, ...] = ()
    #: What the default grids of language weights and of penalties were multiplied by.
    units: tuple[float, float] = (1.0, 1.0)

    def best(self, ids: Collection[str] | None = None) -> Setting:
        """The setting to use on other speech, judged on all utterances or on those of `ids`.

        The very lowest of a thousand noisy counts is mostly luck. So each count is averaged with
        those of nearby settings, and the lowest average wins among the settings that beat the
        first, and the first itself.
        """
        names = self.trials if ids is None else ids
        errors = np.sum([self.trials[name].errors for name in names], axis=0)
        gains = errors[0] - errors
        points = np.array([_in_steps(setting, *self.units) for setting in self.settings])

        def average_gain(index: int) -> float:
            nearness = np.exp(-0.5 * np.square(points - points[index]).sum(axis=1))
            return nearness @ gains / nearness.sum()

        return self.settings[max([0, *np.flatnonzero(gains > 0).tolist()], key=average_gain)]

    def summary(self) -> str:
        """The density of the lattices, and the WER of their best and closest paths."""
        counts = [trial[1:] for trial in self.trials.values()]
        first_pass, oracle, words, links, seconds = np.sum(counts, axis=0)
        words = max(words, 1)
        per_second = f", {links / seconds:.0f} a second" if seconds > 0 else ""
        return (
            f"lattice density {links / words:.1f} links a reference word{per_second}\n"
            f"first-pass WER {first_pass / words:.2%}, oracle WER {oracle / words:.2%}"
        )


def tune_weights(
    lattices: LatticePaths,
    model: LanguageModel | None,
    references: Mapping[str, str],
    *,
    language_weights: Sequence[float] | None = None,
    insertion_penalties: Sequence[float] | None = None,
    mixture_weights: Sequence[Sequence[float]] | None = None,
    max_links: int = MAX_LINKS,
    neural: NeuralSettings | None = None,
    encoding: str | None = None,
    verbatim: bool = False,
    jobs: int = 1,
) -> Tuning:
    """Count the errors of every combination of weights, on the files that have a reference.

    Each list of values defaults to a wide grid, plus the first lattice's or the mixture's own.
    Each lattice is expanded once. A bad file is reported and left out.
    """
    files = {name: path for name, path in find_lattices(lattices).items() if name in references}
    own = next(_readable(files.values(), encoding), None)
    if own is None:
        raise InputError("no readable lattice has the id of a reference")
    weights, neural = own.weights, neural or NeuralSettings()
    units = _CTC_UNITS if weights.letter_log_prob or 0 < weights.language_weight < 1 else (1.0, 1.0)
    grid = [round(units[0] * value, 6) for value in LANGUAGE_WEIGHTS]
    scales = _nearest_first(language_weights, grid, weights.language_weight)
    grid = [units[1] * value for value in INSERTION_PENALTIES]
    penalties = _nearest_first(insertion_penalties, grid, weights.insertion_penalty)
    mixtures = mixtures_to_try(model, mixture_weights, neural)
    pairs = np.array(list(product(scales, penalties))).T.copy()

    def try_all(name: str, lattice: Lattice) -> Trial:
        counter, path = ErrorCounter(lattice, references[name], verbatim), str(files[name])
        count = cache(lambda words: counter.errors(np.frombuffer(words, np.int32)))
        errors = [
            count(words.tobytes())
            for graph, links in scorings(lattice, model, mixtures, neural, max_links, path)
            for words in best_sequences(graph, links, *pairs)
        ]
        ids = {label: index for index, label in enumerate(lattice.labels)}
        first_pass = np.array([ids[word.word] for word in lattice.best().words], np.int32)
        sizes = len(counter.expected), len(lattice), float(np.ptp(lattice.times))
        return Trial(
            np.array(errors, np.int32), count(first_pass.tobytes()), counter.fewest(), *sizes
        )

    trials = dict(map_lattices(try_all, files, "tuning", encoding, jobs))
    if not trials:
        raise InputError("none of the lattices that have a reference could be rescored")
    settings = (Setting(s, p, m) for m, s, p in product(mixtures, scales, penalties))
    refused = tuple(name for name in files if name not in trials)
    return Tuning(tuple(settings), trials, refused, units)


def _in_steps(setting: Setting, weight_unit: float, penalty_unit: float) -> list[float]:
    """A setting in units of about one step of the default grid."""
    shares = [share / 0.2 for share in setting.mixture_weights]  # a step moves two of them
    weight, penalty = (
        setting.language_weight / weight_unit,
        setting.insertion_penalty / penalty_unit,
    )
    return [math.log1p(abs(weight)) / 0.1, penalty / 4, *shares]


def _readable(paths: Iterable[StrPath], encoding: str | None) -> Iterator[Lattice]:
    for path in paths:
        with contextlib.suppress(InputError, OSError):  # it is reported when its turn comes
            yield read_lattice(path, encoding=encoding)


def _nearest_first(given: Sequence[float] | None, grid: Sequence[float], own: float) -> list[float]:
    values = {*grid, own} if given is None else set(given)
    if not values or not all(map(math.isfinite, values)):
        raise InputError("the weights to try must be one or more finite numbers")
    return sorted(map(float, values), key=lambda value: (abs(value - own), value))
