"""Writing a lattice as HTK SLF, as OpenFst text, or for Graphviz."""

import gzip
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from _lextree.errors import StrPath
from _lextree.files import atomic_write
from decoder.lattice.formats.signature import TRAILER, write_signature
from decoder.lattice.formats.spelling import escape
from decoder.lattice.lattice import Lattice
from decoder.lattice.paths import best_path
from decoder.lattice.word_graph import NULL

_PLACES = 5  # of a score; times have three
_LINES_AT_ONCE = 1 << 14
_EPSILON = "<eps>"


def write_lattice(lattice: Lattice, path: StrPath) -> None:
    """Write atomically, in the format that the name asks for, gzipped if it ends in `.gz`.

    `*.dot` is for Graphviz. `*.fst.txt` is OpenFst text, and its symbol table goes beside it as
    `*.syms`. Any other name gets HTK SLF.
    """
    path = Path(path)
    name = path.name.removesuffix(".gz")
    if name.endswith(".dot"):
        _write(path, _graphviz(lattice))
    elif name.endswith(".fst.txt"):
        _write(path.with_name(name.removesuffix(".fst.txt") + ".syms"), _symbols(lattice))
        _write(path, _openfst(lattice))
    else:
        _write(path, _slf(lattice))


def _write(path: Path, pieces: Iterator[bytes]) -> None:
    with atomic_write(path) as stream:
        if path.suffix != ".gz":
            stream.writelines(pieces)
            return
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0) as compressed:
            compressed.writelines(pieces)


def _slf(lattice: Lattice) -> Iterator[bytes]:
    weights = lattice.weights
    yield (
        f"VERSION=1.0\n{write_signature(lattice)}\n"
        f"lmscale={weights.language_weight} wdpenalty={0.0 - weights.insertion_penalty}\n"
        f"start=0 end={len(lattice.times) - 1}\n"
        f"N={len(lattice.times)} L={len(lattice)}\n"
    ).encode()
    for nodes in _batches(len(lattice.times)):
        yield _fill("I={} t={}\n", _decimals(nodes), _decimals(lattice.times[nodes], 3))
    spellings = _strings([escape(label) for label in lattice.labels])
    for links in _batches(len(lattice)):
        yield _fill(
            "J={} S={} E={} W={} a={} l={}\n",
            _decimals(links),
            _decimals(lattice.sources[links]),
            _decimals(lattice.targets[links]),
            spellings[lattice.words[links]],
            _decimals(lattice.acoustic[links], _PLACES),
            _decimals(lattice.language[links], _PLACES),
        )
    yield f"{TRAILER}\n".encode()


def _openfst(lattice: Lattice) -> Iterator[bytes]:
    symbols, costs = _strings(_fst_labels(lattice)), -lattice.scores()
    for links in _batches(len(lattice)):
        words = symbols[lattice.words[links]]
        ends = _decimals(lattice.sources[links]), _decimals(lattice.targets[links])
        yield _fill("{} {} {} {} {}\n", *ends, words, words, _decimals(costs[links], _PLACES))
    yield f"{len(lattice.times) - 1}\n".encode()


def _symbols(lattice: Lattice) -> Iterator[bytes]:
    for number, symbol in enumerate(dict.fromkeys([_EPSILON, *_fst_labels(lattice)])):
        yield f"{symbol} {number}\n".encode()


def _fst_labels(lattice: Lattice) -> list[str]:
    silent = lattice.fillers | {NULL}
    return [_EPSILON if label in silent else "_".join(label.split()) for label in lattice.labels]


def _graphviz(lattice: Lattice) -> Iterator[bytes]:
    best, posteriors = set(best_path(lattice.graph, lattice.scores())), lattice.posteriors()
    labels = [label.replace("\\", "\\\\").replace('"', '\\"') for label in lattice.labels]
    yield b"digraph lattice {\n  rankdir=LR;\n"
    for node, time in enumerate(lattice.times):
        yield f'  {node} [label="{time:.2f}"];\n'.encode()
    for link, (source, target) in enumerate(zip(lattice.sources, lattice.targets, strict=True)):
        scores = f"a={lattice.acoustic[link]:.1f} l={lattice.language[link]:.1f}"
        label = f"{labels[lattice.words[link]]}\\n{scores} p={posteriors[link]:.2f}"
        style = ", color=red, penwidth=2" if link in best else ""
        yield f'  {source} -> {target} [label="{label}"{style}];\n'.encode()
    yield b"}\n"


# A rescored lattice can have millions of links. So lines are built a column at a time, as
# matrices of characters in which 0 is padding.


def _batches(count: int) -> Iterator[np.ndarray]:
    for first in range(0, count, _LINES_AT_ONCE):
        yield np.arange(first, min(first + _LINES_AT_ONCE, count))


def _fill(template: str, *columns: np.ndarray) -> bytes:
    """`template` once for each row of the columns."""
    literals = [
        np.broadcast_to(_strings([text]), (len(columns[0]), len(text) or 1))
        for text in template.split("{}")
    ]
    parts = [part for pair in zip(literals, columns, strict=False) for part in pair]
    return np.hstack([*parts, literals[-1]]).tobytes().translate(None, b"\0")


def _strings(texts: Sequence[str]) -> np.ndarray:
    return np.array([text.encode() for text in texts]).view(np.uint8).reshape(len(texts), -1)


def _decimals(values: np.ndarray, places: int = 0) -> np.ndarray:
    rest = np.rint(np.abs(values) * 10.0**places).clip(max=1e18).astype(np.int64)
    rows: list[np.ndarray] = []
    while len(rows) <= places or rest.any():
        tens = rest // 10
        digits = (rest - 10 * tens).astype(np.uint8) + ord("0")
        rows.append(digits if len(rows) <= places else digits * (rest > 0))
        rest = tens
    if places:
        rows.insert(places, np.full(len(values), ord("."), np.uint8))
    rows.append((values < 0) * np.uint8(ord("-")))
    return np.array(rows[::-1]).T
