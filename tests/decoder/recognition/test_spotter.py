import subprocess

import numpy as np
import pytest

from acoustic.audio import read_audio
from decoder import Spotter
from lexicon import InputError
from tests.decoder.alignment.tones import ToneScorer, say
from tests.decoder.recordings import RATE, cards_at

STARTS = (1, 20, 41)


@pytest.fixture(scope="module")
def spotter():
    return Spotter(["seven of clubs", "clubs", "hearts", "computer", "lights on", "lights off"])


@pytest.fixture
def spoken(program, tmp_path):
    def samples_of(text):
        path = tmp_path / "said.wav"
        subprocess.run([program("flite"), "-voice", "rms", "-t", text, "-o", path], check=True)
        return read_audio(path, RATE)

    return samples_of


def live(spotter, samples, size):
    """Each detection, and how much audio had been pushed by then."""
    stream, found = spotter.stream(RATE), []
    for end in range(size, len(samples) + size, size):
        found += [(each, end / RATE) for each in stream.push(samples[end - size : end])]
    return found + [(each, np.inf) for each in stream.finish()]


def test_a_long_recording_and_a_stream_give_the_same_keywords_in_time(spotter, sphinx_testdata):
    samples = cards_at(sphinx_testdata, STARTS, 45)
    found = spotter.spot(samples, RATE)
    assert [each.keyword for each in found] == ["clubs", "seven of clubs", "clubs"]
    assert STARTS[0] < found[0].start < found[0].end < STARTS[0] + 1.2
    assert STARTS[1] <= found[1].start < found[2].start < STARTS[1] + 1.2
    heard = sorted(live(spotter, samples, 320), key=lambda pair: pair[0].start)
    for (each, when), expected in zip(heard, found, strict=True):
        assert each.keyword == expected.keyword
        assert each[1:3] == pytest.approx(expected[1:3], abs=0.15)
        assert when - each.end <= 0.4
    assert {each for each, _ in live(spotter, samples, 7001)} == {each for each, _ in heard}


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("computer, computer", ["computer", "computer"]),
        ("it is all computerized", []),
        ("a minicomputer", []),
        ("computer, lights off", ["computer", "lights off"]),
        ("put the lights on", ["lights on"]),
    ],
)
def test_only_whole_keywords_are_found(spotter, spoken, text, keywords):
    assert [each.keyword for each in spotter.spot(spoken(text), RATE)] == keywords


def test_digital_silence_does_not_hold_a_detection_back(spotter, spoken):
    [(found, when)] = live(spotter, np.pad(spoken("computer"), 2 * RATE), 160)
    assert when - found.end <= 0.4


def test_silence_and_noise_have_no_keywords(spotter):
    noise = np.random.default_rng(0).normal(0, 0.1, 3 * RATE) * np.linspace(0, 1, 3 * RATE) ** 2
    for samples in np.zeros(0), np.zeros(RATE), noise:
        assert spotter.spot(samples, RATE) == live(spotter, samples, 800) == []


def test_a_scorer_of_labels_without_a_stream():
    spotter = Spotter(["cat", "hot dog"], model=ToneScorer())
    samples, times = say(["a cat scatters", "", "", "one hot dog"])
    expected = [times[1], (times[4][0], times[5][1])]
    for found in spotter.spot(samples, RATE), [each for each, _ in live(spotter, samples, 999)]:
        assert [each.keyword for each in found] == ["cat", "hot dog"]
        assert np.allclose([each[1:3] for each in found], expected, atol=0.011)


def test_misuse_is_refused():
    with pytest.raises(InputError, match="dictionary is for HMM models"):
        Spotter(["cat"], model=ToneScorer(), dictionary="words.dict")
    with pytest.raises(InputError, match="from 0 to 1"):
        Spotter(["cat"], model=ToneScorer(), threshold=1e20)
    stream = Spotter(["cat"], model=ToneScorer()).stream(RATE)
    stream.finish()
    with pytest.raises(InputError, match="finished"):
        stream.push(np.zeros(10))
