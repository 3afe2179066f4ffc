"""Witschel, "Optimized POS-Based Language Models for Large Vocabulary Speech Recognition".

Parts of speech merged by entropy, against as many classes made by choosing features.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import lm
from lm.classes import train_pos_model
from lm.clustering import TaggedText, choose_features, merge_tags, read_tagged_text
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.curves import Panel, draw_curves
from recipes.support.side_by_side import (
    Speech,
    add_speech_options,
    decode_with_each,
    find_speech,
    p_value,
)
from recipes.support.sizes import kilobytes

#: The features of each chosen set, beside the part of speech: those in which words agree.
GERMAN_CHOICES = ("", "Case", "Case,Number", "Case,Number,Gender")
ENGLISH_CHOICES = ("", "Number,Person,VerbForm")
PAPER_PERPLEXITY = (
    "The paper: 58.5 for all 1,023 classes; with 196, 67.2 chosen and 60.3 merged, a gain of 10.3%."
)
PAPER_WER = "The paper, for two speakers and 196 classes: 7.8 and 11.6 chosen, 8.0 and 12.7 merged."
#: Her vocabulary is this share of the text's words. The rest train the class of unknown words.
KNOWN_SHARE = 20_730 / 23_938


class ClassSets(NamedTuple):
    """Two models with as many classes."""

    features: str
    size: int
    chosen: lm.LanguageModel
    merged: lm.LanguageModel


def train_sets(text: TaggedText, features: str) -> ClassSets:
    """Keep these features, and then merge the maximal set down to the same size."""
    chosen = choose_features(text, features.replace(",", " ").split())
    size = len(set(chosen.values()))
    models = (train_pos_model(text, classes) for classes in (chosen, merge_tags(text, size)))
    return ClassSets(features or "none", size, *models)


def study(
    name: str, text: TaggedText, test: Path, choices: Sequence[str], speech: Speech | None
) -> Panel:
    """Print one language's tables, and return its curves."""
    text = text.limited(round(KNOWN_SHARE * len(text.vocabulary)))
    sentences = list(read_tagged_text(test).sentences())
    maximal, sets = train_pos_model(text), [train_sets(text, features) for features in choices]
    whole = lm.perplexity(maximal, sentences)
    chosen = [(one.size, lm.perplexity(one.chosen, sentences).perplexity) for one in sets]
    merged = [(one.size, lm.perplexity(one.merged, sentences).perplexity) for one in sets]
    rows: list[tuple[object, ...]] = [
        (
            *(one.features, one.size, by_features, by_entropy),
            f"{1 - by_entropy / by_features:.1%}",
            *(f"{kilobytes(model):,}" for model in (one.chosen, one.merged)),
        )
        for one, (_, by_features), (_, by_entropy) in zip(sets, chosen, merged, strict=True)
    ]
    size = f"{kilobytes(maximal):,}"
    rows.append(("The maximal set", len(text.tag_names), whole.perplexity, "", "", size, ""))
    print_table(
        f"{name}: test perplexity, without the {whole.oovs / whole.tokens:.0%} of unknown words. "
        + PAPER_PERPLEXITY,
        ("Features chosen", "Classes", "Chosen", "Merged", "Gain", "Chosen, kB", "Merged, kB"),
        rows,
    )
    if speech is not None:
        finest = sets[-1]
        first, second = decode_with_each([finest.chosen, finest.merged], speech)
        print_table(
            f"{name}: WER on {speech}. {PAPER_WER}",
            ("Features chosen", "Classes", "Chosen", "Merged", "p"),
            [(*finest[:2], first.wer, second.wer, p_value(speech, first, second))],
        )
    curves = {"chosen": chosen, "merged": merged}
    return Panel(name, "classes", "test perplexity", curves, {"maximal": whole.perplexity})


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--train", type=Path, nargs="+", help="CoNLL-U files of your own")
    parser.add_argument("--test", type=Path, help="and one to test on")
    parser.add_argument(
        "--features", nargs="+", default=[""], metavar="A,B", help="their chosen sets"
    )
    add_speech_options(parser)
    arguments = parser.parse_args()
    if bool(arguments.train) != bool(arguments.test):
        parser.error("give both --train and --test")
    speech = None
    if not arguments.no_speech and (arguments.audio or not arguments.train):
        speech = find_speech(arguments.audio, arguments.ref)
        speech = speech.shortest(2) if arguments.quick else speech
    if arguments.train:
        text = read_tagged_text(arguments.train)
        panels = [study(arguments.test.name, text, arguments.test, arguments.features, speech)]
    else:
        panels = shared_data(speech, arguments.quick)
    draw_curves(arguments.work / "witschel.png", *panels)


def shared_data(speech: Speech | None, quick: bool) -> list[Panel]:
    """German for perplexity, and English for WER too. A quick run has only a little English."""

    def treebank(name: str) -> Path:
        return DATA / "tagged" / f"{name}.conllu.xz"

    test = treebank("en_ewt-ud-test")
    if quick:
        return [study("English", read_tagged_text(treebank("en_ewt-ud-dev")), test, [""], speech)]
    german = read_tagged_text([treebank("de_gsd-ud-dev"), treebank("de_pud-ud-test")])
    english = read_tagged_text(treebank("en_ewt-ud-train"))
    return [
        study("German", german, treebank("de_gsd-ud-test"), GERMAN_CHOICES, None),
        study("English", english, test, ENGLISH_CHOICES, speech),
    ]


if __name__ == "__main__":
    main()
