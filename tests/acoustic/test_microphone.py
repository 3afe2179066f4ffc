"""The microphone, through PortAudio and ALSA, on a virtual device that reads a file."""

import ctypes.util
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soxr

from tests.conftest import require
from tests.decoder.recordings import RATE, card_samples
from tests.processes import started

DECODE_WAV = Path(sys.executable).with_name("decode-wav")
#: It gives the file's bytes as they are, so they are in the form that we ask for: stereo floats.
DEVICE = 'pcm.virtual {{ type file; slave.pcm.type null; file "/dev/null"; infile "{source}" }}'
DEVICE_RATE = 44100
SLOW_READER = """
import logging, time
import acoustic.microphone as module
logging.basicConfig()
module._BACKLOG_SECONDS = 0.2
microphone = module.Microphone("virtual")
for chunk in microphone.chunks(16000):
    if microphone.drops > 100:
        print(chunk.dtype, chunk.ndim)
        break
    time.sleep(0.05)
"""


@pytest.fixture
def devices(tmp_path):
    """A function from some ALSA configuration to an environment that has it."""
    require(sys.platform == "linux" and ctypes.util.find_library("portaudio"), "PortAudio on ALSA")

    def environment(configuration):
        (tmp_path / "alsa.conf").write_text(configuration)
        return {**os.environ, "ALSA_CONFIG_PATH": f"/usr/share/alsa/alsa.conf:{tmp_path}/alsa.conf"}

    return environment


def run(*command, env):
    return subprocess.run(command, env=env, capture_output=True, text=True, check=False)


def test_words_come_as_they_are_said_and_ctrl_c_ends_cleanly(devices, tmp_path, sphinx_testdata):
    first, second = (card_samples(sphinx_testdata, name) for name in ("001", "003"))
    hiss = np.random.default_rng(0).normal(0, 3e-3, 2 * RATE).astype(np.float32)
    speech = soxr.resample(np.concatenate([hiss, first, hiss, second, hiss]), RATE, DEVICE_RATE)
    speech.repeat(2).tofile(tmp_path / "speech.raw")
    os.truncate(tmp_path / "speech.raw", 1 << 30)
    env = devices(DEVICE.format(source=tmp_path / "speech.raw"))
    with started(DECODE_WAV, "--mic", "virtual", "--format", "json", env=env) as process:
        results = [json.loads(process.stdout.readline()) for _ in range(2)]
        process.send_signal(signal.SIGINT)
        messages = process.stderr.read().decode()
        assert process.wait() == 0, messages
    assert [(r["id"], r["text"]) for r in results] == [
        ("mic-1", "ten of clubs"),
        ("mic-2", "seven of clubs"),
    ]
    assert 2 < results[0]["words"][0]["start"] < 2.5
    assert "listening to virtual at 44100 Hz" in messages


def test_devices_are_listed_and_a_wrong_one_is_refused(devices):
    env = devices(DEVICE.format(source="/dev/zero"))
    assert " virtual (44100 Hz)\n" in run(DECODE_WAV, "--list-mics", env=env).stdout
    done = run(DECODE_WAV, "--mic", "studio", env=env)
    assert done.returncode == 1
    assert "matches 'studio'. Choose from " in done.stderr
    assert ": virtual (" in done.stderr


def test_no_device(devices):
    if run(DECODE_WAV, "--list-mics", env=devices("")).stdout:
        pytest.skip("this machine has a real microphone")
    done = run(DECODE_WAV, "--mic", env=devices(""))
    assert (done.returncode, "there is no microphone: connect one" in done.stderr) == (1, True)


def test_dropped_audio_is_reported(devices):
    done = run(sys.executable, "-c", SLOW_READER, env=devices(DEVICE.format(source="/dev/zero")))
    assert done.stdout == "float32 1\n"
    assert "virtual: audio was dropped" in done.stderr


@pytest.mark.parametrize(
    ("failure", "cure"), [("ImportError", r"\[mic\]"), ("OSError", "libportaudio2")]
)
def test_a_missing_library_gets_its_cure(failure, cure, tmp_path, monkeypatch):
    from acoustic import Microphone
    from lexicon import InputError

    (tmp_path / "sounddevice.py").write_text(f"raise {failure}('not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(InputError, match=cure):
        Microphone()
