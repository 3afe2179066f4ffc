"""Small random models, speech drawn from them, and their densities the slow, plain way."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from acoustic import AcousticModel, FrontEnd
from acoustic.features.settings import FeatureSettings
from acoustic.gmm.alignment.phone_graph import PhoneSet
from acoustic.gmm.mixtures import Mixtures, normalize_weights, stream_starts
from acoustic.training.schedule import phone_hmms
from lexicon.dictionary import Pronunciation

PHONES = PhoneSet(("A", "B", "C", "SIL"), 3, ())


def toy_model(seed, codebooks="phone", widths=(2, 2, 2), gaussians=4, spread=3.0):
    random = np.random.default_rng(seed)
    hmms = phone_hmms(PHONES)
    stay = random.uniform(0.5, 0.85, hmms.transitions.shape[:2])
    transitions = hmms.transitions.copy()
    transitions[..., 0], transitions[..., 1] = np.log(stay), np.log1p(-stay)
    senones = np.arange(hmms.senone_count, dtype=np.int32)
    owners = {"shared": senones * 0, "phone": senones // 3, "senone": senones}[codebooks]
    shape = (owners.max() + 1, sum(widths), gaussians)
    mixtures = Mixtures(
        random.normal(0, spread, shape).astype(np.float32),
        random.uniform(0.5, 1.5, shape).astype(np.float32),
        normalize_weights(random.dirichlet(np.ones(gaussians), (len(senones), len(widths)))),
        owners,
        stream_starts(widths),
    )
    streams = tuple(tuple(range(s.start, s.stop)) for s in mixtures.streams)
    front_end = FrontEnd(FeatureSettings(subvectors=streams))
    return AcousticModel(
        front_end, replace(hmms, transitions=transitions), mixtures, {"<sil>": "SIL"}
    )


def words(*spellings):
    """One word for each string of phones, with `|` between its pronunciations."""
    return [[Pronunciation(tuple(way)) for way in word.split("|")] for word in spellings]


def draw(model, phones, random):
    """Features of these phones in turn, and the senone of each frame."""
    hmms, mixtures = model.hmms, model.mixtures
    ids = [hmms.phones.index(phone) for phone in phones]
    lengths = random.geometric(np.exp(hmms.transitions[ids, :, 1].astype(float)))
    senones = hmms.senones[ids].ravel().repeat(lengths.ravel())
    features = random.normal(size=(len(senones), mixtures.means.shape[1]))
    owners = mixtures.codebooks[senones]
    for index, stream in enumerate(mixtures.streams):
        below = mixtures.weights[senones, index].cumsum(axis=1)[:, :-1]
        chosen = (below < random.random((len(senones), 1))).sum(axis=1)
        features[:, stream] *= np.sqrt(mixtures.variances[owners, stream, chosen])
        features[:, stream] += mixtures.means[owners, stream, chosen]
    return features.astype(np.float32), senones


def plain_scores(mixtures, features):
    """[frame, senone], straight from the definition, in float64."""
    distances = features.astype(float)[:, None, :, None] - mixtures.means
    logs = -0.5 * (distances**2 / mixtures.variances + np.log(2 * np.pi * mixtures.variances))
    return sum(
        logsumexp(
            logs[:, :, stream].sum(axis=2)[:, mixtures.codebooks]
            + np.log(mixtures.weights[:, index]),
            axis=-1,
        )
        for index, stream in enumerate(mixtures.streams)
    )


def all_scores(model, features):
    return np.concatenate([block.copy() for block in model.score_blocks(features)])
