"""One small, synthetic file of each kind that users store, and what each must mean.

When a format changes, add its samples to a new folder:
`python -m tests.stored.samples tests/stored/version-3 NAME...`. Never write a released folder
again: it stands for the files that users already have.
"""

import json
import shutil
import sys
import tempfile
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

import lm
from acoustic import FeatureTransform, load_acoustic_model
from acoustic.training import save_acoustic_model
from decoder.lattice import read_lattice, write_lattice
from decoder.lattice.calibration import Calibration
from decoder.search import Weights
from lm.classes import add_words, train_class_ngram, train_clustered_backoff, train_pos_model
from lm.clustering import (
    WordTree,
    build_word_tree,
    cluster_words,
    merge_tags,
    read_class_map,
    read_tag_map,
    read_tagged_text,
    write_class_map,
    write_tag_map,
)
from tests.acoustic.toy_models import all_scores, toy_model
from tests.decoder.lattice.listing import random_lattice
from tests.lm.clustering.cases import randomly_tagged
from tests.lm.contract import zipf_sentences

FEATURES = np.sin(np.arange(12, dtype=np.float32)).reshape(2, 6)
SENTENCES = [["w1", "w2", "w1", "w3", "w1"], ["w5", "new", "w4"], ["w2", "w2", "w6", "w1"]]


def meaning(path):
    """What the file says, as a flat list of words and numbers."""
    match path.suffix:
        case ".lm" | ".arpa":
            model = lm.load_model(path)
            return [*model.vocabulary, *(lm.perplexity(model, [s]).log_prob for s in SENTENCES)]
        case ".map" | ".tags":
            read = read_class_map if path.suffix == ".map" else read_tag_map
            return [*map(" ".join, read(path).items())]
        case ".tree":
            return [*map(" ".join, WordTree.load(path).paths(level=0).items())]
        case ".slf":
            lattice = read_lattice(path)
            best = lattice.nbest(4)
            ends = [word.end for word in best[0].words]
            posteriors = lattice.posteriors().tolist() if path.stem == "calibrated" else []
            weights = astuple(lattice.weights)[:6] if path.stem == "spelled" else ()
            scores = [one.score for one in best]
            return [*(one.text for one in best), *scores, *ends, *posteriors, *weights]
        case ".transform":
            return FeatureTransform.load(path).apply(FEATURES).ravel().tolist()
        case ".model":
            model = load_acoustic_model(path)
            return [*model.hmms.phones, *all_scores(model, FEATURES).ravel().tolist()]


def write_samples(folder):
    text, random = zipf_sentences(0, count=25, words=7), np.random.default_rng(0)
    with tempfile.NamedTemporaryFile("w") as conllu:
        print(randomly_tagged(text, 0), file=conllu, flush=True)
        tagged = read_tagged_text(conllu.name)
    classes, tags = cluster_words(text, 3), merge_tags(tagged, 3)
    bigram, two_sided = lm.train_model(text, order=2), train_class_ngram(text, classes)
    one_sided = train_class_ngram(text, classes, method="one-sided")
    models = {
        "backoff.lm": lm.train_model(text, order=4),
        "backoff.arpa": bigram,
        "mixture.lm": lm.Mixture([bigram, two_sided], [0.7, 0.3]),
        "added-words.lm": lm.with_words(bigram, {"new": 5}),
        "phrases.lm": lm.with_phrases(bigram, {"w5 new w4": 50}),
        "two-sided.lm": add_words(two_sided, like={"new": "w2"}),
        "one-sided.lm": add_words(one_sided, like={"new": "w2"}),
        "clustered-backoff.lm": train_clustered_backoff(text, classes, cutoff=1),
        "pos.lm": train_pos_model(tagged, tags),
    }
    for name, model in models.items():
        lm.save_model(model, folder / name)
    write_class_map(classes, folder / "words.map")
    write_tag_map(tagged, tags, folder / "pos.tags")
    build_word_tree(text).save(folder / "words.tree")
    write_lattice(random_lattice(0), folder / "lattice.slf")
    calibration = Calibration(scale=0.4, flattening=0.8)
    write_lattice(replace(random_lattice(0), calibration=calibration), folder / "calibrated.slf")
    weights = Weights(language_weight=0.5, unknown_log_prob=-3.0, letter_log_prob=-1.5)
    write_lattice(replace(random_lattice(0), weights=weights), folder / "spelled.slf")
    FeatureTransform(random.normal(size=(6, 6)), random.normal(size=6)).save(folder / "a.transform")
    save_acoustic_model(toy_model(0), folder / "toy.model")


def store(folder, names):
    """Add the samples called `names` to a folder, and list the meaning of all that it holds."""
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        write_samples(Path(scratch))
        for name in names:
            shutil.move(Path(scratch, name), folder / name)
    samples = [path for path in sorted(folder.iterdir()) if path.name != "meanings.json"]
    lines = [f'"{path.name}": {json.dumps(meaning(path))}' for path in samples]
    (folder / "meanings.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    store(Path(sys.argv[1]), sys.argv[2:])
