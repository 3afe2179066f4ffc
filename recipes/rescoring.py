"""Lattice quality, and the rescoring experiment of Whittaker and Woodland.

Models are trained on `en-books`, and mixed with weights fitted on its held-out text. With
`--timing`, it measures CPU instead.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from decoder.lattice import find_lattices, rescore_files, tune_weights
from decoder.wer import compare_systems, word_errors
from lexicon.text import tokenize
from lm import LanguageModel, Mixture, load_model, perplexity
from recipes.common import measure, print_table, recipe_parser
from recipes.support.lattice_sets import CLASSES, Workshop, speaker_halves
from recipes.support.side_by_side import Speech, add_speech_options, find_speech

#: The WERs of section 5 of "Efficient Class-Based Language Modelling for Very Large Vocabularies",
#: on broadcast news, by order and kind of class.
PAPER = {
    3: {None: 18.2, "two-sided": 17.8, "one-sided": 17.8},
    4: {None: 17.6, "two-sided": 17.1, "one-sided": 17.2},
}
#: Near the best for a mixture, in `recipes.whittaker_woodland`.
BEST_COUNTS = {"two-sided": 1000, "one-sided": 100}
WIDE_BEAMS = ("--preset", "accurate")
QUICK_RECORDINGS, TIMING_STEP = 3, 4

Texts = Mapping[str, str]


def report(work: Path, quick: bool, speech: Speech | None = None) -> None:
    """Rescore trigram lattices with word and class models, and print the paper's table too."""
    speech, shop = speech or find_speech(None), Workshop(work, quick)
    lattices = shop.decode(speech, shop.word_model(3)).folder
    sentences = [tokenize(text) for text in speech.references.values()]
    rows = []
    for order, paper in PAPER.items():
        for method, their_wer in paper.items():
            model = load_model(words := shop.word_model(order))
            if method is not None:
                classes = shop.class_model(method, order, BEST_COUNTS[method], cut=False)
                model = shop.mixture(words, classes)
            found = rescored(lattices, model)
            if method is None:
                baseline = found
            errors = word_errors(speech.references, found)
            rows.append(
                (
                    f"Word {order}-gram" + (f" + {method}" if method else ""),
                    *(perplexity(model, sentences).perplexity, errors.errors, 100 * errors.wer),
                    *(gain(speech, baseline, found) if method else "", f"{their_wer:.1f}"),
                )
            )
    header = ("Model", "Perplexity", "Errors", "WER", "Fewer than the word model", "Paper's WER")
    print_table(f"Rescoring trigram lattices: {speech}", header, rows)


def report_steps(shop: Workshop, speech: Speech) -> None:
    """What class models gain over the word 4-gram, from a weak set-up to the best pipeline's."""
    four, two, one = shop.word_model(4), *(shop.class_model(method, 4) for method in CLASSES)
    words, pair, all_three = load_model(four), shop.mixture(four, two), shop.mixture(four, two, one)
    usual = shop.decode(speech, shop.word_model(3)).folder
    wide = shop.decode(speech, shop.word_model(3), *WIDE_BEAMS).folder
    best = shop.decode(speech, shop.word_model(3), *WIDE_BEAMS, "--adapt").folder
    tuned, untuned = cross_validate(usual, words, speech), rescored(usual, words)
    steps = {
        "Two-sided classes, all weights tuned on half of the speakers": (
            tuned,
            cross_validate(usual, pair, speech),
        ),
        "The mixture's weights fitted on text": (
            tuned,
            cross_validate(usual, pair, speech, [pair.weights]),
        ),
        "The default language weight and penalty": (untuned, rescored(usual, pair)),
        "One-sided classes too": (untuned, rescored(usual, all_three)),
        "Lattices from wide beams": (rescored(wide, words), rescored(wide, all_three)),
        "And from adaptation": (rescored(best, words), rescored(best, all_three)),
    }
    print_table(
        f"Errors, changing one thing at a time: {speech}",
        ("Set-up", "Word 4-gram", "With classes", "Fewer"),
        [
            (name, *(word_errors(speech.references, t).errors for t in both), gain(speech, *both))
            for name, both in steps.items()
        ],
    )


def rescored(lattices: Path, model: LanguageModel) -> Texts:
    """The transcripts under the first pass's weights."""
    return {transcript.id: transcript.text for transcript in rescore_files(lattices, model)}


def cross_validate(
    lattices: Path,
    model: LanguageModel,
    speech: Speech,
    mixtures: list[tuple[float, ...]] | None = None,
) -> Texts:
    """The transcripts of each half of the speakers, under the other half's best weights."""
    files, texts = find_lattices(lattices), {}
    tuning = tune_weights(lattices, model, speech.references, mixture_weights=mixtures)
    halves = speaker_halves(files)
    for half, other in zip(halves, reversed(halves), strict=True):
        scale, penalty, weights = tuning.best(other)
        transcripts = rescore_files(
            [files[name] for name in sorted(half)],
            Mixture(model.models, weights) if isinstance(model, Mixture) else model,
            language_weight=scale,
            insertion_penalty=penalty,
        )
        texts |= {transcript.id: transcript.text for transcript in transcripts}
    return texts


def gain(speech: Speech, baseline: Texts, system: Texts) -> str:
    """The share of the baseline's errors that is gone, and the matched-pairs test of it."""
    test = compare_systems(speech.references, baseline, system)
    return f"{1 - test.second.errors / max(test.first.errors, 1):.1%}, p = {test.p_value:.2g}"


def quality(shop: Workshop, speech: Speech) -> Iterator[tuple[object, ...]]:
    """What lattices of a bigram and of a trigram hold, with the default weights throughout."""
    trigram = load_model(shop.word_model(3))

    def wer(texts: Texts) -> float:
        return 100 * word_errors(speech.references, texts).wer

    for order in (2, 3):
        first = shop.decode(speech, shop.word_model(order))
        trials = tune_weights(first.folder, None, speech.references).trials.values()
        oracle, words, links = np.sum([(t.oracle_errors, t.words, t.links) for t in trials], axis=0)
        own = rescore_files(first.folder, load_model(shop.word_model(order)))
        yield (
            f"{order}-gram",
            f"{links / words:.1f}",
            wer(first.texts),
            100 * oracle / words,
            sum(transcript.text != first.results[transcript.id]["text"] for transcript in own),
            wer(rescored(first.folder, trigram)),
            wer({t.id: t.text for t in rescore_files(first.folder, None, consensus=True)}),
        )


def timing(shop: Workshop, speech: Speech) -> Iterator[tuple[object, ...]]:
    """Whole processes, start-up included. Each is first run on one file, to fill the caches."""
    folder, files = shop.folder / f"timing-{len(speech.files)}", list(speech.files.values())

    def seconds(command: str, inputs: list[Path], *options: object) -> float:
        measure(*command.split(), inputs[0], *options)
        return measure(*command.split(), *inputs, *options).cpu_seconds

    plain = seconds("decode-wav", files, "--lm", shop.word_model(3))
    yield "Decoding with the trigram", plain, 1.0
    both = seconds("decode-wav", files, "--lm", shop.word_model(3), "--lattice-dir", folder)
    yield "The same, writing lattices", both, both / plain
    for method in CLASSES:
        models = ("--lm", shop.word_model(4), "--lm", shop.class_model(method, 4))
        spent = seconds("lextree rescore", list(find_lattices(folder).values()), *models)
        yield f"Rescoring with word + {method} 4-grams", spent, spent / plain


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    parser.add_argument("--timing", action="store_true", help="CPU, on a quarter of the speech")
    arguments = parser.parse_args()
    speech = find_speech(arguments.audio, arguments.ref)
    speech = speech.every(TIMING_STEP) if arguments.timing else speech
    speech = speech.shortest(QUICK_RECORDINGS) if arguments.quick else speech
    shop = Workshop(arguments.work, arguments.quick)
    if arguments.timing:
        print_table(f"CPU: {speech}", ("Work", "CPU s", "Of decoding"), timing(shop, speech))
        return
    header = ["First pass", "Links a word", "WER", "Oracle WER", "Changed by its own model"]
    header += ["WER rescored with the trigram", "Consensus WER"]
    print_table(f"Lattices: {speech}", header, quality(shop, speech))
    report(arguments.work, arguments.quick, speech)
    report_steps(shop, speech)


if __name__ == "__main__":
    main()
