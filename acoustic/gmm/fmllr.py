"""Feature-space maximum likelihood linear regression.

After Gales, "Maximum Likelihood Linear Transformations for HMM-Based Speech Recognition". With
x' = A x + b, it maximises the sum over frames of log p(x' | senone) + log |det A|. In a tied
mixture the Gaussian that a frame belongs to changes as the frame moves, so the Gaussians' shares
are found again in each of several rounds.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import vector_kernel
from acoustic.features.transform import FeatureTransform
from acoustic.gmm.alignment.densities import (
    Densities,
    evaluate_codebook,
    forget_frames,
    prepare_densities,
    share_out,
)
from acoustic.gmm.model import AcousticModel

#: The frames that each number of the transform needs. With fewer, it is given fewer numbers.
_FRAMES_PER_PARAMETER = 2
_LEAST_FRAMES = 150
_ROUNDS = 6
_SWEEPS = 4
#: The pull towards the identity, in frames. It also keeps the equations solvable.
_PRIOR_FRAMES = 20


class _Moments(NamedTuple):
    """Row `w` of [A b] adds `w @ linear[row] - w @ quadratic[row] @ w / 2` to the objective."""

    quadratic: np.ndarray
    linear: np.ndarray
    frames: float


def fit_transform(
    model: AcousticModel, features: np.ndarray, senones: np.ndarray
) -> FeatureTransform:
    """The transform that best fits `features` to their `senones`.

    It is a full matrix, or with less speech, one block for each kind of feature, a diagonal, or
    in the end the identity.
    """
    features = model.checked(features)
    frames, width = features.shape
    transform = FeatureTransform.identity(width)
    if frames < _LEAST_FRAMES:
        return transform
    blocks = _blocks(model, frames)
    densities = prepare_densities(model.mixtures)
    extended = np.column_stack([features, np.ones(frames, np.float32)])
    rows = np.eye(width, width + 1)
    for _ in range(_ROUNDS):
        precisions, pulls = _expected_gaussians(densities, transform.apply(features), senones)
        for block in blocks:
            own = np.ix_(block, [*block, width])
            moments = _moments(extended[:, [*block, width]], precisions[:, block], pulls[:, block])
            rows[own] = _improve(rows[own], moments)
        transform = FeatureTransform(rows[:, :-1].copy(), rows[:, -1].copy())
    return transform


def _blocks(model: AcousticModel, frames: int) -> list[np.ndarray]:
    """The largest groups of features that there is speech enough to mix."""
    features = np.arange(model.mixtures.means.shape[1])
    kinds = [features[stream] for stream in model.mixtures.streams]
    if len(kinds) == 1 and model.front_end.projection is None:
        kinds = np.array_split(features, max(len(features) // model.front_end.settings.cepstra, 1))
    for blocks in ([features], kinds):
        if frames >= _FRAMES_PER_PARAMETER * sum(len(block) ** 2 for block in blocks):
            return blocks
    return list(features[:, None])


def _moments(extended: np.ndarray, precisions: np.ndarray, pulls: np.ndarray) -> _Moments:
    frames, size = extended.shape
    quadratic = np.array([(extended * row[:, None]).T @ extended for row in precisions.T], float)
    linear = (pulls.T @ extended).astype(float)
    # The prior is a penalty on each number's distance from the identity, at its own scale.
    stiffness = _PRIOR_FRAMES * (quadratic.diagonal(0, 1, 2) / frames + 1e-3)
    quadratic += stiffness[:, :, None] * np.eye(size)
    return _Moments(quadratic, linear + stiffness * np.eye(size - 1, size), frames)


def _improve(rows: np.ndarray, moments: _Moments) -> np.ndarray:
    """Set each row of [A b] in turn to its best, given the others."""
    inverses = np.linalg.inv(moments.quadratic)
    unpushed = np.einsum("ijk,ik->ij", inverses, moments.linear)
    for _ in range(_SWEEPS):
        inverse = np.linalg.inv(rows[:, :-1])
        for row in range(len(rows)):
            cofactors = inverse[:, row].copy()
            push = inverses[row, :, :-1] @ cofactors
            # The determinant pushes the row outwards, by the positive root of a quadratic.
            a, b = push[:-1] @ cofactors, unpushed[row, :-1] @ cofactors
            new = unpushed[row] + push * (np.sqrt(b * b + 4 * a * moments.frames) - b) / (2 * a)
            change = (new - rows[row])[:-1] @ inverse
            inverse -= np.outer(cofactors, change / (1 + change[row]))  # Sherman-Morrison
            rows[row] = new
    return rows


@vector_kernel
def _expected_gaussians(
    densities: Densities, features: np.ndarray, senones: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each frame and feature, precision and precision * mean, averaged over the Gaussians."""
    precisions, pulls = np.empty_like(features), np.empty_like(features)
    shares = np.empty(densities.weights.shape[1:], np.float32)
    starts = densities.stream_starts
    forget_frames(densities)
    for frame in range(len(features)):
        codebook = evaluate_codebook(densities, features, frame, senones[frame])
        share_out(densities, senones[frame], shares)
        for stream in range(len(shares)):
            for feature in range(starts[stream], starts[stream + 1]):
                precision = pull = np.float32(0)
                for k in range(densities.weights.shape[2]):
                    part = shares[stream, k] * densities.precisions[codebook, feature, k]
                    precision += part
                    pull += part * densities.means[codebook, feature, k]
                precisions[frame, feature], pulls[frame, feature] = precision, pull
    return precisions, pulls
