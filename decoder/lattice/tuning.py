"""Searching the language weight, the insertion penalty and the mixture weights on lattices."""

import contextlib
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath
from decoder.lattice.expansion import SILENT, Queries
from decoder.lattice.files import LatticePaths, find_lattices, map_lattices
from decoder.lattice.formats.reading import read_lattice
from decoder.lattice.grid import ScoredLinks, best_sequences
from decoder.lattice.lattice import Lattice
from decoder.lattice.oracle import ErrorCounter
from decoder.lattice.paths import Graph
from decoder.lattice.rescoring import MAX_LINKS, expand_within
from lm import LanguageModel, Mixture

LANGUAGE_WEIGHTS = (1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 20, 25)
INSERTION_PENALTIES = (-12, -8, -4, 0, 4, 8, 12, 20)
_MOST_MIXTURES = 70  # steps of 0.1 for up to three models, and larger ones for more


class Setting(NamedTuple):
    """One point of the search. `mixture_weights` is empty unless the model is a mixture."""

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

    def best(self, ids: Collection[str] | None = None) -> Setting:
        """The setting to use on other speech, judged on all utterances or on those of `ids`.

        The very lowest of a thousand noisy counts is mostly luck. So each count is averaged with
        those of nearby settings, and the lowest average wins among the settings that beat the
        first, and the first itself.
        """
        names = self.trials if ids is None else ids
        errors = np.sum([self.trials[name].errors for name in names], axis=0)
        gains = errors[0] - errors
        points = np.array([_in_steps(setting) for setting in self.settings])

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
    scales = _nearest_first(language_weights, LANGUAGE_WEIGHTS, own.weights.language_weight)
    penalties = _nearest_first(
        insertion_penalties, INSERTION_PENALTIES, own.weights.insertion_penalty
    )
    mixtures = _mixtures(model, mixture_weights)
    pairs = np.array(list(product(scales, penalties))).T.copy()

    def try_all(name: str, lattice: Lattice) -> Trial:
        counter = ErrorCounter(lattice, references[name], verbatim)
        count = cache(lambda words: counter.errors(np.frombuffer(words, np.int32)))
        errors = [
            count(words.tobytes())
            for graph, links in _scorings(lattice, model, mixtures, max_links, str(files[name]))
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
    return Tuning(tuple(settings), trials, tuple(name for name in files if name not in trials))


def _in_steps(setting: Setting) -> list[float]:
    """A setting in units of about one step of the default grid."""
    shares = [share / 0.2 for share in setting.mixture_weights]  # a step moves two of them
    return [math.log1p(abs(setting.language_weight)) / 0.1, setting.insertion_penalty / 4, *shares]


def _readable(paths: Iterable[StrPath], encoding: str | None) -> Iterator[Lattice]:
    for path in paths:
        with contextlib.suppress(InputError, OSError):  # it is reported when its turn comes
            yield read_lattice(path, encoding=encoding)


def _nearest_first(given: Sequence[float] | None, grid: Sequence[float], own: float) -> list[float]:
    values = {*grid, own} if given is None else set(given)
    if not values or not all(map(math.isfinite, values)):
        raise InputError("the weights to try must be one or more finite numbers")
    return sorted(map(float, values), key=lambda value: (abs(value - own), value))


def _mixtures(
    model: LanguageModel | None, given: Sequence[Sequence[float]] | None
) -> list[tuple[float, ...]]:
    if not isinstance(model, Mixture):
        if given is not None:
            raise InputError("mixture weights need a mixture of language models")
        return [()]
    size = len(model.models)
    if given is not None:
        if not given or any(len(w) != size or min(w) < 0 or not sum(w) > 0 for w in given):
            raise InputError(f"each set of mixture weights must be {size} numbers from 0 up")
        return [tuple(weight / sum(weights) for weight in weights) for weights in given]
    steps = next((n for n in (10, 5, 4, 2) if math.comb(n + size - 1, n) <= _MOST_MIXTURES), 1)
    shares = combinations_with_replacement(range(size), steps)
    grid = {tuple(share.count(index) / steps for index in range(size)) for share in shares}
    return sorted(
        grid | {model.weights}, key=lambda point: (math.dist(point, model.weights), point)
    )


def _scorings(
    lattice: Lattice,
    model: LanguageModel | None,
    mixtures: list[tuple[float, ...]],
    max_links: int,
    name: str,
) -> Iterator[tuple[Graph, ScoredLinks]]:
    """The lattice as each of `mixtures` scores it."""
    words = np.where(lattice.is_word, lattice.words, -1)
    if model is None:
        yield lattice.graph, ScoredLinks(lattice.acoustic, lattice.language, words)
        return
    expansion = expand_within(lattice, model, max_links, name)
    acoustic, words = lattice.acoustic[expansion.links], words[expansion.links]
    for log_probs in _mixed(model, expansion.queries, mixtures):
        yield expansion.graph, ScoredLinks(acoustic, expansion.language(log_probs), words)


def _mixed(
    model: LanguageModel, queries: Queries, mixtures: list[tuple[float, ...]]
) -> Iterator[np.ndarray]:
    """The answers to `queries` under each of `mixtures`, which leave the states unchanged."""
    if not isinstance(model, Mixture):
        yield queries.log_probs
        return
    spoken = np.flatnonzero(queries.words != SILENT)
    components = model.component_scores(queries.states[spoken], queries.words[spoken])
    probabilities = np.exp(components.astype(np.float64))
    for weights in mixtures:
        log_probs = np.zeros(len(queries.words))
        with np.errstate(divide="ignore"):
            log_probs[spoken] = np.log(np.dot(weights, probabilities))
        yield log_probs
