"""Naming the settings that may be why speech gave next to no words."""

from dataclasses import asdict
from typing import Any

from _lextree.errors import log
from decoder.search import Weights

_FAVOURING_SILENCE = ("language_weight", "insertion_penalty", "silence_log_prob", "noise_log_prob")
_LEAST_SECONDS = 1.0
#: Even slow speech with long pauses has more.
_FEW_WORDS_A_SECOND = 0.5


class Diagnosis:
    """Suspects any beam below the narrowest preset's, and weights that favour saying nothing."""

    def __init__(self, beams: Any, narrowest: Any, weights: Weights, usual: Weights) -> None:
        given = asdict(beams)
        given.pop("lattice_beam", None)
        suspects = {name: x for name, x in given.items() if x < getattr(narrowest, name)}
        for name in _FAVOURING_SILENCE:
            if (value := getattr(weights, name)) > getattr(usual, name):
                suspects[name] = value
        self._suspects = [f"--{name.replace('_', '-')} {x:g}" for name, x in suspects.items()]

    def check(self, words: int, seconds: float) -> None:
        """Warn, once, if an utterance of that length has too few words."""
        if self._suspects and seconds >= _LEAST_SECONDS and words < _FEW_WORDS_A_SECOND * seconds:
            message = "%.1f s of sound gave %d word(s). If it is speech, the likely cause is %s"
            log.warning(message, seconds, words, " or ".join(self._suspects))
            self._suspects = []
