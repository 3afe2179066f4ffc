import numpy as np
import pytest
import soxr

from _lextree.errors import InputError
from tests.decoder.recordings import CARDS, RATE, cards_at, default_recognizer, true_starts

STARTS = (0.0, 4.0, 60.25)


def finals(samples, size, rate=RATE, **options):
    stream = default_recognizer().stream(rate, **options)
    chunks = (samples[start : start + size] for start in range(0, len(samples), size))
    return [final for chunk in chunks for final in stream.push(chunk)] + stream.finish()


def test_each_utterance_comes_soon_after_its_pause(sphinx_testdata):
    samples = cards_at(sphinx_testdata, STARTS, 64)
    stream, given = default_recognizer().stream(RATE, confidence=True), []
    for tenth, chunk in enumerate(samples.reshape(-1, RATE // 10), 1):
        for final in stream.push(chunk):
            assert 0 < tenth / 10 - final.words[-1].end < 1.3
            assert stream.partial().words == ()
            given.append(final)
    assert stream.finish() == []
    assert [final.text for final in given] == list(CARDS.values())
    words = [word for final in given for word in final.words]
    assert [w.start for w in words] == pytest.approx(true_starts(sphinx_testdata, STARTS), abs=0.2)
    assert all(0 <= word.confidence <= 1 for word in words)


def test_partial_results_grow_towards_the_final_one(sphinx_testdata):
    samples = np.fromfile(sphinx_testdata / "goforward.raw", np.int16)
    stream, partials = default_recognizer().stream(RATE), []
    for start in range(0, 35200, 1600):
        assert stream.push(samples[start : start + 1600]) == []
        partials.append(stream.partial().text)
    assert partials[0] == ""
    assert partials[-1].startswith("go forward")
    (final,) = stream.push(samples[35200:]) + stream.finish()
    assert final.text == "go forward ten meters"


def test_chunk_sizes_rates_and_channels_do_not_matter(sphinx_testdata):
    samples = cards_at(sphinx_testdata, (0, 3, 6), 8)
    assert finals(samples, 37) == finals(samples, len(samples))
    wide = soxr.resample(samples, RATE, 44100)
    stereo = np.c_[wide[::-1], wide]
    assert [each.text for each in finals(stereo, 4410, 44100, channel=1)] == list(CARDS.values())


@pytest.mark.parametrize("length", [0, 160, 5 * RATE])
def test_silence_gives_nothing(length):
    assert finals(np.zeros(length, np.int16), 1600) == []


def test_a_refused_chunk_does_no_harm_and_a_finished_stream_takes_none(sphinx_testdata):
    stream = default_recognizer().stream(RATE)
    with pytest.raises(InputError, match="not finite"):
        stream.push(np.full(1600, np.nan))
    given = stream.push(cards_at(sphinx_testdata, (0, 3, 6), 8)) + stream.finish()
    assert [final.text for final in given] == list(CARDS.values())
    with pytest.raises(InputError, match="finished"):
        stream.push(np.zeros(1))
