"""The WER of many language models for the cost of one search: they rescore the same lattices.

The lattices are the books trigram's. They hold only words that it found likely, so a weak model
makes fewer errors on them than in a search of its own. All that are compared share that help.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from decoder.lattice import find_lattices, read_lattice
from decoder.lattice.rescoring import MAX_LINKS, rescored
from lexicon.vocabulary import UNKNOWN_ID
from lm import LanguageModel, load_model
from recipes.support.lattice_sets import Workshop
from recipes.support.side_by_side import (
    Decoded,
    Speech,
    add_speech_options,
    decode_with_each,
    find_speech,
)

_QUICK_RECORDINGS = 3


class Lattices:
    """A folder of them, read once. The first pass's model has `size` words."""

    def __init__(self, folder: Path, speech: Speech, size: int) -> None:
        self._speech, self._size = speech, size
        self._lattices = {name: read_lattice(path) for name, path in find_lattices(folder).items()}

    def rescore(self, model: LanguageModel) -> Decoded:
        """With the first pass's weights."""
        if (lacking := self._size - len(model.vocabulary)) > 0:
            model = _SharedUnknown(model, lacking)
        pairs = self._lattices.items()
        return self._speech.scored(
            {name: rescored(one, model, MAX_LINKS, name).best().text for name, one in pairs}
        )


class _SharedUnknown:
    """The words that a model lacks share its `<unk>`. Else each would be as likely as them all."""

    def __init__(self, model: LanguageModel, count: int) -> None:
        self._model, self._log_share = model, -np.log(count)
        self.vocabulary, self.start, self.unigrams = model.vocabulary, model.start, model.unigrams

    def score(self, states: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_probs, following = self._model.score(states, words)
        return log_probs + self._log_share * (words == UNKNOWN_ID), following


def books_lattices(shop: Workshop, speech: Speech, *options: str) -> Lattices:
    """From `decode-wav` with the books trigram and any further options."""
    trigram = shop.word_model(3)
    folder = shop.decode(speech, trigram, *options).folder
    return Lattices(folder, speech, len(load_model(trigram).vocabulary))


def chosen_speech(arguments: argparse.Namespace) -> Speech:
    """That of `--audio`. All quick runs take the same recordings, and so share their lattices."""
    speech = find_speech(arguments.audio, arguments.ref)
    return speech.shortest(_QUICK_RECORDINGS) if arguments.quick else speech


class Recognition:
    """The speech that the options name, and their way to recognise it."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.speech, self._lattices = chosen_speech(arguments), None
        if not (arguments.audio or arguments.search):
            self._lattices = books_lattices(Workshop(arguments.work, arguments.quick), self.speech)

    @staticmethod
    def add_options(parser: argparse.ArgumentParser) -> None:
        """Add `--search` to the options for speech."""
        add_speech_options(parser)
        parser.add_argument(
            "--search",
            action="store_true",
            help="search with each model, as with --audio, in place of rescoring lattices (slow)",
        )

    def with_each(self, models: Sequence[LanguageModel]) -> list[Decoded]:
        """The models share one vocabulary."""
        if self._lattices is None:
            return decode_with_each(models, self.speech)
        return [self._lattices.rescore(model) for model in models]

    def __str__(self) -> str:
        return f"{self.speech}, {'searched' if self._lattices is None else 'from lattices'}"
