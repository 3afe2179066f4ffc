"""Compressed audio and video: through libsndfile, or failing that, ffmpeg."""

import io
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import cast

import soundfile

from acoustic.audio.pcm import BLOCK_BYTES, Block, ByteSource, read_wav
from lexicon.errors import InputError

#: libsndfile knows these by name alone. Given other names, it takes any junk for audio.
_KNOWN_BY_NAME = {".gsm", ".sd2", ".vox"}


class BrokenOffError(InputError):
    """The audio cannot be read to its end."""


class _ForwardSoundFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        # soundfile would seek after each read, which garbles MP3 and fails on piped FLAC.
        return False


def read_container(path: Path) -> Iterator[Block]:
    """The samples of a file's first audio track."""
    sound = _open(path)
    yield from _read_with_ffmpeg(path) if sound is None else _read_with_libsndfile(sound)


def stated_seconds(path: Path) -> int | None:
    """The length that the header gives, if libsndfile reads it and it is believable."""
    with suppress(OSError):
        if (sound := _open(path)) is not None:
            with sound:
                seconds = sound.frames // sound.samplerate
            return seconds if 0 < seconds < 1e6 else None
    return None


def _open(path: Path) -> soundfile.SoundFile | None:
    by_name = path.suffix.lower() in _KNOWN_BY_NAME
    with path.open("rb") as stream, suppress(soundfile.SoundFileError):
        # libsndfile closes its descriptor even when it refuses the file.
        return _ForwardSoundFile(os.fsencode(path) if by_name else os.dup(stream.fileno()))
    return None


def _read_with_libsndfile(sound: soundfile.SoundFile) -> Iterator[Block]:
    length = BLOCK_BYTES // (4 * sound.channels)
    with sound:
        try:
            while len(samples := sound.read(length, dtype="float32")):
                yield Block(samples, sound.samplerate)
        except soundfile.LibsndfileError as error:
            cause = error.error_string.removeprefix("Error : ").rstrip(".")
            raise BrokenOffError(f"the audio is damaged or cut off ({cause})") from None


def _read_with_ffmpeg(path: Path) -> Iterator[Block]:
    program = shutil.which("ffmpeg")
    if program is None:
        raise InputError(
            "not audio in a format that soundfile reads; for m4a, video and the like, "
            "install ffmpeg"
        )
    command = [program, "-nostdin", "-v", "error"]
    # A playlist in disguise must not reach the network.
    command += ["-protocol_whitelist", "file", "-i", f"file:{path}", "-map", "0:a:0"]
    # Gaps in a video's sound are filled, so that times stay those of the picture.
    command += ["-af", "aresample=async=1:first_pts=0", "-c:a", "pcm_f32le", "-f", "wav", "-"]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=complaints) as process,
    ):
        try:
            blocks = read_wav(ByteSource(cast(io.BufferedReader, process.stdout)))
            if blocks is None:
                raise InputError("holds no audio that soundfile or ffmpeg can read")
            yield from blocks
            if process.wait() < 0:
                raise InputError("ffmpeg was killed while it read the file")
            if process.returncode or complaints.tell():
                raise BrokenOffError("the audio is damaged or cut off, says ffmpeg")
        finally:
            process.kill()
