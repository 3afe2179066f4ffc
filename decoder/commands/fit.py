"""How likely a search's words are to be what was said, from how well they fit the sound.

A search gives the best sentence that its model has, however poor. So the sentence's score is set
against that of the background, which may say anything. The model's own log probability counts too:
the more sentences it has, the better some one of them will fit by chance.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from acoustic.endpointing.pauses import smooth
from acoustic.scorer import Scorer
from decoder.lattice import Lattice
from decoder.lattice.paths import best_path
from decoder.spotting.background import Background, Levels
from decoder.spotting.confidence import logistic
from decoder.transcript import Transcript

#: Frames are judged to be speech or silence in windows of this many seconds.
_SPEECH_WINDOW = 0.09


class Evidence(NamedTuple):
    """About a sentence. Its size is in frames with HMMs, and in letters with CTC."""

    #: The log likelihood ratio to the background, over the size.
    mean: float
    #: The same for the word that fits worst.
    worst: float
    #: The log probability of the words, over the size.
    language: float
    #: The log of the size, in seconds of speech. A short sound fits by chance more easily.
    length: float
    #: The share of the speech that lies in no word.
    unexplained: float


class _Scale(NamedTuple):
    """The numbers of one family of models. Each set of weights gives log odds, after its bias."""

    size_of_a_second: float
    #: A word's own ratio is steadied with this much of the sentence's, in units of size.
    steadying: float
    bias: float
    weights: Evidence
    #: For one word, which takes the place of the worst.
    word_bias: float
    word_weights: Evidence


# By logistic regression over seven grammars, from six phrases to 10,000 names and loops of digits.
_HMM = _Scale(100, 20, 1.1, Evidence(2.5, 0.45, 51, 1.6, -10), -1.3, Evidence(0.8, 0.8, 0, 0, -6))
# Set between the ranges of right and wrong sentences, which barely overlap.
_CTC = _Scale(14, 3, 5.5, Evidence(0.6, 0.55, 0.3, 0, 0), 5.0, Evidence(0.5, 0.8, 0, 0, 0))
_LONGEST_SECONDS = 3.0


class Judge:
    """Rates the best path of a lattice, given the levels of the frames that it was made from."""

    def __init__(self, scorer: Scorer) -> None:
        self.background, self.frame_rate = Background(scorer), scorer.frame_rate
        self._has_letters = self.background.alphabet is not None
        self._scale = _CTC if self._has_letters else _HMM

    def is_speech(self, levels: Levels) -> np.ndarray:
        """For each frame."""
        if not len(levels.silence):
            return np.zeros(0, bool)
        return smooth(levels.silence, round(_SPEECH_WINDOW * self.frame_rate) | 1) < -1e-3

    def sentence(self, lattice: Lattice, levels: Levels) -> float:
        """The probability that the best path's words were said."""
        if not lattice.is_word[path := best_path(lattice.graph, lattice.scores())].any():
            return 0.0
        evidence, _ = self.evidence(lattice, np.array(path), levels)
        return float(logistic(self._scale.bias + np.dot(self._scale.weights, evidence)))

    def discounted(self, result: Transcript, lattice: Lattice, levels: Levels) -> Transcript:
        """The result, with no word more confident than its fit to the sound allows."""
        scale = self._scale
        path = np.array(best_path(lattice.graph, lattice.scores()))
        if not (result.words and lattice.is_word[path].any()):
            return result
        evidence, ratios = self.evidence(lattice, path, levels)
        # The words of a consensus need not be the path's, so they are matched by time.
        ends = lattice.times[lattice.targets[path[lattice.is_word[path]]]]
        words = []
        for word in result.words:
            own = ratios[np.searchsorted(ends[:-1], (word.start + word.end) / 2)]
            odds = scale.word_bias + np.dot(scale.word_weights, evidence._replace(worst=own))
            if word.confidence is not None:
                word = replace(word, confidence=min(word.confidence, float(logistic(odds))))
            words.append(word)
        return replace(result, words=tuple(words))

    def evidence(
        self, lattice: Lattice, path: np.ndarray, levels: Levels
    ) -> tuple[Evidence, np.ndarray]:
        """That of a path with a word in it, and the steadied ratio of each of its words."""
        scale, is_word = self._scale, lattice.is_word[path]
        nodes = np.append(lattice.sources[path], lattice.targets[path[-1]])
        edges = np.rint(lattice.times[nodes] * self.frame_rate).astype(int)
        ratios = lattice.acoustic[path] - _sums(levels.background, edges)
        if self._has_letters:
            sizes = np.array([len(lattice.labels[word]) for word in lattice.words[path[is_word]]])
            # Blanks that stand where letters were heard count against the next word, or the last.
            owners = np.minimum(np.cumsum(is_word) - is_word, len(sizes) - 1)
            ratios, unexplained = np.bincount(owners, ratios), 0.0
        else:
            sizes, ratios = np.maximum(np.diff(edges)[is_word], 1), ratios[is_word]
            unexplained = _sums(self.is_speech(levels), edges)[~is_word].sum()
        size = sizes.sum()
        mean = ratios.sum() / size
        steadied = (ratios + scale.steadying * mean) / (sizes + scale.steadying)
        evidence = Evidence(
            mean=mean,
            worst=steadied.min(),
            language=lattice.language[path[is_word]].sum() / size,
            length=np.log(min(size / scale.size_of_a_second, _LONGEST_SECONDS)),
            unexplained=unexplained / (size + unexplained),
        )
        return evidence, steadied


def _sums(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Between each edge and the next."""
    return np.diff(np.append(0.0, np.cumsum(values, dtype=float))[edges.clip(0, len(values))])
