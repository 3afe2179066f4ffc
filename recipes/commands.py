"""Coffee orders with a grammar: orders right, other speech rejected, CPU, and a large grammar."""

import json
import random
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pocketsphinx
import soundfile

from acoustic.audio import read_audio
from decoder import Recognizer, Transcript
from lexicon.dictionary import read_dictionary
from lm.grammar import read_grammar
from recipes.common import DATA, dev_files, print_table, recipe_parser
from recipes.support.subsets import add_subset_options, cpu_of, share

GRAMMAR = DATA / "commands" / "coffee.gram"
_PARTS = ("quiet", "noise", "cpu", "names")
_RATE, _NOISE_BELOW_DB = 16000, 10

Hear = Callable[[Path], Transcript]


def with_noise(path: Path) -> np.ndarray:
    """Add pink noise, below the power of those 20 ms that are within 20 dB of the loudest."""
    samples = read_audio(path, _RATE)
    powers = np.square(samples[: len(samples) // 320 * 320]).reshape(-1, 320).mean(axis=1)
    wanted = powers[powers > powers.max() / 100].mean() / 10 ** (_NOISE_BELOW_DB / 10)
    spectrum = np.fft.rfft(np.random.default_rng(len(samples)).normal(size=len(samples)))
    hertz = np.fft.rfftfreq(len(samples), 1 / _RATE)
    noise = np.fft.irfft(spectrum * (hertz >= 50) / np.sqrt(np.maximum(hertz, 50)), len(samples))
    return (samples + noise * np.sqrt(wanted) / noise.std()).astype(np.float32)


def are_right(orders: Sequence[Path], results: Sequence[Transcript]) -> list[bool]:
    """Whether all of each order's tags are those of `slots.json`."""
    slots = json.loads((GRAMMAR.parent / "slots.json").read_text())
    return [result.tags == slots[path.stem] for path, result in zip(orders, results, strict=True)]


def accuracy(hear: Hear, orders: Sequence[Path], others: Sequence[Path]) -> list[str]:
    """Orders right, orders rejected, and other speech rejected."""
    results = list(map(hear, orders))
    rejected = [result.rejected for result in results], [hear(path).rejected for path in others]
    return [share(are_right(orders, results)), *map(share, rejected)]


def peer() -> Hear:
    """PocketSphinx. It gives no tags, so our grammar finds those of its words."""
    decoder = pocketsphinx.Decoder(jsgf=str(GRAMMAR), loglevel="FATAL")
    grammar = read_grammar(GRAMMAR)

    def hear(path: Path) -> Transcript:
        decoder.start_utt()
        decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
        decoder.end_utt()
        best = decoder.hyp()
        return Transcript(tags=grammar.parse(best.hypstr) if best else None)

    return hear


def compare_cpu(hearers: dict[str, Hear], orders: Sequence[Path]) -> None:
    """With the models loaded. Reading the files counts."""
    seconds, rows = sum(soundfile.info(path).duration for path in orders), []
    for name, hear in hearers.items():
        hear(orders[0])
        results, cpu = cpu_of(hear, orders)
        rows.append([name, share(are_right(orders, results)), f"{cpu / seconds:.4f}"])
    header = ["Decoder", "Orders right", "CPU s per second of audio"]
    print_table(f"CPU for {len(orders)} orders, {seconds:.0f} s", header, rows)


def large_grammar(recognizer: Recognizer, count: int, unknown: int, work: Path) -> list[float]:
    """Names of two dictionary words, of which `unknown` are misspelled and must be guessed."""
    chance = random.Random()  # unseeded, so that no earlier run has left the names in the cache
    words = [word for word in read_dictionary() if word.isalpha()]
    names = [" ".join(chance.sample(words, 2)) + "oe" * (index < unknown) for index in range(count)]
    path = work / f"names-{unknown}.gram"
    path.write_text(
        "#JSGF V1.0; grammar phone;\n"
        "public <call> = (call | ring) <name> {name} [at (home | work) {place}];\n"
        f"<name> = {' | '.join(names)};\n"
    )
    times = []
    for grammar in path, GRAMMAR, path:
        began = time.perf_counter()
        recognizer.set_grammar(grammar)
        times.append(time.perf_counter() - began)
    return [count, unknown, times[0], 1000 * times[2]]


def main() -> None:
    parser = recipe_parser(__doc__)
    add_subset_options(parser, _PARTS)
    arguments = parser.parse_args()
    orders = sorted((GRAMMAR.parent / "audio").iterdir())[:: arguments.every]
    others = dev_files(arguments.per_speaker, arguments.speakers)
    if arguments.quick:
        orders, others = orders[:3], dev_files(1, 2)
    recognizer = Recognizer(model=arguments.model, grammar=GRAMMAR)
    conditions: dict[str, Hear] = {
        "quiet": recognizer.transcribe,
        "noise": lambda path: recognizer.transcribe(with_noise(path), _RATE),
    }
    if chosen := [name for name in conditions if name in arguments.only]:
        header = ["Audio", "Orders right", "Orders rejected", "Other speech rejected"]
        rows = ([name, *accuracy(conditions[name], orders, others)] for name in chosen)
        print_table("Commands and rejection", header, rows)
    if "cpu" in arguments.only:
        peers = {} if arguments.model else {"PocketSphinx": peer()}
        timed = orders[:1] if arguments.quick else orders
        compare_cpu({"lextree": recognizer.transcribe, **peers}, timed)
    if "names" in arguments.only:
        count, unknowns = (100, [0]) if arguments.quick else (10_000, [0, 1000])
        timings = [large_grammar(recognizer, count, each, arguments.work) for each in unknowns]
        header = ["Names", "Not in the dictionary", "Ready, s", "Switch back, ms"]
        print_table("A large grammar that is in no cache", header, timings)


if __name__ == "__main__":
    main()
