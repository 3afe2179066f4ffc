"""The stack search beside the tree search: its fast match, its orderings and its background model.

`recipes.speed` times whole processes, PocketSphinx's too. Times here are of the searches alone.
"""

from pathlib import Path

import numpy as np

from decoder import Recognizer, Transcript
from lexicon.tree import NO_WORD
from recipes.common import print_table, recipe_parser
from recipes.support.searches import (
    EPSILONS,
    an4_task,
    grammar_recognizers,
    report_orderings,
    run_searches,
    stack_search,
)
from recipes.support.side_by_side import Speech, find_speech

PARTS = ("fast-match", "orderings", "background")


class FastMatchTally:
    """How many words the fast match passes on, and how many of the tree search's it drops.

    A word is dropped unless a fast match that starts at the word's own first frame finds it. So a
    word also counts as dropped where pruning has left no theory to start from.
    """

    def __init__(self, recognizer: Recognizer) -> None:
        self._vocabulary, self._frame_rate = recognizer.lm.vocabulary, recognizer.network.frame_rate
        self._matches: list[tuple[range, np.ndarray]] = []
        self.passed: list[int] = []
        self.words = self.dropped = 0

    def note_match(self, starts: range, words: np.ndarray) -> None:
        self._matches.append((starts, words))
        self.passed.append(len(words))

    def note_recording(self, transcripts: dict[str, Transcript]) -> None:
        for word in transcripts["tree"].words:
            start, wanted = round(word.start * self._frame_rate), self._vocabulary.id(word.word)
            self.words += 1
            self.dropped += not any(start in at and wanted in found for at, found in self._matches)
        self._matches.clear()


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    arguments = parser.parse_args()
    parts, quick = [arguments.part] if arguments.part else PARTS, arguments.quick
    recognizer, dev = Recognizer(), find_speech(None)
    if quick:
        shortest = min(dev.references, key=lambda name: len(dev.references[name]))
        dev = Speech({shortest: dev.files[shortest]}, {shortest: dev.references[shortest]})
    if "fast-match" in parts:
        report_fast_match(recognizer, dev)
    if "orderings" in parts:
        report_all_orderings(recognizer, dev.every(16), quick, arguments.work)
    if "background" in parts:
        report_background(recognizer, dev.every(8))


def report_fast_match(recognizer: Recognizer, speech: Speech) -> None:
    stack, tally = stack_search(recognizer), FastMatchTally(recognizer)
    stack.on_fast_match = tally.note_match
    searches = {"tree": recognizer.new_search(), "stack": stack}
    outcomes = run_searches(recognizer, searches, speech, after_each=tally.note_recording)
    print_table(
        f"The default model: {speech}",
        ["Search", "WER %", "The other found a better path", "Theories popped", "Search CPU s"],
        [
            [label, one.wer, one.search_errors(other), one.popped or "", one.cpu_seconds]
            for (label, one), other in zip(
                outcomes.items(), reversed(outcomes.values()), strict=True
            )
        ],
    )
    size = len(set(recognizer.network.tree.word.tolist()) - {NO_WORD})
    counts = [
        ("Passed on, on average", round(np.mean(tally.passed)), size),
        ("Passed on, at most", max(tally.passed), size),
        ("Dropped from the tree search's best paths", tally.dropped, tally.words),
    ]
    print_table(
        "The fast match",
        ["Words", "Count", "Of", "%"],
        [[label, count, total, 100 * count / total] for label, count, total in counts],
    )


def report_all_orderings(recognizer: Recognizer, speech: Speech, quick: bool, work: Path) -> None:
    task, epsilons = an4_task(), EPSILONS[:1] if quick else EPSILONS
    small = dict(grammar_recognizers(task))
    report_orderings(
        small, task.speech.every(130 if quick else 2), epsilons, work / "stack-an4.png"
    )
    large = {"The default trigram": recognizer}
    report_orderings(large, speech, epsilons, work / "stack-librispeech.png")


def report_background(recognizer: Recognizer, speech: Speech) -> None:
    searches = {
        "Trained silence": stack_search(recognizer),
        "Background model": stack_search(recognizer, background=True),
    }
    rate = recognizer.model.front_end.sample_rate
    clean = run_searches(recognizer, searches, speech)
    humming = run_searches(recognizer, searches, speech, distort=lambda audio: hum(audio, rate))
    print_table(
        f"WER % with and without the background model: {speech}",
        ["Silence", "As recorded", "With hum"],
        [[label, clean[label].wer, humming[label].wer] for label in searches],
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
