"""One long recording made of LibriSpeech's clips, and transcripts of it with known faults."""

import random
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from lexicon.references import read_references
from recipes.common import DATA

RATE = 16000
#: The clip of a word that is from elsewhere, and of one that was put in by mistake.
UNSPOKEN, MISTAKEN = -1, -2


class Word(NamedTuple):
    """A word of a transcript, the clip in which it is said, and its place among that clip's."""

    text: str
    clip: int
    place: int = 0


class Joined(NamedTuple):
    """A recording's file, and the start and end of each of its clips and interludes."""

    path: Path
    clips: list[tuple[float, float]]
    interludes: list[tuple[float, float]]


def join(files: Sequence[Path], path: Path, interludes: dict[int, np.ndarray]) -> Joined:
    """Write the clips end to end, each after the interlude of its index, if there is one."""
    joined = Joined(path, [], [])
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as sound:
        for index, file in enumerate(files):
            clip = soundfile.read(file, dtype="int16")[0]
            for samples, spans in (interludes.get(index), joined.interludes), (clip, joined.clips):
                if samples is not None:
                    spans.append((sound.frames / RATE, (sound.frames + len(samples)) / RATE))
                    sound.write(samples)
    return joined


def clip_words(files: Sequence[Path]) -> list[list[Word]]:
    """What is said in each clip."""
    texts = read_references(DATA / "librispeech" / "dev")
    return [
        [Word(text, clip, place) for place, text in enumerate(texts[file.stem].lower().split())]
        for clip, file in enumerate(files)
    ]


def text_of(words: Sequence[Word]) -> str:
    """With no punctuation and no line breaks to help."""
    return " ".join(word.text for word in words)


def rough(clips: Sequence[list[Word]], seed: int = 0) -> list[Word]:
    """Without the first two clips, the last, and one in twenty; with paragraphs from other books.

    There is a paragraph for every ten clips. Every other one stands where a clip was left out, so
    that it has speech to be mistaken for.
    """
    lines = (DATA / "text" / "en-books" / "dev.txt").read_text().splitlines()
    generator, words = random.Random(seed), []
    for index, clip in enumerate(clips):
        if index % 10 == 0:
            first = generator.randrange(len(lines) - 3)
            words += [Word(text, UNSPOKEN) for text in " ".join(lines[first : first + 3]).split()]
        if 2 <= index < len(clips) - 1 and index % 20 != 10:
            words += clip
    return words


def with_mistakes(words: Sequence[Word], seed: int = 0) -> list[Word]:
    """One word in ten is replaced, dropped, or has another added after it."""
    generator, changed = random.Random(seed), []
    for word in words:
        other = Word(generator.choice(words).text, MISTAKEN)
        mistakes = [[other], [], [word, other]]
        changed += generator.choice(mistakes) if generator.random() < 0.1 else [word]
    return changed


def music(seconds: int) -> np.ndarray:
    """A melody with vibrato over held chords and a drum, about as loud as the speech."""
    generator = np.random.default_rng(0)
    scale = 220 * 2 ** (np.array([0, 2, 4, 5, 7, 9, 11, 12, 14, 16]) / 12)

    def note(pitch: float, length: float) -> np.ndarray:
        time = np.arange(round(length * RATE)) / RATE
        phase = 2 * np.pi * pitch * time + 0.3 * np.sin(2 * np.pi * 5 * time)
        tone = sum(generator.random() * np.sin(k * phase) / k for k in range(1, 9))
        return tone * np.minimum(time / 0.02, 1) * np.exp(-2 * time / length)

    def bar() -> np.ndarray:
        count, root = generator.choice([1, 2, 4]), generator.integers(5)
        melody = np.concatenate([note(generator.choice(scale), 1 / count) for _ in range(count)])
        drum = generator.standard_normal(RATE) * np.exp(-np.arange(RATE) % (RATE // 2) / 400)
        return melody + 0.4 * sum(note(pitch / 2, 1) for pitch in scale[root::2][:3]) + 0.3 * drum

    samples = np.concatenate([bar() for _ in range(seconds)])
    return 0.06 * samples / samples.std()


def noise(seconds: int) -> np.ndarray:
    """Noise that swells and fades. Steady noise would be taken for a pause, and never scored."""
    generator = np.random.default_rng(0)
    hiss = np.convolve(generator.standard_normal(seconds * RATE), np.ones(4) / 2, "same")
    swell = np.interp(
        np.arange(len(hiss)) * 3 / RATE, range(3 * seconds), generator.random(3 * seconds)
    )
    return 0.1 * hiss * swell
