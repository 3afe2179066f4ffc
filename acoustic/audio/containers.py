"""Compressed audio and video: through libsndfile, and where that gives up, ffmpeg."""

import io
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, cast

import soundfile

from _lextree.errors import InputError
from acoustic.audio.pcm import BLOCK_BYTES, Block, BrokenOffError, ByteSource, read_wav

#: libsndfile knows these by name alone. Given other names, it takes any junk for audio.
_KNOWN_BY_NAME = {".gsm", ".sd2", ".vox"}
#: These can go on past the length that libsndfile finds: when files were joined end to end, or
#: when an MP3 of variable bit rate has no index. A few unread bytes are only tags.
_OPEN_ENDED, _TAG_BYTES = ("MP3", "OGG"), 4096


class _ForwardSoundFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        # soundfile would seek after each read, which garbles MP3 and fails on piped FLAC.
        return False


def read_container(path: Path) -> Iterator[Block]:
    """The samples of a file's first audio track."""
    with path.open("rb", buffering=0) as stream:
        sound = _open(path, stream)
        if sound is None:
            if not shutil.which("ffmpeg"):
                raise InputError(
                    "not audio in a format that soundfile reads; "
                    "for m4a, video and the like, install ffmpeg"
                )
            yield from _read_with_ffmpeg(path)
            return
        rate, length, given = sound.samplerate, BLOCK_BYTES // (4 * sound.channels), 0
        with sound:
            try:
                while len(samples := sound.read(length, "float32", always_2d=True)):
                    given += len(samples)
                    yield Block(samples, rate)
                unread = path.stat().st_size - stream.tell()
                if sound.format not in _OPEN_ENDED or unread < _TAG_BYTES:
                    return
                trouble = "soundfile stops before the end of the file: install ffmpeg"
            except soundfile.SoundFileError:
                trouble = "the audio is damaged or cut off"
    if not shutil.which("ffmpeg"):
        raise BrokenOffError(trouble)
    yield from _read_with_ffmpeg(path, f"aresample={rate}", f"atrim=start_sample={given}")


def read_piped_container(source: ByteSource, signed: bool) -> Iterator[Block]:
    """The same from a pipe, by way of a file. Unless `signed`, it may have no header at all."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "audio"
        with copy.open("wb") as stream:
            stream.writelines(source.pieces())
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


def _open(path: Path, stream: BinaryIO) -> soundfile.SoundFile | None:
    by_name = path.suffix.lower() in _KNOWN_BY_NAME
    with suppress(soundfile.SoundFileError):
        # libsndfile closes its descriptor even when it refuses the file.
        return _ForwardSoundFile(os.fsencode(path) if by_name else os.dup(stream.fileno()))
    return None


def _read_with_ffmpeg(path: Path, *filters: str) -> Iterator[Block]:
    # Gaps in a video's sound are filled, so that times stay those of the picture.
    chain = ",".join(filters) or "aresample=async=1:first_pts=0"
    command = ["ffmpeg", "-nostdin", "-v", "error"]
    # A playlist in disguise must not reach the network.
    command += ["-protocol_whitelist", "file", "-i", f"file:{path}"]
    command += ["-map", "0:a:0", "-af", chain, "-c:a", "pcm_f32le", "-f", "wav", "-"]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=complaints) as process,
    ):
        try:
            blocks = read_wav(ByteSource(cast(io.BufferedReader, process.stdout)))
            if blocks is None:
                raise BrokenOffError("holds no audio that soundfile or ffmpeg can read")
            yield from blocks
            if process.wait() < 0:
                raise InputError("ffmpeg was killed while it read the file")
            if process.returncode or complaints.tell():
                raise BrokenOffError("the audio is damaged or cut off")
        finally:
            process.kill()
