"""Audio whose header misleads, and audio that is not a path."""

import io
import os
import pickle
import struct
import subprocess
import tempfile

import numpy as np
import pytest
import soundfile

from _lextree.errors import InputError
from acoustic.audio import Audio, joined, read_audio
from tests.fuzzing import fuzz

ID3 = b"ID3\3\0\0\0\0\1\0" + b"TIT2".ljust(128, b"\0")


def tone(hertz, rate=16000, seconds=1.0):
    return 0.4 * np.sin(2 * np.pi * hertz * np.arange(round(rate * seconds)) / rate)


def encoded(samples, format="WAV", rate=16000, subtype=None):
    stream = io.BytesIO()
    soundfile.write(stream, samples, rate, subtype, format=format)
    return stream.getvalue()


def piped(ffmpeg, samples, rate, *options):
    """As an encoder writes when it cannot go back to the header."""
    command = [ffmpeg, "-v", "error", "-i", "-", *options, "-"]
    wav = encoded(samples, rate=rate)
    return subprocess.run(command, input=wav, capture_output=True, check=True).stdout


def seconds_of(samples, *hertz):
    """How long each of these tones sounds."""
    windows = samples[: len(samples) // 400 * 400].reshape(-1, 400)
    spectra = np.abs(np.fft.rfft(windows))
    peaks = 40 * spectra.argmax(axis=1)[spectra.max(axis=1) > 20]
    return [np.count_nonzero(peaks == each) / 40 for each in hertz]


@pytest.fixture
def no_ffmpeg(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.mark.parametrize(
    "formats",
    [
        *(
            (name, name)
            for name in ("WAV", "RF64", "FLAC", "OGG", "MP3", "AIFF", "AU", "NIST", "CAF")
        ),
        *[("WAV", "FLAC"), ("OGG", "WAV"), ("MP3", "OGG"), ("W64", "W64")],
    ],
)
@pytest.mark.parametrize("rate", [16000, 44100])
def test_joined_files_are_read_whole(tmp_path, no_ffmpeg, caplog, formats, rate):
    stereo = np.c_[tone(1000, rate), tone(1000, rate)]
    first, second = encoded(tone(400), formats[0]), encoded(stereo, formats[1], rate)
    (tmp_path / "all").write_bytes(first + second + first)
    samples = read_audio(tmp_path / "all", 16000)
    assert len(samples) == pytest.approx(48000, abs=2)
    assert seconds_of(samples, 400, 1000) == [2, 1]
    assert "were read" not in caplog.text


@pytest.mark.parametrize("format", ["WAV", "FLAC", "MP3"])
def test_tags_between_joined_files(no_ffmpeg, format):
    data = encoded(tone(400), format) + ID3 + encoded(tone(1000), "MP3") + b"TAG" + bytes(125)
    assert seconds_of(read_audio(data, 16000), 400, 1000) == [1, 1]


def test_a_join_is_found_wherever_it_falls_among_the_scanned_blocks(monkeypatch):
    data = encoded(tone(400, seconds=0.1), "FLAC")
    for size in range(len(data) - 270, len(data) + 10, 3):
        monkeypatch.setattr(joined, "_SCAN_BYTES", size)
        assert [part.start for part in joined.find_parts(io.BytesIO(2 * data))] == [0, len(data)]


@pytest.mark.parametrize(
    "options", ["-f wav", "-f mp2", "-f adts", "-f webm", "-f ipod -movflags +empty_moov"]
)
def test_joined_streams_that_state_no_length(program, options):
    parts = [(tone(400), 16000), (tone(1000, 48000), 48000)]
    data = b"".join(piped(program("ffmpeg"), *part, *options.split()) for part in parts)
    samples = read_audio(data, 16000)
    assert len(samples) / 16000 == pytest.approx(2, abs=0.2)
    assert seconds_of(samples, 400, 1000) == pytest.approx([1, 1], abs=0.1)


def test_mp3_whose_first_frame_belies_its_bit_rate(program, monkeypatch, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.2, 1600)
    data = piped(
        program("ffmpeg"), np.r_[noise, tone(400, seconds=5)], 16000, "-q:a", "4", "-f", "mp3"
    )
    monkeypatch.setenv("PATH", str(tmp_path))
    for stream in (data, data[301:], encoded(tone(1000), "MP3") + data):
        assert seconds_of(read_audio(stream, 16000), 400) == pytest.approx([5], abs=0.1)


def test_a_cut_off_mp3_or_a_damaged_part_gets_a_warning(no_ffmpeg, caplog):
    mp3, flac = encoded(tone(400, seconds=4), "MP3"), encoded(tone(400), "FLAC")
    assert 1 < len(read_audio(mp3[: len(mp3) // 2], 16000)) / 16000 < 3
    assert len(read_audio(flac + flac[:30] + flac, 16000)) == 32000
    assert caplog.text.count("s that were read") == 2


def test_flac_whose_length_was_a_guess(no_ffmpeg):
    data = bytearray(encoded(tone(400, seconds=2), "FLAC"))
    data[22:42] = struct.pack(">I", 8000) + bytes(16)
    assert len(read_audio(data, 16000)) == 32000


@pytest.mark.parametrize("opening", [b"abcd\x10\0\0\0", b"TAG\0\0\0\0\0", b"ID3\0\0\0\0\0"])
def test_samples_that_look_like_metadata_are_kept(opening):
    data = encoded(tone(400))
    start = data.index(b"data") + 8
    assert (
        len(read_audio(data[: start - 4] + bytes(4) + opening + data[start + 8 :], 16000)) == 16000
    )


def test_a_second_data_chunk_is_sound():
    more = b"LIST\4\0\0\0INFO" + b"data" + struct.pack("<I", 800) + bytes(800)
    assert len(read_audio(encoded(tone(400)) + more, 16000)) == 16400


@pytest.mark.parametrize("format", ["MP3", "OGG", "FLAC"])
def test_fuzzed_joins(tmp_path, no_ffmpeg, format):
    sample = 2 * encoded(tone(400, seconds=0.1), format)
    fuzz(lambda path: read_audio(path, 16000), sample, tmp_path, rounds=100)


class Upload:
    """A body that arrives a few bytes at a time, and has no other method."""

    def __init__(self, data):
        self._stream = io.BytesIO(data)

    def read(self, count):
        return self._stream.read(min(count, 7))


def written_and_not_rewound(data):
    file = tempfile.SpooledTemporaryFile()  # noqa: SIM115
    file.write(data)
    return file


def after_other_bytes(data):
    stream = io.BytesIO(b"form field\n" + data)
    stream.readline()
    return stream


def through_a_pipe(data):
    reader, writer = os.pipe()
    os.write(writer, data)
    os.close(writer)
    return os.fdopen(reader, "rb", buffering=0)


@pytest.mark.parametrize("format", ["WAV", "FLAC", "OGG", "MP3"])
@pytest.mark.parametrize(
    "wrap",
    [
        bytes,
        bytearray,
        memoryview,
        io.BytesIO,
        Upload,
        written_and_not_rewound,
        after_other_bytes,
        through_a_pipe,
    ],
)
def test_bytes_and_file_objects_sound_like_the_file(tmp_path, format, wrap):
    (tmp_path / "file").write_bytes(data := encoded(tone(400, 22050, 0.5), format, 22050))
    source = wrap(data)
    samples = np.concatenate(list(Audio(source, rate=8000).chunks(16000)))  # the header wins
    np.testing.assert_allclose(samples, read_audio(tmp_path / "file", 16000), atol=1e-6)
    assert not getattr(source, "closed", False)


def test_raw_bytes_need_a_rate():
    raw = (tone(400) * 2**15).astype("<i2").tobytes()
    assert seconds_of(np.concatenate(list(Audio(raw, 16000).chunks(16000))), 400) == [1]
    with pytest.raises(InputError, match="needs its sample rate"):
        read_audio(raw, 16000)


def test_reading_twice():
    data = encoded(tone(400))
    for audio in (Audio(after_other_bytes(data)), pickle.loads(pickle.dumps(Audio(data)))):
        assert [sum(map(len, audio.chunks(16000))) for _ in range(2)] == [16000, 16000]
    once = Audio(Upload(data))
    list(once.chunks(16000))
    with pytest.raises(InputError, match="cannot seek"):
        list(once.chunks(16000))


def test_files_that_cannot_be_read_are_named(tmp_path, no_ffmpeg):
    (tmp_path / "junk").write_text("no audio")
    with (tmp_path / "junk").open() as text, pytest.raises(InputError, match="binary mode"):
        Audio(text)
    with (tmp_path / "junk").open("rb") as file, pytest.raises(InputError, match="junk: not audio"):
        read_audio(file, 16000)
