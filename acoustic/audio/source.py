"""A recording, wherever it comes from, read a block at a time."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from inspect import iscoroutinefunction
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
from numpy.typing import ArrayLike

from _lextree.errors import InputError, StrPath, log
from acoustic.audio.convert import Converter, as_frames
from acoustic.audio.joined import is_signed
from acoustic.audio.mp3 import SNIFF_BYTES, SYNC, is_mp3
from acoustic.audio.pcm import Block, BrokenOffError, ByteSource, Layout, read_raw
from acoustic.audio.recordings import CONTAINER_SUFFIXES, RAW_SUFFIXES
from acoustic.audio.wav import read_wav

STANDARD_INPUT = "-"
_ARRAY_BLOCK = 1 << 16


class Audio:
    """A file's path, bytes or object, standard input ("-"), or samples with their `rate`.

    A file object is read from where it stands, or from its start if it stands at its end. It is
    left open. One that cannot seek can be read once.

    Channels are mixed, unless `channel` picks one, counting from 0. For a file, `rate`,
    `channels` and `sample_format` describe raw PCM; a header overrides them.
    """

    def __init__(
        self,
        source: StrPath | bytes | BinaryIO | ArrayLike,
        rate: int | None = None,
        channel: int | None = None,
        *,
        channels: int = 1,
        sample_format: str = "s16le",
    ) -> None:
        self._source: str | _FileObject | np.ndarray
        if isinstance(source, memoryview) and source.format == "B":
            source = source.tobytes()
        if isinstance(source, str | os.PathLike):
            self._source = os.fspath(source)
        elif isinstance(source, bytes | bytearray):
            self._source = _FileObject(io.BytesIO(source))
        elif hasattr(source, "read"):
            self._source = _FileObject(cast(BinaryIO, source))
        elif rate is None:
            raise InputError("an array of samples needs its sample rate")
        else:
            self._source = as_frames(source)
        self._channel = channel
        self._layout = None if rate is None else Layout(rate, channels, sample_format)
        self._warned = False

    @property
    def name(self) -> str | None:
        """What messages call the recording. Arrays and bytes have no name."""
        if isinstance(self._source, np.ndarray):
            return None
        if isinstance(self._source, _FileObject):
            return self._source.name
        return "standard input" if self._source == STANDARD_INPUT else self._source

    @property
    def seconds(self) -> int | None:
        """Roughly how long a file is, if its header says."""
        from acoustic.audio.containers import stated_seconds

        if not isinstance(self._source, str) or not os.path.isfile(self._source):  # noqa: PTH113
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
        converter, current_rate, seconds = None, 0, 0.0
        try:
            for samples, rate in self._blocks():
                if converter is None or rate != current_rate:  # joined files may differ
                    if converter is not None:
                        yield converter.finish()
                    converter, current_rate = Converter(rate, sample_rate, self._channel), rate
                seconds += len(samples) / rate
                yield converter.push(samples)
        except BrokenOffError as error:
            if converter is None:
                raise
            where = f"{self.name}: " if self.name else ""
            log.warning("%s%s; using the %.1f s that were read", where, error, seconds)
        if converter is not None:
            yield converter.finish()
            if not self._warned:
                converter.quality.warn(self.name)
                self._warned = True

    def _blocks(self) -> Iterator[Block]:
        if isinstance(self._source, _FileObject):
            yield from _read_stream(self._source.rewound(), self.name or "", None, self._layout)
        elif isinstance(self._source, str):
            path = None if self._source == STANDARD_INPUT else Path(self._source)
            with path.open("rb") if path else nullcontext(sys.stdin.buffer) as stream:
                file = path if path and path.is_file() else None
                yield from _read_stream(stream, self._source, file, self._layout)
        elif self._layout:
            for start in range(0, len(self._source), _ARRAY_BLOCK):
                yield Block(self._source[start : start + _ARRAY_BLOCK], self._layout.rate)


def read_audio(path: StrPath | bytes | BinaryIO, sample_rate: float) -> np.ndarray:
    """A whole recording, as mono float32 at `sample_rate`."""
    return np.concatenate([np.zeros(0, np.float32), *Audio(path).chunks(sample_rate)])


class _FileObject:
    """Somebody else's open file."""

    def __init__(self, stream: BinaryIO) -> None:
        name = getattr(stream, "filename", None) or getattr(stream, "name", None)
        self.name = name if isinstance(name, str) else None
        if isinstance(stream, io.TextIOBase) or getattr(stream, "closed", False):
            raise InputError('the file must be open, and in binary mode ("rb")', self.name)
        if iscoroutinefunction(stream.read):
            raise InputError("the file is asynchronous: pass its bytes, `await file.read()`")
        self._stream, self._was_read = stream, False
        self._start: int | None = None
        with suppress(AttributeError, OSError):
            start = stream.tell()
            stream.seek(start)
            self._start = start if stream.read(1) else 0
            stream.seek(start)

    def rewound(self) -> BinaryIO:
        if getattr(self._stream, "closed", False) and self._start is not None:
            raise InputError("the file was closed before it was read")
        if self._start is not None:
            self._stream.seek(self._start)
        elif self._was_read:
            raise InputError("this file cannot seek, and has been read: pass its bytes instead")
        self._was_read = True
        return self._stream


def _read_stream(
    stream: BinaryIO, name: str, file: Path | None, raw: Layout | None
) -> Iterator[Block]:
    """`file` is where the same bytes lie on disk, if they do."""
    source, suffix = ByteSource(stream), Path(name).suffix.lower()
    has_header = False
    while blocks := read_wav(source):
        yield from blocks
        has_header, file = True, None
    if not source.peek(1):
        return
    signed = has_header or _has_header(source)
    if raw and not signed and (suffix == ".wav" or suffix not in CONTAINER_SUFFIXES):
        yield from read_raw(source, raw)
    elif suffix in RAW_SUFFIXES and not signed:
        raise InputError("raw PCM has no header: state its sample rate (--rate)")
    else:
        from acoustic.audio.containers import read_container, read_piped_container

        yield from read_container(file) if file else read_piped_container(source, signed, suffix)


def _has_header(source: ByteSource) -> bool:
    # Live samples must not wait for as many bytes as it takes to know MP3, unless they may be it.
    head = source.peek(64)
    return is_signed(head) or bool(SYNC.match(head) and is_mp3(source.peek(SNIFF_BYTES)))
