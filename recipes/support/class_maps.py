"""Texts and their exchange classes, made once for all the recipes that need them."""

import json
import time
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from lexicon.text import read_normalized_chunks
from lm.clustering import cluster_words
from lm.clustering.bigrams import FIRST, Bigrams, count_bigrams
from lm.clustering.exchange import exchange
from lm.clustering.limits import usable_class_count
from lm.clustering.words import EXCHANGE_METHODS, class_map_of
from lm.text.corpus import Corpus, read_corpus
from recipes.common import DATA, made_once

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


def corpus_of(text: Path, max_words: int | None = None) -> Corpus:
    """The text, read only once."""
    return _read(text, max_words)


@lru_cache(maxsize=1)
def _read(text: Path, max_words: int | None) -> Corpus:
    return read_corpus(text, max_words=max_words)


def sample_of(text: Path, step: int, work: Path) -> Path:
    """Every `step`th line of a text."""

    def write(path: Path) -> None:
        with path.open("wb") as sample:
            lines = (
                line for chunk in read_normalized_chunks(text) for line in chunk.splitlines(True)
            )
            sample.writelines(islice(lines, step - 1, None, step))

    return made_once(work / f"{text.parent.name}-{step}.txt", write, text, step, code="lm")


def sampled_books(step: int, work: Path, quick: bool) -> Splits:
    """`en-books` with one line in `step` to train on. A quick run has a fifth of `dev`."""
    books = find_splits(DATA / "text" / "en-books", quick)
    step = 5 if quick else step
    return books._replace(train=sample_of(books.train, step, work)) if step > 1 else books


def class_map(text: Path, count: int, method: str, work: Path, seed: int = 0) -> dict[str, str]:
    """The classes of `clustering`."""
    return clustering(text, count, method, work, seed=seed).classes


def clustering(
    text: Path, count: int, method: str, work: Path, max_words: int | None = None, **options: Any
) -> Clustering:
    """Cluster with these options of `exchange`, unless `work` holds the result."""
    options = {"passes": FEW_PASSES, "seed": 0, **options}

    def cluster(path: Path) -> None:
        cluster_words([["compile", "the", "kernels"]], 2, method=method)
        words, bigrams = _bigrams_of(text, max_words)
        usable, began = usable_class_count(count, len(words) - FIRST), time.process_time()
        found = exchange(EXCHANGE_METHODS[method], bigrams, usable, **options)
        seconds = time.process_time() - began
        classes = class_map_of(words, found.classes)
        path.write_text(json.dumps(Clustering(classes, found.perplexities, seconds)))

    name = work / f"{text.parent.name}-{method}-{count}.json"
    saved = made_once(name, cluster, text, str((max_words, sorted(options.items()))), code="lm")
    return Clustering(*json.loads(saved.read_text()))


@lru_cache(maxsize=1)
def _bigrams_of(text: Path, max_words: int | None) -> tuple[tuple[str, ...], Bigrams]:
    tokens, vocabulary = corpus_of(text, max_words)
    return vocabulary.words, count_bigrams(tokens, len(vocabulary))


def seeds(quick: bool) -> range:
    """Those over which a result that depends on one is repeated."""
    return range(2 if quick else 5)


def spread(values: Iterable[float], style: str = ".1f") -> str:
    """The mean, with the least and the most if there are several."""
    if len(listed := list(values)) == 1:
        return f"{listed[0]:{style}}"
    return f"{fmean(listed):{style}} ({min(listed):{style}} to {max(listed):{style}})"
