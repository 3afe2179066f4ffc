"""A path through a keyword, as the trellis keeps it."""

import numpy as np

from _lextree.kernels import inline
from decoder.spotting.graph import NEVER

_NOT_YET = -1

#: The best path to a state. Its *sounds* are its phones or letters.
TOKEN = np.dtype(
    [
        ("start", "i8"),  # the frames of its speech
        ("end", "i8"),
        ("score", "f4"),
        ("sounds", "i4"),  # how many it has finished
        ("sum_of_means", "f4"),  # of their ratios a frame
        ("worst_mean", "f4"),
        ("sound_frames", "i4"),  # of the sound under way
        ("sound_ratio", "f4"),
    ],
    align=True,
)


@inline
def outdoes(one: np.record, other: np.record, near: int) -> bool:
    is_same_speech = 2 * abs(one.start - other.start) <= near and abs(one.end - other.end) <= near
    return is_same_speech and one.score > other.score


@inline
def overlap(one: np.record, other: np.record) -> bool:
    return one.start < other.end and other.start < one.end


@inline
def follows(one: np.record, other: np.record) -> bool:
    """Whether at most a quarter of it lies before the other's end."""
    return 3 * one.start + one.end >= 4 * other.end


@inline
def begin(token: np.record) -> None:
    token.start = token.end = _NOT_YET
    token.sounds = token.sound_frames = 0
    token.sum_of_means = token.sound_ratio = 0
    token.worst_mean = -NEVER


@inline
def speak(token: np.record, frame: int, ratio: float) -> None:
    token.start, token.end = frame if token.start == _NOT_YET else token.start, frame + 1
    token.sound_frames += 1
    token.sound_ratio += ratio


@inline
def finish_sound(token: np.record) -> None:
    if token.sound_frames:
        mean = token.sound_ratio / np.float32(token.sound_frames)
        token.sounds += 1
        token.sum_of_means += mean
        token.worst_mean = min(token.worst_mean, mean)
        token.sound_frames, token.sound_ratio = 0, 0


@inline
def copy(source: np.record, target: np.record) -> None:
    target.start, target.end, target.score = source.start, source.end, source.score
    target.sounds, target.sum_of_means = source.sounds, source.sum_of_means
    target.worst_mean = source.worst_mean
    target.sound_frames, target.sound_ratio = source.sound_frames, source.sound_ratio
