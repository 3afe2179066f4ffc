"""Compressed audio and video: through libsndfile, and where that gives up, ffmpeg."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO, cast

import soundfile

from _lextree.errors import InputError
from acoustic.audio.joined import Part, find_parts, is_bare_aac
from acoustic.audio.pcm import BLOCK_BYTES, Block, BrokenOffError, ByteSource
from acoustic.audio.wav import read_wav

#: libsndfile knows these by name alone. Given other names, it takes any junk for audio.
_KNOWN_BY_NAME = {".gsm", ".sd2", ".vox"}
#: If libsndfile leaves more unread than tags would take, a header has understated the length.
_TAG_BYTES = 4096
_DAMAGED = "the audio is damaged or cut off"


class _ForwardSoundFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        # soundfile would seek after each read, which garbles MP3 and fails on piped FLAC.
        return False


def read_container(path: Path) -> Iterator[Block]:
    """The samples of a file's first audio track, and of any files that were joined to it."""
    with path.open("rb") as stream:
        parts = find_parts(stream)
        troubles = [_DAMAGED for part in parts if part.is_cut_off]
        for part in parts:
            try:
                yield from _read_part(path, stream, part)
            except InputError as error:
                if len(parts) == 1:
                    raise
                troubles.append(error.cause)
    if troubles:
        raise BrokenOffError(troubles[0])


def _read_part(path: Path, stream: BinaryIO, part: Part) -> Iterator[Block]:
    if (part.start, part.end, part.prefix) == (0, path.stat().st_size, b""):
        yield from _read_whole(path)
        return
    stream.seek(part.start)
    source = ByteSource(stream)
    with _copied(chain([part.prefix], source.pieces(part.end - part.start))) as copy:
        with copy.open("rb") as written:
            if blocks := read_wav(ByteSource(written)):
                yield from blocks
                return
        yield from _read_whole(copy)


def _read_whole(path: Path) -> Iterator[Block]:
    with path.open("rb", buffering=0) as stream:
        sound = _open(path, stream)
        if sound is None:
            if not shutil.which("ffmpeg"):
                raise InputError(
                    "not audio in a format that soundfile reads; "
                    "for m4a, video and the like, install ffmpeg"
                )
            # AAC frames alone have no times, and ffmpeg's guess goes wrong where the rate changes.
            yield from _read_with_ffmpeg(path, *["anull"] * is_bare_aac(stream))
            return
        rate, length, given = sound.samplerate, BLOCK_BYTES // (4 * sound.channels), 0
        with sound:
            try:
                while len(samples := sound.read(length, "float32", always_2d=True)):
                    given += len(samples)
                    yield Block(samples, rate)
                unread = path.stat().st_size - stream.tell()
                if unread < _TAG_BYTES and (given or stream.tell() < _TAG_BYTES):
                    return
                trouble = "soundfile stops before the end of the file: install ffmpeg"
            except soundfile.SoundFileError:
                trouble = _DAMAGED
    if not shutil.which("ffmpeg"):
        raise BrokenOffError(trouble)
    yield from _read_with_ffmpeg(path, f"aresample={rate}", f"atrim=start_sample={given}")


def read_piped_container(source: ByteSource, signed: bool, suffix: str) -> Iterator[Block]:
    """The same from a pipe, by way of a file. Unless `signed`, it may have no header at all."""
    with _copied(source.pieces(), suffix) as copy:
        try:
            yield from read_container(copy)
        except InputError as error:
            hint = "" if signed else "; raw PCM needs its sample rate (--rate)"
            raise type(error)(error.cause + hint) from None


def stated_seconds(path: Path) -> int | None:
    """The length that the header gives, if libsndfile reads it and it is believable."""
    with suppress(OSError), path.open("rb") as stream:
        if (sound := _open(path, stream)) is not None:
            with sound:
                seconds = sound.frames // sound.samplerate
            return seconds if 0 < seconds < 1e6 else None
    return None


@contextmanager
def _copied(pieces: Iterable[bytes], suffix: str = "") -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / f"audio{suffix if suffix in _KNOWN_BY_NAME else ''}"
        with copy.open("wb") as stream:
            stream.writelines(pieces)
        yield copy


def _open(path: Path, stream: BinaryIO) -> soundfile.SoundFile | None:
    by_name = path.suffix.lower() in _KNOWN_BY_NAME
    with suppress(soundfile.SoundFileError):
        # libsndfile closes its descriptor even when it refuses the file.
        return _ForwardSoundFile(os.fsencode(path) if by_name else os.dup(stream.fileno()))
    return None


def _read_with_ffmpeg(path: Path, *filters: str) -> Iterator[Block]:
    # Gaps in a video's sound are filled, so that times stay those of the picture.
    graph = ",".join(filters) or "aresample=async=1:first_pts=0"
    command = ["ffmpeg", "-nostdin", "-v", "error"]
    # A playlist in disguise must not reach the network.
    command += ["-protocol_whitelist", "file", "-i", f"file:{path}"]
    command += ["-map", "0:a:0", "-af", graph, "-c:a", "pcm_f32le", "-f", "wav", "-"]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=complaints) as process,
    ):
        try:
            blocks = read_wav(ByteSource(cast(BinaryIO, process.stdout)))
            if blocks is None:
                raise BrokenOffError("holds no audio that soundfile or ffmpeg can read")
            yield from blocks
            if process.wait() < 0:
                raise InputError("ffmpeg was killed while it read the file")
            if process.returncode or complaints.tell():
                raise BrokenOffError(_DAMAGED)
        finally:
            process.kill()
