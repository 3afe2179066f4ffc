import io
import os
import struct
import subprocess
import threading

import numpy as np
import pytest
import soundfile

from _lextree.errors import InputError
from acoustic.audio import Audio, find_recordings, read_audio
from acoustic.audio.pcm import SAMPLE_FORMATS
from tests.fuzzing import fuzz


def chord(rate, seconds=1.0):
    """The same sound at any rate, so that the right answer needs no resampler."""
    times = np.arange(round(rate * seconds)) / rate
    return 0.3 * np.sin(2 * np.pi * 440 * times) + 0.2 * np.sin(2 * np.pi * 1234 * times)


def hiss(seconds=2.0, rate=16000):
    return np.random.default_rng(0).normal(0, 0.1, round(seconds * rate))


def samples_of(audio, rate=16000):
    return np.concatenate([np.zeros(0, np.float32), *audio.chunks(rate)])


def assert_is_chord(samples, tolerance=1e-3, seconds=1.0):
    assert samples.dtype == np.float32
    assert len(samples) == pytest.approx(16000 * seconds, abs=1)
    middle = slice(800, len(samples) - 800)
    assert np.std(samples[middle] - chord(16000, seconds)[middle]) < tolerance


def file_bytes(samples, format="WAV", subtype=None, rate=16000):
    stream = io.BytesIO()
    soundfile.write(stream, samples, rate, subtype, format=format)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("format", "subtype", "rate", "channels", "tolerance"),
    [
        ("WAV", "PCM_16", 44100, 2, 1e-3),
        ("WAV", "PCM_U8", 11025, 1, 1e-2),
        ("WAV", "PCM_24", 96000, 3, 1e-3),
        ("WAV", "PCM_32", 16000, 1, 1e-6),
        ("WAV", "FLOAT", 48000, 1, 1e-3),
        ("WAV", "DOUBLE", 22050, 1, 1e-3),
        ("WAV", "ULAW", 8000, 1, 1e-2),
        ("WAV", "ALAW", 8000, 2, 1e-2),
        ("WAV", "MS_ADPCM", 16192, 1, 2e-2),
        ("WAVEX", "PCM_24", 48000, 6, 1e-3),
        ("WAV", "FLOAT", 8000, 300, 1e-3),
        ("RF64", "PCM_16", 32000, 2, 1e-3),
        ("AIFF", "PCM_16", 44100, 2, 1e-3),
        ("NIST", "PCM_16", 16000, 1, 1e-4),
        ("FLAC", "PCM_24", 44100, 2, 1e-3),
        ("OGG", "VORBIS", 44100, 2, 2e-2),
        ("OGG", "OPUS", 48000, 1, 3e-2),
        ("MP3", "MPEG_LAYER_III", 44100, 2, 2e-2),
    ],
)
def test_any_format_gives_the_same_sound(tmp_path, format, subtype, rate, channels, tolerance):
    path = tmp_path / "misnamed.wav"
    path.write_bytes(file_bytes(np.tile(chord(rate, 2)[:, None], channels), format, subtype, rate))
    assert_is_chord(read_audio(path, 16000), tolerance, seconds=2)


@pytest.mark.parametrize("stated", [0, 2, 1001, 4096, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wrong_length_in_a_wav_header_is_ignored(tmp_path, stated):
    data = bytearray(file_bytes(chord(16000)))
    struct.pack_into("<I", data, 4, min(stated + 36, 0xFFFFFFFF))
    struct.pack_into("<I", data, data.index(b"data") + 4, stated)
    (tmp_path / "piped.wav").write_bytes(data)
    assert_is_chord(read_audio(tmp_path / "piped.wav", 16000))


@pytest.mark.parametrize("trailer", [b"LIST\x08\0\0\0INFOtext", b"TAG" + bytes(125)])
def test_metadata_after_the_samples_is_not_sound(tmp_path, trailer):
    (tmp_path / "tagged.wav").write_bytes(file_bytes(chord(16000)) + trailer)
    assert len(read_audio(tmp_path / "tagged.wav", 16000)) == 16000


@pytest.mark.parametrize("sample_format", SAMPLE_FORMATS)
def test_raw_pcm_as_ffmpeg_writes_it(tmp_path, program, sample_format):
    soundfile.write(tmp_path / "in.wav", np.c_[hiss(1, 22050), chord(22050)], 22050)
    command = [program("ffmpeg"), "-v", "error", "-i", "in.wav", "-f", sample_format, "out.raw"]
    subprocess.run(command, cwd=tmp_path, check=True)
    audio = Audio(tmp_path / "out.raw", 22050, 1, channels=2, sample_format=sample_format)
    assert_is_chord(samples_of(audio), 1e-2)


def test_raw_pcm_needs_a_rate_and_a_header_overrides_one(tmp_path):
    (tmp_path / "a.raw").write_bytes(bytes(100))
    with pytest.raises(InputError, match=r"a\.raw: .*--rate"):
        read_audio(tmp_path / "a.raw", 16000)
    for name in ("a.wav", "a.flac", "a.mp3"):
        soundfile.write(tmp_path / name, chord(16000), 16000)
        assert_is_chord(samples_of(Audio(tmp_path / name, 8000)), 2e-2)


@pytest.mark.parametrize("format", ["WAV", "FLAC"])
def test_a_named_pipe_is_read(tmp_path, format):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[file_bytes(chord(16000), format)])
    writer.start()
    assert_is_chord(read_audio(pipe, 16000))
    writer.join()


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x,
        lambda x: (x * 2**15).astype(np.int16),
        lambda x: (x * 2**15).astype(np.int16).tolist(),
        lambda x: (x * 2**31).astype(">i4"),
        lambda x: (x * 2**7 + 2**7 + 0.5).astype(np.uint8),
        lambda x: np.c_[1.5 * x, 0.5 * x],
        lambda x: np.stack([1.5 * x, 0.5 * x]),
        lambda x: np.c_[x, -x],
    ],
)
def test_arrays_of_any_type_and_shape(convert):
    assert_is_chord(samples_of(Audio(convert(chord(44100)), 44100)), 5e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros(9),), "needs its sample rate"),
        ((np.zeros(9), 16), "sample rate must be"),
        ((np.zeros((2, 2, 2)), 16000), "1 or 2 dimensions"),
        ((np.zeros(9, complex), 16000), "real numbers"),
        ((np.zeros((9, 2)), 16000, 2), "no channel 2"),
        ((np.array([0, np.nan]), 16000), "not finite"),
        ((np.array([0, -np.inf]), 44100), "not finite"),
        ((np.array([1e200]), 16000), "outside the range"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        samples_of(Audio(*arguments))


def test_other_containers_go_through_ffmpeg_or_ask_for_it(tmp_path, program, monkeypatch):
    soundfile.write(tmp_path / "in.wav", chord(48000), 48000)
    picture = ["-f", "lavfi", "-i", "color=s=16x16:d=1"]
    command = [program("ffmpeg"), "-v", "error", *picture, "-i", "in.wav", "-c:a", "alac", "o.mov"]
    subprocess.run(command, cwd=tmp_path, check=True)
    video = (tmp_path / "o.mov").rename(tmp_path / "-talk 10:30.mov")
    assert_is_chord(read_audio(video, 16000))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"30\.mov: .*install ffmpeg"):
        read_audio(video, 16000)


def test_a_file_that_was_cut_off_gives_its_start_and_a_warning(tmp_path, caplog):
    data = file_bytes(hiss(20), "FLAC")
    (tmp_path / "cut.flac").write_bytes(data[: len(data) // 2])
    samples = read_audio(tmp_path / "cut.flac", 16000)
    assert len(samples) > 7 * 16000
    np.testing.assert_allclose(samples, hiss(20)[: len(samples)], atol=1e-4)
    assert "cut.flac: the audio is damaged or cut off" in caplog.text


def telephone_band(samples):
    spectrum = np.fft.rfft(samples)
    spectrum[len(spectrum) * 3400 // 8000 :] = 0
    return np.fft.irfft(spectrum)


@pytest.mark.parametrize(
    ("samples", "rate", "model_rate", "warning"),
    [
        (hiss(), 16000, 16000, None),
        (np.zeros(16000), 8000, 16000, None),
        (hiss(), 8000, 8000, None),
        (hiss(), 8000, 16000, "telephone"),
        (telephone_band(hiss()), 16000, 16000, "telephone"),
        (np.clip(hiss() * 10, -1, 1), 44100, 16000, "clipped"),
        (np.clip(hiss(), -0.1, 0.1), 16000, 16000, "clipped"),
    ],
)
def test_poor_audio_gets_one_warning(caplog, samples, rate, model_rate, warning):
    audio = Audio(samples, rate)
    for _ in range(2):
        samples_of(audio, model_rate)
    assert len(caplog.messages) == bool(warning)
    assert not warning or (warning in caplog.text and "expect" in caplog.text)


@pytest.mark.parametrize("format", ["WAV", "WAVEX"])
def test_fuzzed_wav(tmp_path, monkeypatch, format):
    monkeypatch.setenv("PATH", str(tmp_path))  # ffmpeg is slow to start, and not ours to fuzz
    sample = file_bytes(chord(8000, 0.02), format, "FLOAT", 8000)
    fuzz(lambda path: read_audio(path, 16000), sample, tmp_path, rounds=400)


def make_files(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_folders_give_their_audio_once_and_in_order(tmp_path):
    make_files(tmp_path, "b.WAV", "a/z.flac", "a/z.txt", "._b.wav", ".git/c.wav", "c.1.m4a")
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    found = find_recordings([tmp_path, tmp_path / "a" / ".." / "b.WAV", tmp_path / "missing.wav"])
    assert [recording.id for recording in found] == ["z", "b", "c.1", "missing"]


def test_files_with_one_stem_get_distinct_ids(tmp_path):
    make_files(tmp_path, "a/x.wav", "b/x.wav", "b/y.mp3", "b/y.wav", "c/d/z.wav", "e/d/z.wav")
    ids = [recording.id for recording in find_recordings(tmp_path)]
    assert ids == ["a-x", "b-x", "y.mp3", "y.wav", "c-d-z", "e-d-z"]
    make_files(tmp_path, "a-x.wav", "c-d/z.wav", "c/d-z.wav", "f/d-z.wav")
    assert len({recording.id for recording in find_recordings(tmp_path)}) == 10


def test_a_folder_without_audio_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no audio files"):
        find_recordings(tmp_path)
