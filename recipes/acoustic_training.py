"""Acoustic models from a flat start: training time, memory, and WER on other speakers.

AN4 takes about a minute on two cores, and its model is also decoded by PocketSphinx. LibriSpeech
takes about five, and is decoded with a trigram of `en-books`.
"""

import json
from collections.abc import Sequence
from pathlib import Path

from acoustic.audio import find_recordings
from recipes.common import DATA, Run, dev_files, measure, print_table, recipe_parser
from recipes.support.scored_runs import books_trigram, describe, errors_of

AN4 = DATA / "an4"
HEADER = ["Corpus", "Decoder", "WER", "Training: wall s", "CPU s", "MB of the largest process"]


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--corpus", choices=("an4", "librispeech"), help="only this one")
    parser.add_argument("-j", "--jobs", type=int, default=2, help="workers for training (2)")
    arguments = parser.parse_args()
    options = ["-j", arguments.jobs, *(["--passes", 2] if arguments.quick else [])]
    rows = []
    if arguments.corpus != "librispeech":
        rows += an4(arguments.work, options, step=16 if arguments.quick else 1)
    if arguments.corpus != "an4" and not arguments.quick:
        rows += librispeech(arguments.work, options)
    print_table("Training from a flat start", HEADER, rows)


def an4(work: Path, options: Sequence[object], step: int) -> list[list[object]]:
    train, test = (
        [path for _, path in find_recordings(AN4 / "wav" / part)][::step]
        for part in ("an4_clstk", "an4test_clstk")
    )
    model, dictionary, lm = work / "an4-model", AN4 / "etc/an4.dic", AN4 / "etc/an4.lm"
    inputs = ["--ref", AN4 / "etc/an4_train.transcription", "--dict", dictionary]
    training = measure("lextree", "am", "train", *train, *inputs, "-o", model, *options)
    peer_settings = json.dumps({"hmm": str(model), "dict": str(dictionary), "lm": str(lm)})
    decoders = {
        "lextree": ("decode-wav", "--model", model, "--dict", dictionary, "--lm", lm),
        "PocketSphinx": ("python", "-m", "recipes.support.pocketsphinx_peer", peer_settings),
    }
    rows = []
    for name, command in decoders.items():
        errors = errors_of(measure(*command, *test), AN4 / "etc/an4_test.transcription")
        rows.append(["an4", name, describe(errors), *cost(training)])
    return rows


def librispeech(work: Path, options: Sequence[object]) -> list[list[object]]:
    model, train = work / "librispeech-model", DATA / "librispeech" / "train"
    training = measure("lextree", "am", "train", train, "--ref", train, "-o", model, *options)
    (work / "librispeech-training.log").write_text(training.messages)
    decoding = measure("decode-wav", *dev_files(), "--model", model, "--lm", books_trigram(work))
    errors = errors_of(decoding, DATA / "librispeech" / "dev")
    return [["librispeech/train", "lextree", describe(errors), *cost(training)]]


def cost(run: Run) -> list[int]:
    return [round(run.wall_seconds), round(run.cpu_seconds), round(run.peak_megabytes)]


if __name__ == "__main__":
    main()
