"""`lextree warm`: fill the cache by running `decode-wav` with its options on a made-up clip."""

import argparse
import contextlib
import io
import logging
import tempfile
import wave
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from _lextree.cache import cache_folder
from _lextree.errors import InputError, log
from lextree.cli import decode

_RATE = 16000
#: The first three formants, in Hz, of the vowels of "far", "see", "too" and "bed".
_VOWELS = ((730, 1090, 2440), (270, 2290, 3010), (300, 870, 2240), (530, 1840, 2480))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    decode.add_arguments(parser)
    parser.usage = "%(prog)s [--all] [options of decode-wav]"
    parser.add_argument(
        "--all",
        action="store_true",
        help="also prepare word lists, adaptation, exact scores and the stack search",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.mic is not None or "-" in arguments.audio:
        raise InputError("live audio needs nothing more than a file does: leave the input out")
    _check_writable(cache_folder())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        given = vars(arguments) | {"audio": arguments.audio or [_write_vowels(folder)]}
        given |= {"out_dir": None, "lattice_dir": None, "save_transforms": None, "ref": None}
        if status := _decode(given):
            return status
        for purpose, options in _other_uses(folder, arguments.all):
            log.info("preparing %s", purpose)
            with contextlib.suppress(InputError):  # not every use goes with every model
                _decode(given | options)
    log.info("the cache in %s is ready", cache_folder())
    return 0


def _other_uses(folder: Path, every: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    yield "lattices and confidence", {"format": "json", "nbest": 2, "lattice_dir": folder / "slf"}
    yield "consensus", {"consensus": True}
    if every:
        (folder / "words.txt").write_text("zorblatt\nfar zorblatt\n")
        yield "word lists", {"words": folder / "words.txt"}
        yield "adaptation", {"adapt": True}
        yield "exact scores", {"exact_scores": True}
        yield "the stack search", {"search": "stack", "format": "json", "nbest": 2}


def _decode(options: dict[str, Any]) -> int:
    """Only errors are shown: warnings would be about the made-up clip."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
            return decode.run(argparse.Namespace(**options))
    finally:
        log.setLevel(level)


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{error.strerror}; set LEXTREE_CACHE to a usable folder", folder
        ) from None


def _write_vowels(folder: Path) -> str:
    """Syllables that are enough like speech to give words, and long enough to adapt to."""
    times, harmonics = np.arange(_RATE // 3) / _RATE, 120.0 * np.arange(1, 60)
    syllables = []
    for formants in _VOWELS:
        gains = sum(1 / (1 + ((harmonics - formant) / 90) ** 2) for formant in formants)
        voice = np.sin(2 * np.pi * np.outer(times, harmonics)) @ (gains / np.sqrt(harmonics))
        syllables.append(voice * np.hanning(len(times)))
    samples = np.tile(np.concatenate(syllables), 12)
    samples = samples / np.abs(samples).max() + np.random.default_rng(0).normal(
        0, 2e-3, len(samples)
    )
    path = str(folder / "vowels.wav")
    with wave.open(path, "wb") as stream:
        stream.setparams((1, 2, _RATE, 0, "NONE", ""))
        stream.writeframes((12000 * samples).astype("<i2").tobytes())
    return path
