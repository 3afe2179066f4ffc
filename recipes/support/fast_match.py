"""How much the stack search's fast match prunes, and what that costs."""

import numpy as np

from decoder import Recognizer, Transcript
from lexicon.tree import NO_WORD
from recipes.common import print_table
from recipes.support.searches import run_searches, stack_search
from recipes.support.side_by_side import Speech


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


def report_fast_match(recognizer: Recognizer, speech: Speech) -> None:
    """Print the words that pass, and those that should have."""
    stack, tally = stack_search(recognizer), FastMatchTally(recognizer)
    stack.on_fast_match = tally.note_match
    searches = {"tree": recognizer.new_search(), "stack": stack}
    run_searches(recognizer, searches, speech, after_each=tally.note_recording)
    size = len(set(recognizer.network.tree.word.tolist()) - {NO_WORD})
    counts = [
        ("Passed on, on average", round(np.mean(tally.passed)), size),
        ("Passed on, at most", max(tally.passed), size),
        ("Dropped from the tree search's best paths", tally.dropped, tally.words),
    ]
    print_table(
        f"The fast match, of which Paul's passes on 15% of 991 words: {speech}",
        ["Words", "Count", "Of", "%"],
        [[label, count, total, 100 * count / total] for label, count, total in counts],
    )
