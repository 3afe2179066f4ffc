"""Decoding the same speech with several language models, which share wav2vec2's output."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from acoustic.audio import Audio
from acoustic.neural import load_neural_model
from decoder.ctc import CtcDecoder
from decoder.ctc.settings import WEIGHTS
from decoder.recognition.segments import segment_samples
from decoder.search import Weights
from lm import LanguageModel
from recipes.common import made_once
from recipes.support.side_by_side import Decoded, Speech

_MODEL = "facebook/wav2vec2-base-960h"
#: The defaults come first. A weak model may do better with less weight.
_GRID = [
    replace(
        WEIGHTS,
        language_weight=share * WEIGHTS.language_weight,
        insertion_penalty=share * WEIGHTS.insertion_penalty,
    )
    for share in (1, 0.5, 0.25)
]


class NeuralScores:
    """wav2vec2's output for some short recordings, which is kept in the work folder."""

    def __init__(self, speech: Speech, work: Path) -> None:
        def score(folder: Path) -> None:
            model = load_neural_model(_MODEL)
            folder.mkdir()
            (folder / "labels.json").write_text(json.dumps([list(model.units), model.blank]))
            for name, path in speech.files.items():
                segments = segment_samples(Audio(path), model.sample_rate)
                blocks = [block.copy() for _, samples in segments for block in model.score(samples)]
                np.save(folder / f"{name}.npy", np.concatenate(blocks))

        folder = made_once(
            work / "wav2vec2", score, _MODEL, *speech.files.values(), code="acoustic"
        )
        self.speech = speech
        self._labels, self._blank = json.loads((folder / "labels.json").read_text())
        self._scores = {name: np.load(folder / f"{name}.npy") for name in speech.files}

    def decode(self, model: LanguageModel | None, weights: Weights | None = None) -> Decoded:
        """With the CTC search."""
        decoder = CtcDecoder(self._labels, model, blank=self._blank, weights=weights)
        return self.speech.scored({n: decoder.decode(one).text for n, one in self._scores.items()})

    def best_weights(self, model: LanguageModel) -> Weights:
        """Those of a small grid with which `model` makes the fewest errors."""
        return min(_GRID, key=lambda weights: self.decode(model, weights).errors)
