"""Finding, by expectation maximisation, which phones each letter of a dictionary stands for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _lextree.kernels import kernel

MAX_LETTERS = 64  # in a word
MAX_WIDTH = 2  # phones for one letter
_PASSES = 8
_PRIOR_BY_WIDTH = (0.3, 1.0, 0.1)

#: The phones of one letter: none, one or two.
Sound = tuple[str, ...]
Graphone = tuple[str, Sound]


class _Entries(NamedTuple):
    letters: np.ndarray
    letter_starts: np.ndarray
    sounds: np.ndarray  # [place between phones, width]: the sound of that width that starts there
    sound_starts: np.ndarray


def can_align(spelling: str, phones: Sequence[str]) -> bool:
    """False for abbreviations, whose phones are too many for their letters."""
    return len(phones) <= MAX_WIDTH * len(spelling) and len(spelling) <= MAX_LETTERS


def align(entries: Sequence[tuple[str, Sound]]) -> tuple[list[Graphone], np.ndarray]:
    """The graphones in use, sorted by letter, and the index of one for each letter of `entries`."""
    spellings, pronunciations = zip(*entries, strict=True)
    alphabet, letters = np.unique(list("".join(spellings)), return_inverse=True)
    sounds, sound_ids = _number_sounds(pronunciations)
    table = _Entries(
        letters,
        np.cumsum([0, *map(len, spellings)]),
        sound_ids,
        np.cumsum([0, *(len(phones) + 1 for phones in pronunciations)]),
    )
    probs = np.tile([_PRIOR_BY_WIDTH[len(sound)] for sound in sounds], (len(alphabet), 1))
    for _ in range(_PASSES):
        counts = np.full(probs.shape, 1e-3 / len(sounds))  # so that every entry keeps a path
        _count(table, probs, counts)
        probs = counts / counts.sum(axis=1, keepdims=True)
    chosen = np.empty_like(letters)
    _choose(table, np.log(probs), chosen)
    pairs, indices = np.unique(letters * len(sounds) + chosen, return_inverse=True)
    return [(str(alphabet[p // len(sounds)]), sounds[p % len(sounds)]) for p in pairs], indices


def _number_sounds(pronunciations: Sequence[Sound]) -> tuple[list[Sound], np.ndarray]:
    ids: dict[Sound, int] = {}
    found = (
        ids.setdefault(phones[place : place + width], len(ids))
        for phones in pronunciations
        for place in range(len(phones) + 1)
        for width in range(MAX_WIDTH + 1)
    )
    table = np.fromiter(found, np.int32).reshape(-1, MAX_WIDTH + 1)
    return list(ids), table


@kernel
def _count(entries: _Entries, probs: np.ndarray, counts: np.ndarray) -> None:
    """Add how often each letter is expected to have each sound, by the forward-backward method."""
    for entry in range(len(entries.letter_starts) - 1):
        letters = entries.letters[entries.letter_starts[entry] : entries.letter_starts[entry + 1]]
        sounds = entries.sounds[entries.sound_starts[entry] : entries.sound_starts[entry + 1]]
        forward = np.zeros((len(letters) + 1, len(sounds)))
        forward[0, 0] = 1.0
        for i, letter in enumerate(letters):
            for j in range(len(sounds)):
                for width in range(min(MAX_WIDTH + 1, len(sounds) - j)):
                    forward[i + 1, j + width] += forward[i, j] * probs[letter, sounds[j, width]]
        if forward[-1, -1] < 1e-300:
            continue
        backward = np.zeros(forward.shape)
        backward[-1, -1] = 1.0 / forward[-1, -1]
        for i in range(len(letters) - 1, -1, -1):
            for j in range(len(sounds)):
                for width in range(min(MAX_WIDTH + 1, len(sounds) - j)):
                    onward = probs[letters[i], sounds[j, width]] * backward[i + 1, j + width]
                    backward[i, j] += onward
                    counts[letters[i], sounds[j, width]] += forward[i, j] * onward


@kernel
def _choose(entries: _Entries, log_probs: np.ndarray, chosen: np.ndarray) -> None:
    """Give each letter its sound in the likeliest alignment of its entry."""
    for entry in range(len(entries.letter_starts) - 1):
        first = entries.letter_starts[entry]
        letters = entries.letters[first : entries.letter_starts[entry + 1]]
        sounds = entries.sounds[entries.sound_starts[entry] : entries.sound_starts[entry + 1]]
        best = np.full((len(letters) + 1, len(sounds)), -np.inf)
        widths = np.zeros(best.shape, np.int64)
        best[0, 0] = 0.0
        for i, letter in enumerate(letters):
            for j in range(len(sounds)):
                for width in range(min(MAX_WIDTH + 1, len(sounds) - j)):
                    score = best[i, j] + log_probs[letter, sounds[j, width]]
                    # The margin settles ties, as between double letters, the same way each time.
                    if score > best[i + 1, j + width] + 1e-9:
                        best[i + 1, j + width], widths[i + 1, j + width] = score, width
        j = len(sounds) - 1
        for i in range(len(letters), 0, -1):
            width = widths[i, j]
            j -= width
            chosen[first + i - 1] = sounds[j, width]
