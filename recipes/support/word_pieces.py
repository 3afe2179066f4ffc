"""A made-up model of 1,000 word pieces, for want of a real one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from lexicon import Alphabet

_LABELS = 1000
_LONGEST = 6
_RIVALS = 3


def word_pieces(words: Iterable[str], counts: Iterable[float]) -> list[str]:
    """The blank, `<unk>`, every letter, and the commonest substrings of these words."""
    common: dict[str, float] = defaultdict(float)
    for word, count in zip(map("▁".__add__, words), counts, strict=True):
        for start in range(len(word)):
            for end in range(start + 2, min(start + _LONGEST, len(word)) + 1):
                common[word[start:end]] += count
    pieces = sorted(common, key=lambda piece: -common[piece])
    return ["<pad>", "<unk>", *"▁'abcdefghijklmnopqrstuvwxyz", *pieces][:_LABELS]


def simulated_scores(
    labels: list[str], texts: Mapping[str, str], margin: float
) -> dict[str, np.ndarray]:
    """Logits with a spike for each piece and two blanks after it, above noise.

    A few pieces that begin alike come within about `margin` of the spike, and may pass it.
    """
    rng, alphabet, scores = np.random.default_rng(0), Alphabet(labels), {}
    alike: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        alike.setdefault(label[:2], []).append(index)
    for name, text in texts.items():
        pieces = [piece for word in text.split() for piece in alphabet.encode(word) or ()]
        logits = rng.standard_normal((3 * len(pieces), len(labels)), np.float32)
        logits[:, alphabet.blank] = np.tile([12, 18, 18], len(pieces))
        for row, piece in zip(logits[::3], pieces, strict=True):
            row[rng.choice(alike[labels[piece][:2]], _RIVALS)] = rng.normal(18 - margin, 3, _RIVALS)
            row[piece] = 18
        scores[name] = logits
    return scores
