"""Comparing the tree search, the stack search and its two orderings, on the same senone scores."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import lm
from _lextree.blas import one_blas_thread
from acoustic.audio import read_audio
from decoder import Recognizer, Search, Transcript
from decoder.stack import StackSearch, StackSettings
from decoder.tree import PRESETS, TreeSearch
from decoder.wer import word_errors
from lexicon.references import read_references
from lexicon.text import tokenize
from recipes.common import DATA, print_table
from recipes.support.curves import Panel, draw_curves
from recipes.support.side_by_side import Speech, find_speech

EPSILONS = (0.001, 0.1, 1.0)
ORDERINGS = ("paul", "envelope")
#: The vocabulary of the Resource Management task, on which Paul measures.
HIS_VOCABULARY = 991
_ROUNDING = 0.05  # nats by which the two searches' sums of one path may differ


class Task(NamedTuple):
    """Speech to decode, and other sentences of its kind to train grammars on."""

    speech: Speech
    training: list[list[str]]
    dictionary: Path | None

    @property
    def test(self) -> list[list[str]]:
        return [tokenize(text) for text in self.speech.references.values()]

    @property
    def size(self) -> int:
        """Of the vocabulary."""
        return len({word for sentence in self.training + self.test for word in sentence})

    def grammar(
        self, method: str, order: int | None = None, *, cheat: bool = False, normalize: bool = True
    ) -> lm.BackoffModel:
        """A grammar that cheats has seen the test sentences. All know the test's words."""
        both = self.training + self.test
        return lm.train_model(
            both if cheat else self.training,
            method=method,
            order=order,
            vocabulary=sorted({word for sentence in both for word in sentence}),
            normalize=normalize,
        )


@dataclass
class Outcome:
    """What one search made of the speech."""

    transcripts: dict[str, Transcript] = field(default_factory=dict)
    cpu_seconds: float = 0.0  # of the search alone
    popped: int = 0
    wer: float = 0.0  # in percent

    @property
    def hypotheses(self) -> dict[str, str]:
        return {name: found.text for name, found in self.transcripts.items()}

    def search_errors(self, reference: "Outcome") -> int:
        """The recordings on which the reference found a better path."""
        return sum(
            found.score < reference.transcripts[name].score - _ROUNDING
            for name, found in self.transcripts.items()
        )


def an4_task() -> Task:
    """The test part of `an4`, and the transcripts of its training part."""
    etc = DATA / "an4" / "etc"
    speech = find_speech(DATA / "an4" / "wav", etc / "an4_test.transcription")
    training = read_references(etc / "an4_train.transcription").values()
    return Task(speech, [tokenize(text) for text in training], etc / "an4.dic")


def librispeech_task() -> Task:
    """All of `librispeech/dev`, and the transcripts of `librispeech/train`."""
    training = read_references(DATA / "librispeech" / "train").values()
    return Task(find_speech(None), [tokenize(text) for text in training], None)


def task_of_his_size() -> Task:
    """Recordings of `librispeech/dev` that have 991 words between them, or nearly so.

    The grammars are trained on the runs of those words in the transcripts of `train`.
    """
    whole, vocabulary, chosen = librispeech_task(), set[str](), []
    names = list(whole.speech.files)
    for name in sorted(names, key=lambda name: names.index(name) % 8):  # speakers take turns
        if (
            len(wider := vocabulary | set(tokenize(whole.speech.references[name])))
            <= HIS_VOCABULARY
        ):
            vocabulary = wider
            chosen.append(name)
    runs = (groupby(sentence, vocabulary.__contains__) for sentence in whole.training)
    training = [list(run) for groups in runs for is_known, run in groups if is_known]
    return Task(whole.speech.only(chosen), training, None)


def run_searches(
    recognizer: Recognizer,
    searches: Mapping[str, Search],
    speech: Speech,
    *,
    distort: Callable[[np.ndarray], np.ndarray] = lambda samples: samples,
    after_each: Callable[[dict[str, Transcript]], None] = lambda transcripts: None,
) -> dict[str, Outcome]:
    """Give every search the same scores. `after_each` sees what they made of each recording."""
    model, outcomes = recognizer.model, {label: Outcome() for label in searches}
    with one_blas_thread():
        for name, path in speech.files.items():
            samples = distort(read_audio(path, model.sample_rate))
            blocks = [block.copy() for block in model.score(samples)]
            for label, search in searches.items():
                outcome = outcomes[label]
                if not outcome.transcripts:  # keep the loading of kernels out of the times
                    _decode(search, blocks[:1])
                began = time.process_time()
                outcome.transcripts[name] = _decode(search, blocks)
                outcome.cpu_seconds += time.process_time() - began
                outcome.popped += search.popped if isinstance(search, StackSearch) else 0
            after_each({label: outcomes[label].transcripts[name] for label in searches})
    for outcome in outcomes.values():
        outcome.wer = 100 * word_errors(speech.references, outcome.hypotheses).wer
    return outcomes


def _decode(search: Search, blocks: Sequence[np.ndarray]) -> Transcript:
    search.start()
    for block in blocks:
        search.advance(block)
    return search.finish()


def stack_search(recognizer: Recognizer, **settings: Any) -> StackSearch:
    """A stack search with the recogniser's models, and these of StackSettings."""
    return StackSearch(
        recognizer.network, recognizer.lm, recognizer.weights, StackSettings(**settings)
    )


def wide_tree_search(recognizer: Recognizer) -> TreeSearch:
    """The reference against which search errors are counted."""
    return TreeSearch(recognizer.network, recognizer.lm, recognizer.weights, PRESETS["accurate"])


def grammar_recognizers(task: Task) -> Iterator[tuple[str, Recognizer]]:
    """The grammars of Paul's experiments with his stack decoder. Two have no probabilities."""
    grammars = {
        "No grammar": task.grammar("uniform", normalize=False),
        "Word-pair": task.grammar("word-pair", cheat=True, normalize=False),
        "Bigram": task.grammar("katz", 2),
        "Trigram": task.grammar("katz", 3),
    }
    for name, grammar in grammars.items():
        yield name, Recognizer(lm=grammar, dictionary=task.dictionary)


def report_orderings(
    recognizers: Mapping[str, Recognizer], speech: Speech, epsilons: Sequence[float], figure: Path
) -> None:
    """Print a table for each recogniser, and draw search errors against epsilon."""
    panels = []
    for title, recognizer in recognizers.items():
        searches = {"wide": wide_tree_search(recognizer), "tree": recognizer.new_search()}
        labels = {epsilon: f"paul, ε = {epsilon:g}" for epsilon in epsilons}
        for epsilon, label in labels.items():
            searches[label] = stack_search(recognizer, ordering="paul", epsilon=epsilon)
        searches["envelope"] = stack_search(recognizer)
        outcomes = run_searches(recognizer, searches, speech)
        wide = outcomes.pop("wide")
        print_table(
            f"{title}: {speech}",
            ["Search", "Search errors", "Theories popped"],
            [[label, one.search_errors(wide), one.popped or ""] for label, one in outcomes.items()],
        )
        curve = [
            (epsilon, outcomes[label].search_errors(wide)) for epsilon, label in labels.items()
        ]
        others = {name: outcomes[name].search_errors(wide) for name in ("tree", "envelope")}
        panels.append(Panel(title, "ε, nats a frame", "Search errors", {"paul": curve}, others))
    draw_curves(figure, *panels)
