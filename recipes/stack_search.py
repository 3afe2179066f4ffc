"""The stack search beside the tree search: its fast match, its orderings and its background model.

`recipes.speed` times whole processes, and `recipes.paul` the searches alone.
"""

from pathlib import Path

import numpy as np

from decoder import Recognizer
from recipes.common import print_table, recipe_parser
from recipes.support.fast_match import report_fast_match
from recipes.support.searches import (
    EPSILONS,
    an4_task,
    grammar_recognizers,
    report_orderings,
    run_searches,
    stack_search,
)
from recipes.support.side_by_side import Speech, find_speech, p_value

PARTS = ("fast-match", "orderings", "background")
#: Each part takes one recording in this many.
FAST_MATCH_STEP, ORDERINGS_STEP, AN4_STEP, BACKGROUND_STEP = 16, 40, 4, 16


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    arguments = parser.parse_args()
    parts, quick = [arguments.part] if arguments.part else PARTS, arguments.quick
    recognizer, dev = Recognizer(), find_speech(None)
    dev = dev.shortest(1) if quick else dev
    if "fast-match" in parts:
        report_fast_match(recognizer, dev.every(FAST_MATCH_STEP))
    if "orderings" in parts:
        report_all_orderings(recognizer, dev.every(ORDERINGS_STEP), quick, arguments.work)
    if "background" in parts:
        report_background(recognizer, dev.every(BACKGROUND_STEP))


def report_all_orderings(recognizer: Recognizer, speech: Speech, quick: bool, work: Path) -> None:
    task, epsilons = an4_task(), EPSILONS[:1] if quick else EPSILONS
    small = dict(grammar_recognizers(task))
    report_orderings(
        small, task.speech.every(130 if quick else AN4_STEP), epsilons, work / "stack-an4.png"
    )
    large = {"The default trigram": recognizer}
    report_orderings(large, speech, epsilons, work / "stack-librispeech.png")


def report_background(recognizer: Recognizer, speech: Speech) -> None:
    searches = {
        "Trained silence": stack_search(recognizer),
        "Background model": stack_search(recognizer, background=True),
    }
    rate = recognizer.model.sample_rate
    clean = run_searches(recognizer, searches, speech)
    humming = run_searches(recognizer, searches, speech, distort=lambda audio: hum(audio, rate))
    print_table(
        f"WER % with and without the background model: {speech}",
        ["Silence", "As recorded", "With hum"],
        [
            *([label, clean[label].wer, humming[label].wer] for label in searches),
            ["p", p_value(speech, *clean.values()), p_value(speech, *humming.values())],
        ],
    )


def hum(samples: np.ndarray, rate: int) -> np.ndarray:
    """The samples between two seconds of pause, with mains hum and a little hiss 10 dB down."""
    padded = np.pad(samples, rate)
    cycles = 2 * np.pi * 120 * np.arange(len(padded)) / rate
    noise = np.random.default_rng(0).normal(0, 0.1, len(padded))
    for harmonic in range(1, 12):
        noise += np.sin(harmonic * cycles) / harmonic
    return (padded + noise * samples.std() / noise.std() / np.sqrt(10)).astype(np.float32)


if __name__ == "__main__":
    main()
