"""Cutting a recording of any length into segments at its pauses, by loudness alone.

Every threshold is relative to the audio near by, so the recording level does not matter.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

STEPS_PER_SECOND = 100
#: A recording up to this long is one utterance, and is cut only at long silences.
UTTERANCE_SECONDS = 36
#: A longer one is cut at its best pause between these times, again and again.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 3, 15
#: A silence this long is not decoded, apart from a margin at each end.
_SILENCE_SECONDS, _MARGIN_SECONDS = 2.0, 0.4
#: How far above the background, in dB, steady noise may stray.
_STEADY_DB = 5.0
#: All of speech lies within this many dB of its peaks.
_SPEECH_RANGE_DB = 55.0
#: A recording is noisy if its peaks are less than this many dB above its background.
_NOISY_DB = 25.0
#: Cycles in a step: 200 to 1000 Hz.
_VOICED_CYCLES = np.arange(2, 11)
#: The level of digital silence, in dB.
_NOTHING_DB = -140.0


class Piece(NamedTuple):
    """An utterance, or the next part of one. `start` counts the recording's samples before it."""

    start: int
    samples: np.ndarray
    is_last: bool = True


def split_at_pauses(chunks: Iterable[np.ndarray], sample_rate: float) -> Iterator[Piece]:
    """The parts of a recording that may hold speech, whatever the sizes of its chunks."""
    step = round(sample_rate / STEPS_PER_SECOND)
    window = UTTERANCE_SECONDS * STEPS_PER_SECOND * step
    start, held, pending = 0, 0, [np.zeros(0, np.float32)]
    for chunk in chunks:
        pending.append(chunk)
        held += len(chunk)
        while held > (window if start == 0 else window // 2):
            samples = np.concatenate(pending)
            cut = step * best_pause(loudness(samples[: window // 2], step))
            yield from _without_silences(Piece(start, samples[:cut]), step)
            start, held, pending = start + cut, held - cut, [samples[cut:]]
    yield from _without_silences(Piece(start, np.concatenate(pending)), step)


def loudness(samples: np.ndarray, step: int) -> np.ndarray:
    """The level in dB of each whole `step` samples. Differencing takes out hum and offset."""
    rises = np.diff(samples[: len(samples) // step * step].reshape(-1, step))
    power = np.einsum("ij,ij->i", rises, rises) / step
    return 10 * np.log10(power + 10 ** (_NOTHING_DB / 10))


def best_pause(levels: np.ndarray) -> int:
    """The step in the middle of the longest and deepest quiet. There always is one."""
    # Digital silence must not outweigh a pause for being bottomless.
    levels = np.maximum(levels, levels.max() - _SPEECH_RANGE_DB)
    quiet = np.mean([smooth(levels, steps) for steps in (11, 41, 81)], axis=0)
    first, last = _SHORTEST_SECONDS * STEPS_PER_SECOND, _LONGEST_SECONDS * STEPS_PER_SECOND
    return first + int(np.argmin(quiet[first:last]))


def voicing(samples: np.ndarray, step: int) -> np.ndarray:
    """`loudness` in the band of the first formant, where speech stands out best from noise."""
    rises = np.diff(samples[: len(samples) // step * step].reshape(-1, step))
    power = np.square(rises @ _voiced_waves(step)).sum(axis=1) / step
    return 10 * np.log10(power + 10 ** (_NOTHING_DB / 10))


def find_sound(
    levels: np.ndarray, share: float = 0.0, voiced: np.ndarray | None = None
) -> np.ndarray:
    """Whether each step stands out from the background, and by `share` of what the peak does.

    In noise, `loudness` misses most of the vowels. Then it is enough that their `voicing` does.
    """
    audible = levels > _NOTHING_DB + 1
    sound = np.zeros(len(levels), bool)
    if audible.any():
        steady = smooth(levels[audible], 5)
        background = np.sort(steady)[len(steady) // 10]
        peak = min(steady.max() - background, _SPEECH_RANGE_DB)
        sound[audible] = steady > background + max(_STEADY_DB, share * peak)
        if voiced is not None and peak < _NOISY_DB:
            sound |= find_sound(_median_of_five(voiced), share)
    return sound


def smooth(values: np.ndarray, steps: int) -> np.ndarray:
    """The mean of an odd number of steps around each one."""
    return np.convolve(np.pad(values, steps // 2, "edge"), np.full(steps, 1 / steps), "valid")


def _median_of_five(levels: np.ndarray) -> np.ndarray:
    """A narrow band strays further than a wide one, and most at the ends, where means are short."""
    return np.median(sliding_window_view(np.pad(levels, 2, "symmetric"), 5), axis=1)


@cache
def _voiced_waves(step: int) -> np.ndarray:
    """Dividing each by its frequency undoes the tilt that differencing gives."""
    phases = 2 * np.pi * np.outer(np.arange(step - 1), _VOICED_CYCLES) / step
    waves = [wave(phases) / _VOICED_CYCLES for wave in (np.cos, np.sin)]
    return np.hstack(waves).astype(np.float32)


def _without_silences(piece: Piece, step: int) -> Iterator[Piece]:
    levels = loudness(piece.samples, step)
    sounding = np.flatnonzero(find_sound(levels, voiced=voicing(piece.samples, step)))
    if not len(sounding):
        return
    silence, margin = _SILENCE_SECONDS * STEPS_PER_SECOND, int(_MARGIN_SECONDS * STEPS_PER_SECOND)
    for run in np.split(sounding, np.flatnonzero(np.diff(sounding) > silence) + 1):
        first, last = int(run[0]), int(run[-1])
        begin = (first - margin) * step if first > silence else 0
        end = (last + margin) * step if len(levels) - last > silence else None
        yield Piece(piece.start + begin, piece.samples[begin:end])
