"""A recording, wherever it comes from, read a block at a time."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from _lextree.errors import InputError, StrPath, log
from acoustic.audio.convert import Converter, as_frames
from acoustic.audio.pcm import Block, BrokenOffError, ByteSource, Layout, read_raw, read_wav
from acoustic.audio.recordings import CONTAINER_SUFFIXES, RAW_SUFFIXES

STANDARD_INPUT = "-"
_ARRAY_BLOCK = 1 << 16
_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"FORM", b"fLaC", b"OggS", b"NIST", b".snd", b"ID3")


class Audio:
    """A file, standard input ("-"), or an array of samples with its `rate`.

    Channels are mixed, unless `channel` picks one, counting from 0. For a file, `rate`,
    `channels` and `sample_format` describe raw PCM; a header overrides them.
    """

    def __init__(
        self,
        source: StrPath | ArrayLike,
        rate: int | None = None,
        channel: int | None = None,
        *,
        channels: int = 1,
        sample_format: str = "s16le",
    ) -> None:
        self._source: str | np.ndarray
        if isinstance(source, str | os.PathLike):
            self._source = os.fspath(source)
        elif rate is None:
            raise InputError("an array of samples needs its sample rate")
        else:
            self._source = as_frames(source)
        self._channel = channel
        self._layout = None if rate is None else Layout(rate, channels, sample_format)
        self._warned = False

    @property
    def name(self) -> str | None:
        """What messages call the recording. An array has no name."""
        if isinstance(self._source, np.ndarray):
            return None
        return "standard input" if self._source == STANDARD_INPUT else self._source

    @property
    def seconds(self) -> int | None:
        """Roughly how long a file is, if its header says."""
        from acoustic.audio.containers import stated_seconds

        if isinstance(self._source, np.ndarray) or not os.path.isfile(self._source):  # noqa: PTH113
            return None
        return stated_seconds(Path(self._source))

    def chunks(self, sample_rate: float) -> Iterator[np.ndarray]:
        """Successive mono float32 samples in [-1, 1]. A pipe's come as soon as they arrive."""
        try:
            yield from self._converted(sample_rate)
        except InputError as error:
            raise InputError(error.cause, self.name) from None
        except OSError as error:
            raise InputError(error.strerror or str(error), self.name) from None

    def _converted(self, sample_rate: float) -> Iterator[np.ndarray]:
        converter, seconds = None, 0.0
        try:
            for samples, rate in self._blocks():
                converter = converter or Converter(rate, sample_rate, self._channel)
                seconds += len(samples) / rate
                yield converter.push(samples)
        except BrokenOffError as error:
            if converter is None:
                raise
            log.warning("%s: %s; using the %.1f s that were read", self.name, error, seconds)
        if converter is not None:
            yield converter.finish()
            if not self._warned:
                converter.quality.warn(self.name)
                self._warned = True

    def _blocks(self) -> Iterator[Block]:
        if isinstance(self._source, str):
            yield from _read_file(self._source, self._layout)
        elif self._layout:
            for start in range(0, len(self._source), _ARRAY_BLOCK):
                yield Block(self._source[start : start + _ARRAY_BLOCK], self._layout.rate)


def read_audio(path: StrPath, sample_rate: float) -> np.ndarray:
    """A whole recording, as mono float32 at `sample_rate`."""
    return np.concatenate([np.zeros(0, np.float32), *Audio(path).chunks(sample_rate)])


def _read_file(name: str, raw: Layout | None) -> Iterator[Block]:
    path, piped = Path(name), name == STANDARD_INPUT
    suffix = path.suffix.lower()
    with nullcontext(sys.stdin.buffer) if piped else path.open("rb") as stream:
        source = ByteSource(cast(io.BufferedReader, stream))
        if not source.peek(1):
            return
        signed = source.peek(4).startswith(_SIGNATURES)
        if blocks := read_wav(source):
            yield from blocks
        elif raw and not signed and (suffix == ".wav" or suffix not in CONTAINER_SUFFIXES):
            yield from read_raw(source, raw)
        elif suffix in RAW_SUFFIXES and not signed:
            raise InputError("raw PCM has no header: state its sample rate (--rate)")
        else:
            from acoustic.audio.containers import read_container, read_piped_container

            if piped or not path.is_file():
                yield from read_piped_container(source, signed)
            else:
                yield from read_container(path)
