"""Do the papers' class models still matter with a neural acoustic model? And `--method auto`.

Models of a thousandth, a hundredth and all of `en-books` decode wav2vec2's output with the CTC
search. The papers' mixtures are tuned on the books' held-out text.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import lm
from lm.classes import train_clustered_backoff, train_pos_model
from lm.clustering import TaggedText, read_tagged_text
from lm.clustering.bigrams import FIRST
from lm.training import train_mixture
from recipes.common import DATA, made_once, measure, print_table, recipe_parser
from recipes.support.class_maps import Splits, class_map, corpus_of, sampled_books, seeds, spread
from recipes.support.lattice_sets import CLASSES, Workshop
from recipes.support.neural_scores import NeuralScores
from recipes.support.side_by_side import Decoded, Speech, decode_with_each, find_speech, p_value
from recipes.support.tagger import merged_tags, tag_text, with_her_vocabulary

PARTS = ("papers", "auto", "auto-hmm", "timing")
#: One line in so many, and the numbers of two-sided and one-sided classes that suit that much text.
SIZES = {1000: (100, 20), 100: (200, 25), 1: tuple(CLASSES.values())}
AUTO_STEP = 100
#: As many as `recipes.witschel` has in its finest English set.
TAG_CLASSES = 92
TRIGRAM, BIGRAM = "Word trigram", "Bigram, unigram backoff"


def merged_treebank(work: Path, quick: bool) -> TaggedText:
    """The English treebank, with its tags merged by entropy."""
    text = read_tagged_text(DATA / "tagged" / f"en_ewt-ud-{'dev' if quick else 'train'}.conllu.xz")
    return text.retagged(merged_tags(with_her_vocabulary(text), TAG_CLASSES, work))


def models_of(
    step: int, treebank: TaggedText, work: Path, quick: bool
) -> Iterator[tuple[str, list[lm.LanguageModel], str]]:
    """Each model, for every seed if it has one, with the name of the one that it should beat."""
    splits = sampled_books(step, work, quick)
    shop, corpus = Workshop(work, quick, splits), corpus_of(splits.train)
    words = shop.word_model(3)
    yield TRIGRAM, [lm.load_model(words)], TRIGRAM
    for method, count in zip(CLASSES, SIZES[step], strict=True):
        parts = (shop.class_model(method, 3, count, cut=step == 1, seed=n) for n in seeds(quick))
        yield f"With {method} classes", [shop.mixture(words, part) for part in parts], TRIGRAM
    tags = train_pos_model(tag_text(corpus, treebank))
    mixture = lm.tune_mixture([lm.load_model(words), tags], splits.dev)
    yield "With merged parts of speech", [mixture], TRIGRAM
    yield BIGRAM, [train_clustered_backoff(corpus, None, held_out=splits.dev)], BIGRAM
    maps = (class_map(splits.train, SIZES[step][0], "two-sided", work, n) for n in seeds(quick))
    clustered = (train_clustered_backoff(corpus, one, held_out=splits.dev) for one in maps)
    yield "Bigram, clustered backoff", list(clustered), BIGRAM


def report_papers(
    step: int, treebank: TaggedText, scores: NeuralScores, work: Path, quick: bool
) -> None:
    """Print the table of one text. All models get the weights that suit its word trigram."""
    splits, speech = sampled_books(step, work, quick), scores.speech
    heard, weights = {"None": [scores.decode(None)]}, None
    rows: list[tuple[object, ...]] = [("None", "", *heard["None"][0][:2], "", "")]
    for name, models, baseline in models_of(step, treebank, work, quick):
        weights = weights or scores.best_weights(models[0])
        found = heard[name] = [scores.decode(model, weights) for model in models]
        tested = [lm.perplexity(model, splits.test) for model in models]
        rows.append(
            (
                *(name, spread(one.perplexity for one in tested), *_errors(found)),
                *(p_value(speech, heard[other][0], *found) for other in (baseline, "None")),
            )
        )
    unknown = tested[0].oovs / tested[0].tokens
    words = np.count_nonzero(corpus_of(splits.train).tokens >= FIRST)
    print_table(
        f"{words:,} words of text, which lacks {unknown:.1%} of the test's: {speech}, {weights}",
        ("Language model", "Perplexity", "Errors", "WER %", "p, baseline", "p, none"),
        rows,
    )


def _errors(found: list[Decoded]) -> tuple[str, str]:
    return spread((one.errors for one in found), ".0f"), spread((one.wer for one in found), ".2f")


def automatic(text: Path, seed: int, work: Path) -> lm.LanguageModel:
    """What `--method auto` makes of the text alone."""

    def train(path: Path) -> None:
        lm.save_model(train_mixture(text, seed=seed), path)

    return lm.load_model(made_once(work / "auto.lm", train, text, seed, code="lm"))


def report_auto(splits: Splits, scores: NeuralScores, work: Path, quick: bool) -> None:
    """Print the trigram beside the automatic mixture of each seed, at the default weights."""
    models: dict[str, lm.LanguageModel] = {"Trigram": lm.train_model(splits.train)}
    models |= {f"Auto, seed {n}": automatic(splits.train, n, work) for n in seeds(quick)}
    tested = [lm.perplexity(model, splits.test).perplexity for model in models.values()]
    heard = [scores.decode(model) for model in models.values()]
    gains = [100 - 100 * value / tested[0] for value in tested]
    print_table(
        f"--method auto is {spread(gains[1:])}% lower. With wav2vec2: {scores.speech}",
        ("Model", "Test perplexity", "Lower by, %", "Errors", "WER %", "p"),
        [
            (name, value, gain, *one[:2], p_value(scores.speech, heard[0], one))
            for name, value, gain, one in zip(models, tested, gains, heard, strict=True)
        ],
    )


def report_auto_hmm(text: Path, speech: Speech, work: Path, quick: bool) -> None:
    """Print the trigram beside the mixture of each seed, each in a tree search of its own."""
    models: dict[str, lm.LanguageModel] = {"Trigram": lm.train_model(text)}
    models |= {f"Auto, seed {n}": automatic(text, n, work) for n in seeds(quick)}
    heard = decode_with_each(list(models.values()), speech)
    print_table(
        f"With the HMM model: {speech}",
        ("Model", "Errors", "WER %", "p"),
        [
            (name, *one[:2], p_value(speech, heard[0], one))
            for name, one in zip(models, heard, strict=True)
        ],
    )


def report_timing(text: Path, work: Path) -> None:
    """Print the cost of the whole commands, once their kernels are compiled."""
    rows = []
    for method in ("kn", "auto"):
        options = ("--method", method, "-o", work / f"timed-{method}.lm")
        measure("lextree", "lm", "train", DATA / "text" / "atis" / "dev.txt", *options)
        run = measure("lextree", "lm", "train", text, *options)
        rows.append((method, run.cpu_seconds, run.wall_seconds, round(run.peak_megabytes)))
    print_table("The cost of training", ("Method", "CPU s", "Wall s", "Peak MB"), rows)


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    parser.add_argument(
        "--steps", type=int, nargs="+", choices=SIZES, help="train on one line in so many (all)"
    )
    arguments = parser.parse_args()
    quick, work = arguments.quick, arguments.work
    parts = [arguments.part] if arguments.part else PARTS[: 3 if quick else None]
    small, speech = sampled_books(AUTO_STEP, work, quick), find_speech(None)
    speech = speech.shortest(1) if quick else speech
    if "papers" in parts:
        treebank, scores = merged_treebank(work, quick), NeuralScores(speech, work)
        for step in arguments.steps or list(SIZES)[: 1 if quick else None]:
            report_papers(step, treebank, scores, work, quick)
    if "auto" in parts:
        report_auto(small, NeuralScores(speech, work), work, quick)
    if "auto-hmm" in parts:
        report_auto_hmm(small.train, speech, work, quick)
    if "timing" in parts:
        report_timing(small.train, work)


if __name__ == "__main__":
    main()
