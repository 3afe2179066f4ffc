"""Lattice quality, and the rescoring experiment of Whittaker and Woodland.

Models are trained on `en-books`. Weights are tuned on half of the speakers and used on the other
half, both ways round. With `--timing`, it measures CPU instead.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from decoder.lattice import Setting, find_lattices, rescore_files, tune_weights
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
QUICK_STEP, TIMING_STEP = 110, 4


def report(work: Path, quick: bool, speech: Speech | None = None) -> None:
    """Rescore trigram lattices with word and class models, and print the paper's table too."""
    speech = speech or find_speech(None).every(QUICK_STEP if quick else 1)
    shop = Workshop(work, quick)
    lattices = shop.decode(speech, shop.word_model(3)).folder
    sentences = [tokenize(text) for text in speech.references.values()]
    rows, texts = [], {}
    for order, paper in PAPER.items():
        words = load_model(shop.word_model(order))
        for method, their_wer in paper.items():
            model = words
            if method is not None:
                model = Mixture([words, load_model(shop.class_model(method, order))], [1, 1])
            found, settings = cross_validate(lattices, model, speech)
            texts[order, method] = found
            report = word_errors(speech.references, found)
            mean = np.mean([setting.mixture_weights for setting in settings], axis=0)
            rows.append(
                (
                    f"Word {order}-gram" + (f" + {method}" if method else ""),
                    f"{perplexity(reweighted(model, tuple(mean)), sentences).perplexity:.1f}",
                    report.errors,
                    100 * report.wer,
                    gain(speech, texts[3, None], found),
                    gain(speech, texts[4, None], found) if order == 4 else "",
                    "; ".join(map(describe, settings)),
                    f"{their_wer:.1f}",
                )
            )
    header = ["Model", "Perplexity", "Errors", "WER", "Fewer than the word trigram"]
    header += ["Fewer than the word 4-gram", "Weights of each half", "Paper's WER"]
    print_table(f"Rescoring trigram lattices: {speech}", header, rows)
    print("\nWeights are the language weight, the insertion penalty and the class model's share.")


def cross_validate(
    lattices: Path, model: LanguageModel, speech: Speech
) -> tuple[dict[str, str], list[Setting]]:
    """Each half's transcripts under the other half's best setting, and those settings."""
    files, tuning = find_lattices(lattices), tune_weights(lattices, model, speech.references)
    halves = speaker_halves(files)
    texts: dict[str, str] = {}
    settings = [tuning.best(half) for half in reversed(halves)]
    for half, (scale, penalty, mixture) in zip(halves, settings, strict=True):
        transcripts = rescore_files(
            [files[name] for name in sorted(half)],
            reweighted(model, mixture),
            language_weight=scale,
            insertion_penalty=penalty,
        )
        texts |= {transcript.id: transcript.text for transcript in transcripts}
    return texts, settings


def reweighted(model: LanguageModel, weights: tuple[float, ...]) -> LanguageModel:
    return Mixture(model.models, weights) if isinstance(model, Mixture) else model


def describe(setting: Setting) -> str:
    return ", ".join(f"{value:g}" for value in (*setting[:2], *setting.mixture_weights[1:]))


def gain(speech: Speech, baseline: dict[str, str], system: dict[str, str]) -> str:
    """The share of the baseline's errors that is gone, and the matched-pairs test of it."""
    if system is baseline:
        return ""
    test = compare_systems(speech.references, baseline, system)
    return f"{1 - test.second.errors / max(test.first.errors, 1):.1%}, p = {test.p_value:.2g}"


def quality(shop: Workshop, speech: Speech) -> Iterator[tuple[object, ...]]:
    """What lattices of a bigram and of a trigram hold, with the default weights throughout."""
    trigram = load_model(shop.word_model(3))

    def wer(texts: dict[str, str]) -> float:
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
            wer({t.id: t.text for t in rescore_files(first.folder, trigram)}),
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
    step = QUICK_STEP if arguments.quick else TIMING_STEP if arguments.timing else 1
    speech = find_speech(arguments.audio, arguments.ref).every(step)
    shop = Workshop(arguments.work, arguments.quick)
    if arguments.timing:
        print_table(f"CPU: {speech}", ("Work", "CPU s", "Of decoding"), timing(shop, speech))
        return
    header = ["First pass", "Links a word", "WER", "Oracle WER", "Changed by its own model"]
    header += ["WER rescored with the trigram", "Consensus WER"]
    print_table(f"Lattices: {speech}", header, quality(shop, speech))
    report(arguments.work, arguments.quick, speech)


if __name__ == "__main__":
    main()
