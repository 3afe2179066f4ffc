"""The projection from a window of cepstra to features that suit diagonal Gaussians.

Linear discriminant analysis keeps the directions that tell HMM states apart. A rotation then
makes each state's covariance as nearly diagonal as can be, after Gales, "Semi-Tied Covariance
Matrices for Hidden Markov Models".
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_ROTATION_ROUNDS = 20
#: A class's covariance leans on that of all classes, as if by this many frames.
_PRIOR_FRAMES = 50


class _Class(NamedTuple):
    frames: int
    mean: np.ndarray
    scatter: np.ndarray


def discriminants(features: np.ndarray, labels: np.ndarray, width: int) -> np.ndarray:
    """[width, feature]: the most telling directions first, each with variance 1 within classes."""
    size = features.shape[1]
    within, between = np.zeros((2, size, size))
    centre = features.mean(axis=0, dtype=np.float64)
    for frames, mean, scatter in _classes(features, labels):
        within += scatter / len(features)
        between += frames / len(features) * np.outer(mean - centre, mean - centre)
    # With very little speech, some directions never vary.
    within += 1e-4 * (within.trace() / size + 1) * np.eye(size)
    whitening = np.linalg.inv(np.linalg.cholesky(within))
    _, directions = np.linalg.eigh(whitening @ between @ whitening.T)
    return directions.T[::-1][:width] @ whitening


def decorrelation(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The square matrix under which the classes lose least by having diagonal covariances.

    The features have been through `discriminants`, so the pooled covariance is the identity.
    """
    counts, _, scatters = map(np.array, zip(*_classes(features, labels), strict=True))
    matrix = np.eye(features.shape[1])
    covariances = (scatters + _PRIOR_FRAMES * matrix) / (counts + _PRIOR_FRAMES)[:, None, None]
    for _ in range(_ROTATION_ROUNDS):
        variances = ((matrix @ covariances) * matrix).sum(axis=2)
        weighted = np.tensordot(counts[:, None] / counts.sum() / variances, covariances, (0, 0))
        for row in range(len(matrix)):
            cofactors = np.linalg.inv(matrix)[:, row]
            direction = np.linalg.solve(weighted[row], cofactors)
            matrix[row] = direction / np.sqrt(direction @ cofactors)
    return matrix


def _classes(features: np.ndarray, labels: np.ndarray) -> Iterator[_Class]:
    order = np.argsort(labels, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        points = features[members].astype(np.float64)
        mean = points.mean(axis=0)
        yield _Class(len(points), mean, (points - mean).T @ (points - mean))
