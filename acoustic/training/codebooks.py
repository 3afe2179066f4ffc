"""First values for mixtures: the flat start, and codebooks by k-means."""

from itertools import pairwise

import numpy as np

from acoustic.gmm.mixtures import VARIANCE_FLOOR, Mixtures, normalize_weights

#: The share of the frames, the quietest, that silence starts from.
_QUIET_SHARE = 0.1
_K_MEANS_ROUNDS = 8
_FRAMES_PER_CLUSTER = 200
#: A cluster's variance leans on that of its codebook, as if by this many frames.
_VARIANCE_PRIOR_FRAMES = 10


def flat_mixtures(features: np.ndarray, is_silence: np.ndarray, starts: np.ndarray) -> Mixtures:
    """One Gaussian a senone: that of all frames, or for silence, of the quietest.

    The first feature is the energy.
    """
    quiet = features[features[:, 0] <= np.quantile(features[:, 0], _QUIET_SHARE)]
    means = np.where(is_silence[:, None], quiet.mean(axis=0), features.mean(axis=0))
    variances = np.broadcast_to(features.var(axis=0) + VARIANCE_FLOOR, means.shape)
    return Mixtures(
        np.ascontiguousarray(means[..., None], np.float32),
        np.array(variances[..., None], np.float32, order="C"),
        np.ones((len(means), len(starts) - 1, 1), np.float32),
        np.arange(len(means), dtype=np.int32),
        starts,
    )


def clustered_mixtures(
    features: np.ndarray,
    senones: np.ndarray,
    codebooks: np.ndarray,
    gaussians: int,
    starts: np.ndarray,
) -> Mixtures:
    """Cluster the frames of each codebook. A senone's weights are where its frames fell.

    `senones` labels the frames, and `codebooks` the senones.
    """
    random = np.random.default_rng(0)
    means = np.empty((codebooks.max() + 1, features.shape[1], gaussians), np.float32)
    variances = np.empty_like(means)
    counts = np.ones((len(codebooks), len(starts) - 1, gaussians))
    spread = np.sqrt(features.var(axis=0) + VARIANCE_FLOOR)
    for codebook in range(len(means)):
        frames = np.flatnonzero(codebooks[senones] == codebook)
        seen = len(frames) > 0
        frames = random.permutation(frames if seen else len(features))
        frames = frames[: _FRAMES_PER_CLUSTER * gaussians]
        for stream, (first, end) in enumerate(pairwise(starts)):
            scale = spread[first:end]
            points = features[frames, first:end] / scale
            centres, scatter, clusters = _k_means(points, gaussians, random)
            means[codebook, first:end] = (centres * scale).T
            variances[codebook, first:end] = (scatter * scale**2).T
            if seen:
                np.add.at(counts[:, stream], (senones[frames], clusters), 1.0)
    return Mixtures(means, variances, normalize_weights(counts), codebooks, starts)


def _k_means(
    points: np.ndarray, count: int, random: "np.random.Generator"
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Centres, variances, and each point's cluster. Points are shuffled, with variance about 1."""
    centres = np.resize(points, (count, points.shape[1]))
    centres += random.normal(0, 0.05, centres.shape)
    for _ in range(_K_MEANS_ROUNDS):
        clusters = np.argmax(points @ centres.T - 0.5 * (centres**2).sum(axis=1), axis=1)
        sizes = np.bincount(clusters, minlength=count)[:, None]
        sums = _sum_by_cluster(points, clusters, count)
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres).astype(np.float32)
    errors = (points - centres[clusters]) ** 2
    # With few points to a cluster the errors say little, and the variance of all speech serves.
    typical = (errors.sum(axis=0) + count) / (len(points) + count)
    scatter = _sum_by_cluster(errors, clusters, count) + _VARIANCE_PRIOR_FRAMES * typical
    return centres, scatter / (sizes + _VARIANCE_PRIOR_FRAMES), clusters


def _sum_by_cluster(values: np.ndarray, clusters: np.ndarray, count: int) -> np.ndarray:
    return np.column_stack([np.bincount(clusters, column, count) for column in values.T])
