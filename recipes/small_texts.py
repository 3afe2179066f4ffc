"""Do the papers' class models still matter with a neural acoustic model? And `--method auto`.

Models of a thousandth, a hundredth and all of `en-books` decode wav2vec2's output with the CTC
search. Mixtures are tuned on the books' held-out text.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import lm
from acoustic.audio import read_audio
from acoustic.neural import load_neural_model
from decoder.ctc import CtcDecoder
from decoder.ctc.settings import WEIGHTS
from decoder.wer import word_errors
from lm.classes import train_class_ngram, train_clustered_backoff, train_pos_model
from lm.clustering import TaggedText, merge_tags, read_tagged_text
from lm.clustering.bigrams import FIRST
from lm.training import train_mixture
from recipes.common import DATA, made_once, measure, print_table, recipe_parser
from recipes.support.class_maps import (
    Splits,
    class_map,
    corpus_of,
    find_splits,
    sample_of,
    seeds,
    spread,
)
from recipes.support.lattice_sets import speaker_halves
from recipes.support.side_by_side import Speech, decode_with_each, find_speech, p_value
from recipes.support.tagger import tag_text

MODEL = "facebook/wav2vec2-base-960h"
PARTS = ("papers", "auto", "timing")
#: One line in so many, and the numbers of two-sided and one-sided classes that suit that much text.
SIZES = {1000: (100, 20), 100: (200, 25), 1: (1000, 100)}
AUTO_STEP, TAG_CLASSES = 100, 100
TRIGRAM, BIGRAM = "Word trigram", "Bigram, unigram backoff"
#: The defaults come first. A weak model does better with less weight and cheaper unknown words.
GRID = [
    replace(
        WEIGHTS,
        language_weight=share * WEIGHTS.language_weight,
        insertion_penalty=share * WEIGHTS.insertion_penalty,
        unknown_log_prob=WEIGHTS.unknown_log_prob + rebate,
    )
    for share in (1, 0.5, 0.25)
    for rebate in (0, 6)
]


class Heard(NamedTuple):
    """What the CTC search made of the speech."""

    errors: int
    wer: float  # in percent
    hypotheses: dict[str, str]


class NeuralScores:
    """wav2vec2's output for some speech, which is kept in the work folder."""

    def __init__(self, speech: Speech, work: Path) -> None:
        def score(folder: Path) -> None:
            model = load_neural_model(MODEL)
            folder.mkdir()
            (folder / "labels.json").write_text(json.dumps([list(model.units), model.blank]))
            for name, path in speech.files.items():
                blocks = [
                    block.copy() for block in model.score(read_audio(path, model.sample_rate))
                ]
                np.save(folder / f"{name}.npy", np.concatenate(blocks))

        folder = made_once(work / "wav2vec2", score, MODEL, *speech.files.values(), code="acoustic")
        self.speech = speech
        self._labels, self._blank = json.loads((folder / "labels.json").read_text())
        self._scores = {name: np.load(folder / f"{name}.npy") for name in speech.files}

    def decode(self, model: lm.LanguageModel | None, **options: Any) -> Heard:
        """With these options of `CtcDecoder`."""
        decoder = CtcDecoder(self._labels, model, blank=self._blank, **options)
        return self._heard({name: decoder.decode(one).text for name, one in self._scores.items()})

    def decode_tuned(self, model: lm.LanguageModel) -> tuple[Heard, Heard]:
        """At the default weights, and at those that are best for the other half of the speakers."""
        trials = [self.decode(model, preset="fast", weights=weights) for weights in GRID]
        halves, texts = speaker_halves(self._scores), {}
        for half, other in zip(halves, reversed(halves), strict=True):
            best = min(trials, key=lambda trial: self._heard(_part(trial, other)).errors)
            texts |= _part(best, half)
        return trials[0], self._heard(texts)

    def _heard(self, texts: dict[str, str]) -> Heard:
        report = word_errors({name: self.speech.references[name] for name in texts}, texts)
        return Heard(report.errors, 100 * report.wer, texts)


def _part(heard: Heard, names: set[str]) -> dict[str, str]:
    return {name: heard.hypotheses[name] for name in sorted(names)}


def merged_treebank(quick: bool) -> TaggedText:
    """The English treebank, with its tags merged by entropy."""
    text = read_tagged_text(DATA / "tagged" / f"en_ewt-ud-{'dev' if quick else 'train'}.conllu.xz")
    return text.retagged(merge_tags(text, 20 if quick else TAG_CLASSES))


def models_of(
    splits: Splits, counts: tuple[int, int], treebank: TaggedText, work: Path
) -> Iterator[tuple[str, lm.LanguageModel, str]]:
    """Each model, with the name of the one that it should beat."""
    corpus, words = corpus_of(splits.train), lm.train_model(splits.train)
    yield TRIGRAM, words, TRIGRAM
    maps = {}
    for method, count in zip(("two-sided", "one-sided"), counts, strict=True):
        maps[method] = class_map(splits.train, count, method, work)
        classes = train_class_ngram(corpus, maps[method], method=method)
        yield (
            f"With {count} {method} classes",
            lm.tune_mixture([words, classes], splits.dev),
            TRIGRAM,
        )
    tags = train_pos_model(tag_text(corpus, treebank))
    yield "With merged parts of speech", lm.tune_mixture([words, tags], splits.dev), TRIGRAM
    yield "Merged parts of speech alone", tags, TRIGRAM
    for name, backoff in ((BIGRAM, None), ("Bigram, clustered backoff", maps["two-sided"])):
        yield name, train_clustered_backoff(corpus, backoff, held_out=splits.dev), BIGRAM


def report_papers(
    splits: Splits, counts: tuple[int, int], treebank: TaggedText, scores: NeuralScores, work: Path
) -> None:
    """Print the table of one text."""
    heard, speech = {"None": scores.decode(None)}, scores.speech
    rows: list[tuple[object, ...]] = [("None", "", "", *heard["None"][:2], "", "")]
    for name, model, baseline in models_of(splits, counts, treebank, work):
        untuned, heard[name] = scores.decode_tuned(model)
        tested = lm.perplexity(model, splits.test)
        against = (p_value(speech, heard[other], heard[name]) for other in (baseline, "None"))
        rows.append((name, tested.perplexity, untuned.errors, *heard[name][:2], *against))
    words = np.count_nonzero(corpus_of(splits.train).tokens >= FIRST)
    print_table(
        f"{words:,} words of text, which lacks {tested.oovs / tested.tokens:.1%} of the test's: "
        f"{speech}",
        ("Language model", "Perplexity", "Errors", "Tuned", "WER %", "p, baseline", "p, none"),
        rows,
    )


def report_auto(splits: Splits, scores: NeuralScores, quick: bool) -> None:
    """Print the trigram beside the automatic mixture, for both families of acoustic model."""
    trigram, speech = lm.train_model(splits.train), scores.speech
    mixtures = [train_mixture(splits.train, seed=seed) for seed in seeds(quick)]
    baseline, *mixed = (lm.perplexity(m, splits.test).perplexity for m in (trigram, *mixtures))
    ctc, *others = map(scores.decode, (trigram, *mixtures))
    hmm = decode_with_each([trigram, mixtures[0]], speech)
    print_table(
        f"--method auto, over {len(mixtures)} seeds. WER and p are of the first: {speech}",
        ("Measure", "Trigram", "Auto", "p"),
        [
            ("Test perplexity", baseline, spread(mixed), ""),
            ("Lower by, %", "", spread(100 - 100 * value / baseline for value in mixed), ""),
            ("CTC errors", ctc.errors, spread((one.errors for one in others), ".0f"), ""),
            ("CTC WER %", ctc.wer, others[0].wer, p_value(speech, ctc, others[0])),
            ("HMM WER %", hmm[0].wer, hmm[1].wer, p_value(speech, *hmm)),
        ],
    )


def report_timing(text: Path, work: Path) -> None:
    """Print the cost of the whole commands, once their kernels are compiled."""
    rows = []
    for method in ("kn", "auto"):
        options = ("--method", method, "-o", work / f"timed-{method}.lm")
        measure("lextree", "lm", "train", DATA / "text" / "atis" / "dev.txt", *options)
        run = measure("lextree", "lm", "train", text, *options)
        rows.append((method, run.cpu_seconds, round(run.peak_megabytes)))
    print_table("The cost of training", ("Method", "CPU s", "Peak MB"), rows)


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    arguments = parser.parse_args()
    quick, work = arguments.quick, arguments.work
    parts = [arguments.part] if arguments.part else PARTS[: 2 if quick else None]
    books = find_splits(DATA / "text" / "en-books")

    def sampled(step: int) -> Splits:
        if quick:
            return Splits(sample_of(books.dev, 5, work), books.test, books.test)
        return books._replace(train=sample_of(books.train, step, work)) if step > 1 else books

    if "timing" in parts:
        report_timing(sampled(AUTO_STEP).train, work)
    if parts == ["timing"]:
        return
    speech = find_speech(None)
    scores = NeuralScores(speech.shortest(3) if quick else speech, work)
    if "papers" in parts:
        treebank = merged_treebank(quick)
        for step in list(SIZES)[: 1 if quick else None]:
            report_papers(sampled(step), SIZES[step], treebank, scores, work)
    if "auto" in parts:
        report_auto(sampled(AUTO_STEP), scores, quick)


if __name__ == "__main__":
    main()
