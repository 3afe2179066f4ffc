"""Texts and their exchange classes, made once for all the recipes that need them."""

import json
import time
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from _lextree.cache import fingerprint
from lm.clustering import cluster_words
from lm.clustering.bigrams import FIRST, count_bigrams
from lm.clustering.exchange import exchange
from lm.clustering.limits import usable_class_count
from lm.clustering.words import EXCHANGE_METHODS
from lm.text.corpus import Corpus, read_corpus

#: Later passes change the perplexity by a few parts in a thousand.
FEW_PASSES = 3


class Splits(NamedTuple):
    """The three parts of a corpus."""

    train: Path
    dev: Path
    test: Path


class Clustering(NamedTuple):
    """Word classes, and what finding them took."""

    classes: dict[str, str]
    perplexities: list[float]  # of the training text, after each pass
    cpu_seconds: float


def find_splits(folder: Path, quick: bool = False) -> Splits:
    """The `train.*`, `dev.*` and `test.*` of a folder. A quick run trains on `dev`."""
    found = [next(folder.glob(f"{part}.*"), None) for part in Splits._fields]
    if None in found:
        raise SystemExit(f"{folder} must hold train.txt, dev.txt and test.txt")
    splits = Splits(*filter(None, found))
    return Splits(splits.dev, splits.test, splits.test) if quick else splits


@lru_cache(maxsize=1)
def corpus_of(text: Path) -> Corpus:
    """The text, read only once."""
    return read_corpus(text)


def class_map(text: Path, count: int, method: str, work: Path) -> dict[str, str]:
    """The classes of `clustering`."""
    return clustering(text, count, method, work).classes


def clustering(
    text: Path,
    count: int,
    method: str,
    work: Path,
    *,
    staged: bool = False,
    passes: int = FEW_PASSES,
) -> Clustering:
    """Cluster, unless `work` holds the result for this text and these options."""
    key = fingerprint([text, f"{staged} {passes}"])[:12]
    saved = work / f"{text.parent.name}.{method}-{count}.{key}.json"
    if not saved.exists():
        cluster_words([["compile", "the", "kernels"]], 2, method=method)
        tokens, vocabulary = corpus_of(text)
        bigrams = count_bigrams(tokens, len(vocabulary))
        count = usable_class_count(count, len(vocabulary) - FIRST)
        began = time.process_time()
        found = exchange(EXCHANGE_METHODS[method], bigrams, count, staged=staged, passes=passes)
        seconds = time.process_time() - began
        names = map(str, (found.classes[FIRST:] - FIRST).tolist())
        classes = dict(zip(vocabulary.words[FIRST:], names, strict=True))
        saved.write_text(json.dumps(Clustering(classes, found.perplexities, seconds)))
    return Clustering(*json.loads(saved.read_text()))
