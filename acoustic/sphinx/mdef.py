"""`mdef`, the model definition: the phones, and the senones of each triphone."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError
from acoustic.gmm.hmms import HmmSet, Position
from acoustic.sphinx.binary import BinaryReader
from lexicon.text import read_lines

SILENCE = "SIL"
#: The binary format gives a phone one byte.
MAX_PHONES = 255
MAX_STATES = 16
_POSITIONS = {"i": Position.INTERNAL, "b": Position.BEGIN, "e": Position.END, "s": Position.SINGLE}
_PHONE_RECORD = np.dtype([("sequence", "<i4"), ("transitions", "<i4"), ("context", "u1", 4)])
_TREE_NODE = np.dtype([("label", "<i2"), ("children", "<i2"), ("first_child", "<i4")])


class Definition(NamedTuple):
    """What the file lists: the base phones, then the triphones."""

    phones: tuple[str, ...]
    #: bool [phone]
    is_filler: np.ndarray
    #: [triphone, 4]: position, phone, left, right
    contexts: np.ndarray
    #: [phone or triphone, 1 + state]: the transition matrix, then the senones
    rows: np.ndarray
    senone_count: int


def read_mdef(path: Path, encoding: str | None = None) -> Definition:
    """Read the text form or the binary one."""
    reader = BinaryReader(path)
    is_binary = reader.data[:4] in (b"BMDF", b"FDMB")
    definition = _read_binary(reader) if is_binary else _read_text(path, encoding)
    phones, _, contexts, rows, senone_count = definition
    reader.require(len(set(phones)) == len(phones), "a phone is listed twice")
    reader.require(len(phones) <= MAX_PHONES, f"more than {MAX_PHONES} phones")
    reader.require(SILENCE in phones, f"there is no {SILENCE} phone")
    reader.require(1 < rows.shape[1] <= 1 + MAX_STATES, f"HMMs need 1 to {MAX_STATES} states")
    reader.require(rows.min() >= 0 and rows[:, 1:].max() < senone_count, "a senone is out of range")
    reader.require(
        np.all(contexts < [len(Position), *[len(phones)] * 3]), "a triphone is out of range"
    )
    return definition


def build_hmms(definition: Definition, transitions: np.ndarray) -> HmmSet:
    """Merge the triphones that have the same HMM, and back off those that are not listed."""
    phones, is_filler, contexts, rows, senone_count = definition
    count, silence = len(phones), phones.index(SILENCE)
    keys = np.ascontiguousarray(rows, ">i4").view(f"V{4 * rows.shape[1]}").ravel()
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.union1d(np.arange(count), firsts)
    listed = np.full((len(Position), count, count, count), -1, np.int32)
    listed[tuple(contexts.T)] = np.searchsorted(kept, firsts[kinds[count:]])
    as_context = np.where(is_filler, silence, np.arange(count))
    triphones = _back_off(listed, silence)[:, :, as_context][:, :, :, as_context]
    return HmmSet(
        phones=phones,
        silence=silence,
        triphones=np.ascontiguousarray(triphones),
        senones=np.ascontiguousarray(rows[kept, 1:], np.int32),
        transition_ids=np.ascontiguousarray(rows[kept, 0], np.int32),
        transitions=transitions,
        senone_count=senone_count,
    )


def _back_off(listed: np.ndarray, silence: int) -> np.ndarray:
    """Try other word positions, then silence across the word's edges, then the base phone."""
    table = listed
    for other in listed:
        table = np.where(table < 0, other, table)
    quiet = slice(silence, silence + 1)
    fallbacks = {
        Position.BEGIN: table[Position.BEGIN, :, quiet, :],
        Position.END: table[Position.END, :, :, quiet],
        Position.SINGLE: table[Position.SINGLE, :, quiet, quiet],
    }
    for position, fallback in fallbacks.items():
        table[position] = np.where(table[position] < 0, fallback, table[position])
    return np.where(table < 0, np.arange(table.shape[1], dtype=np.int32)[:, None, None], table)


def _read_binary(reader: BinaryReader) -> Definition:
    reader.offset = 4
    reader.detect_byte_order(range(1, 2))
    _version, description_length = reader.integers(2)
    reader.array(np.uint8, description_length)
    bases, entries, states, _, senones, _, sequence_count, _, tree_nodes, _ = reader.integers(10)
    reader.require(0 < bases <= min(entries, MAX_PHONES), f"needs 1 to {MAX_PHONES} phones")
    reader.require(states > 0, "HMMs of different lengths are not implemented")
    names_start = reader.offset
    phones = tuple(reader.until(b"\0", "a phone").decode(errors="replace") for _ in range(bases))
    reader.offset += (names_start - reader.offset) % 4
    reader.array(_TREE_NODE, tree_nodes)
    records = reader.array(_PHONE_RECORD, entries)
    reader.integers(1)
    sequences = reader.array(np.uint16, sequence_count, states)
    chosen = records["sequence"]
    reader.require(states <= MAX_STATES, f"HMMs have more than {MAX_STATES} states")
    reader.require(chosen.min() >= 0 and chosen.max() < sequence_count, "an HMM is out of range")
    rows = np.column_stack([records["transitions"], sequences[chosen]])
    contexts = records["context"]
    return Definition(phones, contexts[:bases, 0] != 0, contexts[bases:], rows, senones)


def _read_text(path: Path, encoding: str | None) -> Definition:
    counts: dict[str, int] = {}
    ids: dict[str, int] = {}
    phones: list[str] = []
    contexts: list[tuple[int, ...]] = []
    is_filler, rows = [], []
    for line, text in read_lines(path, encoding=encoding):
        try:
            match text.split():
                case [first, *_] if first.startswith("#") or text == "0.3":
                    continue
                case [count, name]:
                    counts[name] = int(count)
                    continue
                case [phone, "-", "-", "-", kind, *numbers, "N"] if not contexts:
                    ids[phone] = len(phones)
                    phones.append(phone)
                    is_filler.append(kind == "filler")
                case [phone, left, right, position, _, *numbers, "N"]:
                    contexts.append((_POSITIONS[position], ids[phone], ids[left], ids[right]))
                case _:
                    raise ValueError
            rows.append([int(number) for number in numbers])
            if len(numbers) != len(rows[0]) or max(map(abs, rows[-1])) >> 31:
                raise ValueError
        except (ValueError, KeyError):
            raise InputError(f"not a line of a model definition: {text[:60]}", path, line) from None
    if not rows or (counts.get("n_base"), counts.get("n_tri")) != (len(phones), len(contexts)):
        raise InputError("the file is cut off, or its header is wrong", path)
    triphones = np.array(contexts, np.int32).reshape(-1, 4)
    senones = counts.get("n_tied_state", 0)
    return Definition(tuple(phones), np.array(is_filler), triphones, np.array(rows), senones)


def mdef_bytes(hmms: HmmSet, is_filler: np.ndarray) -> bytes:
    """The binary form, listing every triphone. The base phones' senones must come first."""
    bases, states = len(hmms.phones), hmms.senones.shape[1]
    speech = np.flatnonzero(~is_filler)
    neighbours = np.union1d(speech, [hmms.silence])
    axes = [np.arange(len(Position)), speech, neighbours, neighbours]
    contexts = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 4)
    records = np.zeros(bases + len(contexts), _PHONE_RECORD)
    records["sequence"] = np.concatenate([np.arange(bases), hmms.triphones[tuple(contexts.T)]])
    records["transitions"] = hmms.transition_ids[records["sequence"]]
    records["context"][:bases, 0] = is_filler
    records["context"][bases:] = contexts
    tree = _context_tree(axes, bases)

    description = b"Sphinx binary mdef\0\0"
    counts = [bases, len(records), states, hmms.senones[:bases].max() + 1, hmms.senone_count]
    counts += [len(hmms.transitions), len(hmms.senones), 3, len(tree), hmms.silence]
    names = b"".join(phone.encode() + b"\0" for phone in hmms.phones)
    pieces: list[bytes | np.ndarray] = [b"BMDF", np.array([1, len(description)], "<i4")]
    pieces += [description, np.array(counts, "<i4"), names, bytes(-len(names) % 4), tree, records]
    pieces += [np.array([hmms.senones.size], "<i4"), hmms.senones.astype("<u2")]
    return b"".join(piece if isinstance(piece, bytes) else piece.tobytes() for piece in pieces)


def _context_tree(axes: list[np.ndarray], first_triphone: int) -> np.ndarray:
    """The index that PocketSphinx finds triphones with: a full tree, a level for each axis."""
    sizes = np.cumprod([len(axis) for axis in axes])
    levels = [np.zeros(size, _TREE_NODE) for size in sizes]
    for depth, level in enumerate(levels):
        level["label"] = np.resize(axes[depth], len(level))
        if depth + 1 < len(axes):
            level["children"] = fan_out = len(axes[depth + 1])
            level["first_child"] = sizes[: depth + 1].sum() + fan_out * np.arange(len(level))
        else:
            level["first_child"] = first_triphone + np.arange(len(level))
    return np.concatenate(levels)
