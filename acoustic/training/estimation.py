"""The maximisation step, with priors.

After Gauvain and Lee, "Maximum a Posteriori Estimation for Multivariate Gaussian Mixture
Observations of Markov Chains". Training and adaptation differ only in how strong the prior is.
Whatever has seen no speech keeps its prior's value, so nothing is ever 0/0.
"""

from typing import NamedTuple

import numpy as np

from acoustic.gmm.mixtures import VARIANCE_FLOOR, Mixtures, normalize_weights
from acoustic.training.statistics import Counts


class PriorFrames(NamedTuple):
    """How many frames of speech the prior is worth, for each Gaussian or senone."""

    means: float
    variances: float
    weights: float


def estimate_mixtures(counts: Counts, prior: Mixtures, strength: PriorFrames) -> Mixtures:
    """The mixtures that best explain the counts and the prior together."""
    occupancy = counts.occupancy.repeat(np.diff(prior.stream_starts), axis=1)
    sums, squares = counts.sums, counts.squares
    means = (sums + strength.means * prior.means) / (occupancy + strength.means)
    scatter = squares - 2 * means * sums + occupancy * means**2
    scatter += strength.means * (means - prior.means) ** 2
    variances = (scatter + strength.variances * prior.variances) / (occupancy + strength.variances)
    return prior._replace(
        means=np.ascontiguousarray(means, np.float32),
        variances=np.ascontiguousarray(np.maximum(variances, VARIANCE_FLOOR), np.float32),
        weights=normalize_weights(counts.weights + strength.weights * prior.weights),
    )


def estimate_transitions(counts: Counts, prior: np.ndarray, prior_frames: float) -> np.ndarray:
    """The same for `HmmSet.transitions`. A step that the prior forbids stays forbidden."""
    totals = counts.transitions + prior_frames * np.exp(prior.astype(np.float64))
    with np.errstate(divide="ignore"):
        return np.log(totals / totals.sum(axis=-1, keepdims=True)).astype(np.float32)


def regress_means(counts: Counts, prior: Mixtures, prior_frames: float) -> Mixtures:
    """Move all the means by the affine map of each stream that best explains the counts.

    This is maximum likelihood linear regression. It carries what some Gaussians saw to those that
    saw nothing. `prior_frames`, spread over all of them, say that the means are right as they are.
    """
    means = prior.means.astype(np.float64)
    for index, stream in enumerate(prior.streams):
        old, sums, variances = (
            table[:, stream].transpose(1, 0, 2).reshape(stream.stop - stream.start, -1)
            for table in (means, counts.sums, prior.variances)
        )
        occupancy = counts.occupancy[:, index].ravel()
        inputs = np.vstack([old, np.ones(len(occupancy))])
        shifts = np.empty_like(old)
        for feature, variance in enumerate(variances):
            weights = occupancy / variance + prior_frames / variance.sum()
            pulls = inputs @ ((sums[feature] - occupancy * old[feature]) / variance)
            shifts[feature] = np.linalg.lstsq((inputs * weights) @ inputs.T, pulls)[0] @ inputs
        means[:, stream] += shifts.reshape(len(old), len(means), -1).transpose(1, 0, 2)
    return prior._replace(means=means.astype(np.float32))
