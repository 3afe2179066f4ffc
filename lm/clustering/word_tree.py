"""The tree that bottom-up clustering leaves behind, and the classes that can be cut from it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from _lextree.arrayfile import MAGIC, Bundle, read_bundle, write_bundle
from _lextree.errors import InputError, StrPath
from lm.clustering.class_map import write_rows
from lm.clustering.limits import usable_class_count
from lm.ngram.bundles import pack_words, unpack_words

_KIND, _VERSION = "word tree", 1


@dataclass(frozen=True, eq=False)
class WordTree:
    """A binary tree over words. Leaves are numbered first, and then each merge makes a node."""

    words: tuple[str, ...]
    counts: np.ndarray  # by word
    leaves: np.ndarray  # by word; the words below the minimum count share one
    merges: np.ndarray  # [merge, 2] nodes
    levels: np.ndarray  # by merge: the iteration that made it, from 1

    @property
    def height(self) -> int:
        """The level of the root. At level 0 nothing is merged."""
        return int(self.levels.max(initial=0))

    def cut(self, classes: int | None = None, *, level: int | None = None) -> dict[str, str]:
        """Each word's class when `classes` were left, or else after `level` iterations."""
        paths = self.paths(classes, level=level)
        names = {path: str(number) for number, path in enumerate(sorted(set(paths.values())))}
        return {word: names[path] for word, path in paths.items()}

    def paths(self, classes: int | None = None, *, level: int | None = None) -> dict[str, str]:
        """As `cut`, but a class is named by the bits that lead to it from the root."""
        done, leaf_count = self._merges_done(classes, level), len(self.merges) + 1
        paths = [""] * (leaf_count + len(self.merges))
        for index, children in reversed(list(enumerate(self.merges.tolist()))):
            for bit, child in zip("01", children, strict=True):
                paths[child] = paths[leaf_count + index] + (bit if index >= done else "")
        return {
            word: paths[leaf] or "0" for word, leaf in zip(self.words, self.leaves, strict=True)
        }

    def write_paths(
        self, path: StrPath, classes: int | None = None, *, level: int | None = None
    ) -> None:
        """Write `bits<TAB>word<TAB>count` lines, as Liang's brown-cluster does."""
        bits = self.paths(classes, level=level).values()
        rows = zip(bits, self.words, map(str, self.counts), strict=True)
        write_rows(sorted(rows, key=lambda row: row[0]), path)

    def save(self, path: StrPath) -> None:
        """Keep the tree, to cut it again later."""
        arrays = {name: getattr(self, name) for name in ("counts", "leaves", "merges", "levels")}
        write_bundle(path, _KIND, _VERSION, Bundle({}, {"words": pack_words(self.words), **arrays}))

    @classmethod
    def load(cls, path: StrPath) -> "WordTree":
        """The inverse of `save`."""
        arrays = dict(read_bundle(path, _KIND, _VERSION)[1].arrays)
        try:
            tree = cls(tuple(unpack_words(arrays.pop("words"))), **arrays)
            if tree._is_consistent():
                return tree
        except (KeyError, TypeError, ValueError):
            pass
        raise InputError("the word tree is damaged", path)

    def _is_consistent(self) -> bool:
        count = len(self.levels)
        return bool(
            self.counts.shape == self.leaves.shape == (len(self.words),)
            and self.merges.shape == (count, 2)
            and self.leaves.dtype.kind == self.merges.dtype.kind == "i"
            and np.array_equal(np.unique(self.leaves), np.arange(count + 1))
            and np.array_equal(np.sort(self.merges, axis=None), np.arange(2 * count))
        )

    def _merges_done(self, classes: int | None, level: int | None) -> int:
        if classes is not None and level is None:
            return len(self.merges) + 1 - usable_class_count(classes, len(self.merges) + 1)
        if level is None or classes is not None:
            raise InputError("cut the tree either at a number of classes or at a level")
        if not 0 <= level <= self.height:
            raise InputError(f"there is no level {level}: the tree's go from 0 to {self.height}")
        return int(np.count_nonzero(self.levels <= level))


def is_binary(path: StrPath) -> bool:
    """Whether a file is in one of our binary formats, as a saved tree is and a text is not."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as stream:
        return stream.read(len(MAGIC)) == MAGIC
