"""Seeded small lattices, and the answers that come from listing every path."""

from typing import NamedTuple

import numpy as np

from decoder.lattice import Lattice
from decoder.search import Weights
from tests.decoder.small_cases import WORDS

UNSPOKEN = ("<sil>", "!NULL", "</s>")


class Path(NamedTuple):
    links: tuple[int, ...]
    text: str
    score: float


def random_lattice(seed, nodes=8, words=WORDS[:4]):
    """With parallel links, fillers, nulls, a dead end or two, and at times `</s>` within."""
    rng = np.random.default_rng(seed)
    labels = (*words, *UNSPOKEN)
    ends = [(node, node + 1) for node in range(nodes - 1) if node != 3] + [(2, 4)]
    for source in rng.integers(0, nodes - 2, 2 * nodes):
        ends.append((source, min(source + rng.integers(1, 4), nodes - 2)))
    ends.append((nodes - 3, nodes - 1))
    sources, targets = rng.permutation(ends).T
    ids = rng.integers(0, len(labels) - seed % 2, len(ends))
    ids[targets == nodes - 1] = len(labels) - 1
    weights = Weights(language_weight=rng.uniform(1, 3), insertion_penalty=rng.uniform(-1, 2))
    acoustic = rng.normal(-5.0 * (targets - sources), 2).round(4)
    language = -rng.exponential(1, len(ends)).round(4)
    times = np.arange(nodes) / 4
    fillers = frozenset({"<sil>"})
    return Lattice(times, sources, targets, ids, acoustic, language, labels, fillers, weights)


def lattice_of(*links, weights=None):
    """From (source, target, label, acoustic score); a node's number is its time."""
    sources, targets, said, acoustic = zip(*links, strict=True)
    labels = tuple(dict.fromkeys(said))
    return Lattice(
        np.arange(max(targets) + 1.0),
        np.array(sources),
        np.array(targets),
        np.array([labels.index(label) for label in said]),
        np.array(acoustic, float),
        np.zeros(len(links)),
        labels,
        frozenset({"<sil>"}),
        weights or Weights(language_weight=1),
    )


def all_paths(lattice, model=None):
    """Every possible path, best first, with the lattice's language scores or with `model`'s."""

    def onward(node):
        if node == len(lattice.times) - 1:
            yield ()
        for link in np.flatnonzero(lattice.sources == node):
            yield from ((link, *rest) for rest in onward(lattice.targets[link]))

    paths = []
    for links in onward(0):
        labels = [lattice.labels[lattice.words[link]] for link in links]
        language = lattice.language[list(links)]
        if model is not None:
            language = list(_log_probs(model, labels, language))
        words = [label for label in labels if label not in UNSPOKEN]
        score = lattice.acoustic[list(links)].sum() + lattice.weights.language_weight * sum(
            language
        )
        score -= lattice.weights.insertion_penalty * len(words)
        if np.isfinite(score):
            paths.append(Path(links, " ".join(words), score))
    return sorted(paths, key=lambda path: -path.score)


def assert_same_paths(found, expected, tolerance=1e-4):
    found, expected = (sorted((p.text, p.score) for p in paths) for paths in (found, expected))
    assert [text for text, _ in found] == [text for text, _ in expected]
    np.testing.assert_allclose([s for _, s in found], [s for _, s in expected], atol=tolerance)


def _log_probs(model, labels, old):
    state = model.start()
    for label, log_prob in zip(labels, old, strict=True):
        if label in ("<sil>", "!NULL"):
            yield log_prob if label == "<sil>" else 0.0
            continue
        (log_prob,), (state,) = model.score(np.array([state]), model.vocabulary.ids([label]))
        state = model.start() if label == "</s>" else state
        yield float(log_prob)
