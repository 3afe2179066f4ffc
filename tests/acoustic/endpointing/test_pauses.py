import itertools
import tracemalloc

import numpy as np
import pytest

from acoustic.endpointing.digital_silence import DigitalSilenceFiller
from acoustic.endpointing.endpoints import Endpointer
from acoustic.endpointing.pauses import UTTERANCE_SECONDS, Piece, split_at_pauses

RATE = 8000


def babble(seconds, rng):
    """Noise that swells four times a second, as syllables do."""
    times = np.arange(round(seconds * RATE)) / RATE
    return rng.normal(0, 0.1, len(times)) * (0.55 + 0.45 * np.cos(8 * np.pi * times))


def recording(*seconds, background=1e-3):
    """Pauses and speech in turn, and which samples are speech."""
    rng = np.random.default_rng(0)
    parts = [babble(length, rng) * (index % 2) for index, length in enumerate(seconds)]
    speech = np.concatenate(parts)
    return (speech + rng.normal(0, background, len(speech))).astype(np.float32), speech != 0


def chunked(samples, size):
    return (samples[start : start + size] for start in range(0, len(samples), size))


def offline(samples, size=4096):
    return [piece[:2] for piece in split_at_pauses(chunked(samples, size), RATE)]


def live(samples, size=4096):
    endpointer = Endpointer(RATE)
    pieces = [piece for chunk in chunked(samples, size) for piece in endpointer.push(chunk)]
    utterances, held = [], []
    for piece in pieces + endpointer.finish():
        held.append(piece)
        if piece.is_last:
            utterances.append((held[0].start, np.concatenate([each.samples for each in held])))
            held = []
    assert not held
    return utterances


def coverage(segments, samples):
    """How many segments hold each sample. Each must be the very samples that it claims."""
    counts = np.zeros(len(samples), int)
    for start, part in segments:
        np.testing.assert_array_equal(part, samples[start : start + len(part)])
        counts[start : start + len(part)] += 1
    assert counts.max() <= 1
    return counts


either = pytest.mark.parametrize("split", [offline, live])


def test_an_ordinary_utterance_stays_whole():
    samples, _ = recording(1, 16, 1.5, 16, 0.5)
    assert [(start, len(part)) for start, part in offline(samples)] == [(0, len(samples))]


@either
@pytest.mark.parametrize(("background", "gain"), [(1e-3, 1), (1e-3, 0.003), (1e-2, 1), (0, 1)])
def test_cuts_fall_in_pauses_and_lose_no_speech(split, background, gain):
    samples, speech = recording(0, *[7, 0.9, 4, 1.2, 9, 0.9] * 4, background=background)
    segments = split(samples * gain)
    assert len(segments) >= 6
    assert coverage(segments, samples * gain)[speech].all()
    assert not any(speech[start] for start, _ in segments[1:])


@either
def test_speech_with_no_pause_is_still_cut(split):
    samples, _ = recording(0, 100.05)
    segments = split(samples)
    assert coverage(segments, samples).all()
    assert max(len(part) for _, part in segments) <= UTTERANCE_SECONDS * RATE


@either
def test_chunk_sizes_do_not_matter(split):
    samples, _ = recording(3, 20, 0.5, 12, 4, 15)
    outlines = [[(s, len(part)) for s, part in split(samples, size)] for size in (97, 10**6)]
    assert outlines[0] == outlines[1]


@either
@pytest.mark.parametrize("background", [0, 1e-3])
def test_long_silences_are_left_out(split, background):
    samples, speech = recording(10, 3, 60, 2, 10, background=background)
    covered = coverage(split(samples), samples)
    assert covered[speech].all()
    assert covered.sum() < 8 * RATE


@either
@pytest.mark.parametrize("seconds", [0, 0.001, 0.01, 1, 50])
@pytest.mark.parametrize("background", [0, 1e-5, 0.1])
def test_silence_and_steady_noise_have_no_segments(split, seconds, background):
    assert split(recording(seconds, background=background)[0]) == []


@pytest.mark.parametrize("size", [2 * RATE, 9 * RATE])
def test_digital_silence_is_dropped_at_the_ends_and_filled_within(size):
    samples, speech = recording(1, 2, 3, 1, 2)
    np.testing.assert_array_equal(
        DigitalSilenceFiller(RATE).mend(Piece(0, samples)).samples, samples
    )

    mender, gated = DigitalSilenceFiller(RATE), samples * speech
    starts = range(0, len(gated), size)
    pieces = [mender.mend(Piece(at, gated[at : at + size], at == starts[-1])) for at in starts]
    start, mended = pieces[0].start, np.concatenate([piece.samples for piece in pieces])
    assert (start / RATE, len(mended) / RATE) == pytest.approx((1, 6), abs=0.03)
    assert mended.all()
    assert 1e-4 < mended[2 * RATE : 4 * RATE].std() < 1e-3
    np.testing.assert_allclose(mended, gated[start : start + len(mended)], atol=5e-3)


def test_memory_does_not_grow_with_the_recording():
    samples, _ = recording(0.5, 5.5)
    tracemalloc.start()
    try:
        chunks = (samples.copy() for _ in itertools.repeat(None, 200))
        decoded = sum(len(piece.samples) for piece in split_at_pauses(chunks, RATE))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert decoded == 1200 * RATE
    assert peak < 200 * RATE * samples.itemsize


@pytest.mark.parametrize("split", [offline, live])
def test_vowels_in_hiss_are_kept_and_the_hiss_is_not(split):
    times = np.arange(11 * RATE) / RATE
    is_speech = (times > 4) & (times < 7)
    vowels = sum(np.sin(2 * np.pi * hertz * times) for hertz in (260, 390, 520)) * is_speech
    samples = (0.04 * vowels + np.random.default_rng(0).normal(0, 0.015, len(times))).astype("f")
    held = coverage(split(samples), samples)
    assert held[is_speech].all()
    assert not held[(times < 3) | (times > 8.5)].any()
