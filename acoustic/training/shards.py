"""Cepstra and phone graphs on disk, a few minutes of speech to a file.

A shard is a worker's unit of work. How utterances fall into shards does not depend on the number
of workers, and results are added in order, so neither does the model.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.cache import fingerprint
from _lextree.errors import InputError
from _lextree.progress import progress
from _lextree.workers import Workers
from acoustic.audio import Audio
from acoustic.audio.quality import once_per_topic
from acoustic.endpointing.digital_silence import DigitalSilenceFiller
from acoustic.endpointing.pauses import Piece
from acoustic.features.front_end import FrontEnd
from acoustic.gmm.alignment.phone_graph import PhoneGraph, PhoneSet, build_phone_graph
from acoustic.training.corpus import Utterance, warn_of

SUFFIX = ".shard"
_KIND, _VERSION = "training shard", 1
_SHARD_SECONDS = 300
_FEWEST_SHARDS = 4


class Example(NamedTuple):
    """An utterance, ready to align."""

    id: str
    cepstra: np.ndarray
    graph: PhoneGraph


class Shard(NamedTuple):
    """A file of examples. Its name is a digest of all that it was made from."""

    path: Path
    frames: int

    def examples(self) -> Iterator[Example]:
        """Read it."""
        meta, arrays = read_bundle(self.path, _KIND, _VERSION)[1]
        for index, name in enumerate(meta["ids"]):
            graph = PhoneGraph(*(arrays[f"{index} {part}"] for part in PhoneGraph._fields))
            yield Example(name, arrays[f"{index} cepstra"], graph)


def make_shards(
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    phones: PhoneSet,
    folder: Path,
    workers: Workers,
) -> list[Shard]:
    """Write the shards that `folder` lacks. Each is a cross-section of the corpus."""
    seconds = sum(utterance.seconds for utterance in utterances)
    # The parts of a recording stay together, so that it is read once.
    recordings = [list(parts) for _, parts in groupby(utterances, attrgetter("path"))]
    count = min(max(math.ceil(seconds / _SHARD_SECONDS), _FEWEST_SHARDS), len(recordings))
    groups = [list(chain.from_iterable(recordings[first::count])) for first in range(count)]
    shards, unreadable = [], []
    with once_per_topic(), progress("features", count, "shard") as advance:
        for shard, failures in workers.map(partial(_make_shard, front_end, phones, folder), groups):
            shards.append(shard)
            unreadable += failures
            advance(1)
    warn_of("unreadable recordings", unreadable)
    if not any(shard.frames for shard in shards):
        raise InputError("the recordings hold no sound")
    return shards


def _make_shard(
    front_end: FrontEnd, phones: PhoneSet, folder: Path, utterances: Sequence[Utterance]
) -> tuple[Shard, list[str]]:
    if not folder.is_dir():
        raise InputError("a worker cannot see this folder: it must be on a shared disk", folder)
    stamps = [
        (status.st_size, status.st_mtime_ns) for status in (u.path.stat() for u in utterances)
    ]
    key = fingerprint(map(ascii, (front_end.settings, phones.phones, phones.is_filler.tolist())))
    path = folder / (fingerprint([key, ascii(utterances), str(stamps)]) + SUFFIX)
    meta = None
    with contextlib.suppress(OSError, InputError):
        meta = read_bundle(path, _KIND, _VERSION)[1].meta
    if meta is None:
        bundle = _analyse(front_end, phones, utterances)
        write_bundle(path, _KIND, _VERSION, bundle)
        meta = bundle.meta
    return Shard(path, meta["frames"]), meta["unreadable"]


def _analyse(front_end: FrontEnd, phones: PhoneSet, utterances: Sequence[Utterance]) -> Bundle:
    ids: list[str] = []
    arrays: dict[str, np.ndarray] = {}
    unreadable: list[str] = []
    frames = 0
    for utterance, samples in _sounds(utterances, front_end.sample_rate, unreadable):
        samples = DigitalSilenceFiller(front_end.sample_rate).mend(Piece(0, samples)).samples
        cepstra = front_end.cepstra(samples).astype(np.float32)
        parts = {"cepstra": cepstra, **build_phone_graph(utterance.words, phones)._asdict()}
        arrays |= {f"{len(ids)} {part}": array for part, array in parts.items()}
        ids.append(utterance.id)
        frames += len(cepstra)
    return Bundle({"ids": ids, "frames": frames, "unreadable": unreadable}, arrays)


def _sounds(
    utterances: Sequence[Utterance], rate: int, unreadable: list[str]
) -> Iterator[tuple[Utterance, np.ndarray]]:
    tracks: dict[tuple[Path, int | None], list[Utterance]] = {}
    for utterance in utterances:
        tracks.setdefault((utterance.path, utterance.channel), []).append(utterance)
    for (path, channel), parts in tracks.items():
        try:
            chunks = Audio(path, channel=channel).chunks(rate)
            samples = np.concatenate([np.zeros(0, np.float32), *chunks])
        except InputError as error:
            unreadable.append(str(error))
            continue
        for part in parts:
            if part.start is None:
                yield part, samples
            else:
                yield part, samples[round(part.start * rate) :][: round(part.seconds * rate)]
