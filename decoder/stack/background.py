"""An adaptive model of what a recording sounds like when nobody speaks."""

import numpy as np

from decoder.network.network import Network

_MEMORY = 200.0  # frames of background that the model remembers
_PRIOR = 1.0  # frames of the trained silence that it starts from
_ACOUSTIC_SCALE = 0.3  # scales log likelihoods into the chance that a frame is background


class Background:
    """A mixture of all the senones, whose weights follow the frames that seem to hold no speech.

    Hum or hiss can look more like some phone than like the silence that the model was trained on,
    and so turn into words. The mixture learns which senones those are, and lends them to silence.
    """

    def __init__(self, network: Network) -> None:
        hmms = network.hmms
        self._silence = hmms.senones[hmms.silence]
        self._counts = np.zeros(hmms.senone_count, np.float32)
        self._counts[self._silence] = _PRIOR / len(self._silence)

    def adapt(self, frames: np.ndarray) -> np.ndarray:
        """The scores of `frames`, with silence raised to the background. Then learn from them."""
        frames = frames.copy()
        for scores in frames:
            best = scores.max()
            likelihoods = np.exp(np.maximum(scores - best, -60))
            weights = self._counts**2  # favours the steady sound over speech that leaked in
            matched = best + np.log(weights @ likelihoods / weights.sum())
            chance = likelihoods[self._silence].max() ** _ACOUSTIC_SCALE
            self._counts *= 1 - chance / _MEMORY
            self._counts += likelihoods * (chance / likelihoods.sum())
            scores[self._silence] = np.maximum(scores[self._silence], matched)
        return frames
