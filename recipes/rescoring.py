"""Lattice quality, and the rescoring experiment of Whittaker and Woodland.

Models are trained on `en-books`, and mixed with weights fitted on its held-out text.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from decoder.lattice import find_lattices, rescore_files, tune_weights
from lexicon.text import tokenize
from lm import LanguageModel, Mixture, load_model, perplexity
from recipes.common import measure, print_table, recipe_parser
from recipes.support.class_maps import seeds, spread
from recipes.support.lattice_sets import CLASSES, Workshop, speaker_halves
from recipes.support.second_pass import books_lattices, chosen_speech
from recipes.support.side_by_side import Decoded, Speech, add_speech_options, p_value

#: The WERs of section 5 of "Efficient Class-Based Language Modelling for Very Large Vocabularies",
#: on broadcast news, by order and kind of class.
PAPER = {
    3: {None: 18.2, "two-sided": 17.8, "one-sided": 17.8},
    4: {None: 17.6, "two-sided": 17.1, "one-sided": 17.2},
}
PARTS = ("lattices", "paper", "steps", "timing")
BETTER_FIRST_PASSES = {
    "Lattices from wide beams": ("--preset", "accurate"),
    "And from adaptation": ("--preset", "accurate", "--adapt"),
}
TIMING_STEP = 16


def mixtures(shop: Workshop, order: int, *methods: str) -> list[Mixture]:
    """The word model with these kinds of class model, once for each seed."""
    return [
        shop.mixture(
            shop.word_model(order), *(shop.class_model(one, order, seed=seed) for one in methods)
        )
        for seed in seeds(shop.quick)
    ]


def report_paper(shop: Workshop, speech: Speech) -> None:
    """Rescore trigram lattices with word and class models, and print the paper's table too."""
    lattices, rows = books_lattices(shop, speech), []
    sentences = [tokenize(text) for text in speech.references.values()]
    for order, paper in PAPER.items():
        words = load_model(shop.word_model(order))
        baseline = lattices.rescore(words)
        for method, theirs in paper.items():
            models = mixtures(shop, order, method) if method else [words]
            found = [lattices.rescore(model) for model in models] if method else [baseline]
            rows.append(
                (
                    f"Word {order}-gram" + (f" + {method}" if method else ""),
                    spread(perplexity(model, sentences).perplexity for model in models),
                    spread((one.errors for one in found), ".0f"),
                    spread((one.wer for one in found), ".2f"),
                    gain(speech, baseline, *found) if method else "",
                    f"{theirs}",
                )
            )
    header = ("Model", "Perplexity", "Errors", "WER", "Fewer than the word model", "Paper's WER")
    print_table(f"Rescoring trigram lattices: {speech}", header, rows)


def steps(shop: Workshop, speech: Speech) -> Iterator[tuple[str, Decoded, Sequence[Decoded]]]:
    """The word 4-gram without and with classes, from a weak set-up to the best pipeline's."""
    words = load_model(shop.word_model(4))
    pairs, triples = mixtures(shop, 4, "two-sided"), mixtures(shop, 4, *CLASSES)
    folder = shop.decode(speech, shop.word_model(3)).folder
    tuned = cross_validate(folder, words, speech)
    all_tuned = [cross_validate(folder, pair, speech) for pair in pairs]
    yield "All weights tuned on half of the speakers", tuned, all_tuned
    fitted = [cross_validate(folder, pair, speech, [pair.weights]) for pair in pairs]
    yield "The mixture's weights fitted on text", tuned, fitted
    rescore = books_lattices(shop, speech).rescore
    untuned = rescore(words)
    yield "The default language weight and penalty", untuned, list(map(rescore, pairs))
    yield "One-sided classes too", untuned, list(map(rescore, triples))
    for name, options in BETTER_FIRST_PASSES.items():
        rescore = books_lattices(shop, speech, *options).rescore
        yield name, rescore(words), list(map(rescore, triples))


def report_steps(shop: Workshop, speech: Speech) -> None:
    """Print what class models gain in each set-up."""
    print_table(
        f"Errors, changing one thing at a time: {speech}",
        ("Set-up", "Word 4-gram", "With classes", "Fewer"),
        (
            (
                *(name, words.errors, spread((one.errors for one in mixed), ".0f")),
                gain(speech, words, *mixed),
            )
            for name, words, mixed in steps(shop, speech)
        ),
    )


def cross_validate(
    lattices: Path,
    model: LanguageModel,
    speech: Speech,
    mixture_weights: list[tuple[float, ...]] | None = None,
) -> Decoded:
    """Each half of the speakers, under the other half's best weights."""
    files, texts = find_lattices(lattices), dict[str, str]()
    tuning = tune_weights(lattices, model, speech.references, mixture_weights=mixture_weights)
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
    return speech.scored(texts)


def gain(speech: Speech, baseline: Decoded, *systems: Decoded) -> str:
    """The share of the baseline's errors that is gone, and the matched-pairs test of it."""
    shares = (100 * (baseline.errors - one.errors) / max(baseline.errors, 1) for one in systems)
    return f"{spread(shares)}%, p = {p_value(speech, baseline, *systems)}"


def report_lattices(shop: Workshop, speech: Speech) -> None:
    """Print what the trigram's lattices hold."""
    first = shop.decode(speech, shop.word_model(3))
    trials = tune_weights(
        first.folder, None, speech.references, language_weights=[1]
    ).trials.values()
    oracle, words, links = np.sum([(t.oracle_errors, t.words, t.links) for t in trials], axis=0)
    own = books_lattices(shop, speech).rescore(load_model(shop.word_model(3))).hypotheses
    best = speech.scored(first.texts)
    agreed = speech.scored(
        {t.id: t.text for t in rescore_files(first.folder, None, consensus=True)}
    )
    print_table(
        f"Lattices: {speech}",
        ("Measure", "Value"),
        [
            ("Links a word", f"{links / words:.1f}"),
            ("WER", best.wer),
            ("Oracle WER", 100 * oracle / words),
            ("Consensus WER", f"{agreed.wer:.2f}, p = {p_value(speech, best, agreed)}"),
            ("Changed by their own model", sum(own[name] != best.hypotheses[name] for name in own)),
        ],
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
    models = ("--lm", shop.word_model(4), "--lm", shop.class_model("two-sided", 4))
    spent = seconds("lextree rescore", list(find_lattices(folder).values()), *models)
    yield "Rescoring with word and two-sided 4-grams", spent, spent / plain


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    arguments = parser.parse_args()
    parts = [arguments.part] if arguments.part else PARTS[: 3 if arguments.quick else None]
    speech, shop = chosen_speech(arguments), Workshop(arguments.work, arguments.quick)
    for part, report in zip(PARTS, (report_lattices, report_paper, report_steps), strict=False):
        if part in parts:
            report(shop, speech)
    if "timing" in parts:
        some = speech.every(TIMING_STEP)
        print_table(f"CPU: {some}", ("Work", "CPU s", "Of decoding"), timing(shop, some))


if __name__ == "__main__":
    main()
