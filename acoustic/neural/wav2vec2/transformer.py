"""Running the transformer, on a whole utterance or on the next few frames of one."""

from typing import Any, NamedTuple

import numpy as np

from acoustic.neural.wav2vec2.architecture import Architecture


class Past(NamedTuple):
    """What later frames need of those already scored."""

    features: np.ndarray  # for the convolution that encodes positions
    attention: list[np.ndarray]  # the keys and values of each layer


class Transformer:
    def __init__(self, config: Architecture, session: Any) -> None:
        self._session = session
        self._reach = config.num_conv_pos_embeddings // 2
        nothing = np.empty((0, 2 * config.hidden_size), np.float32)
        features = np.empty((0, config.hidden_size), np.float32)
        self.no_past = Past(features, [nothing] * config.num_hidden_layers)

    def run(
        self, features: np.ndarray, past: Past, keep: int = 0, remember: int = 0
    ) -> tuple[np.ndarray, Past]:
        """Log probabilities, and the last `remember` frames of `past` and the first `keep` new."""
        known = len(past.features)
        features = np.concatenate([past.features, features])
        feed = {"features": features, "known": np.array([known]), "keep": np.array([keep])}
        feed |= {f"past{layer}": each for layer, each in enumerate(past.attention)}
        scores, *present = self._session.run(None, feed)
        joined = map(np.concatenate, zip(past.attention, present, strict=True))
        attention = [_last(each, remember) for each in joined]
        return scores, Past(_last(features[: known + keep], self._reach), attention)


def _last(rows: np.ndarray, count: int) -> np.ndarray:
    return rows[max(0, len(rows) - count) :]
