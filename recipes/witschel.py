"""Witschel, "Optimized POS-Based Language Models for Large Vocabulary Speech Recognition".

Parts of speech merged by entropy, against as many classes made by choosing features.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import lm
from lm.classes import train_pos_model
from lm.clustering import TaggedText, choose_features, read_tagged_text
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.curves import Panel, draw_curves
from recipes.support.second_pass import Recognition
from recipes.support.side_by_side import p_value
from recipes.support.sizes import kilobytes
from recipes.support.tagger import merged_tags, with_her_vocabulary

#: The features of each chosen set, beside the part of speech: those in which words agree.
GERMAN_CHOICES = ("", "Case", "Case,Number", "Case,Number,Gender")
ENGLISH_CHOICES = ("", "Number,Person,VerbForm")
PAPER_PERPLEXITY = (
    "The paper: 58.5 for all 1,023 classes; with 196, 67.2 chosen and 60.3 merged, a gain of 10.3%."
)
PAPER_WER = "The paper, for two speakers and 196 classes: 7.8 and 11.6 chosen, 8.0 and 12.7 merged."


class ClassSets(NamedTuple):
    """Two models with as many classes."""

    features: str
    size: int
    chosen: lm.LanguageModel
    merged: lm.LanguageModel


def train_sets(text: TaggedText, features: str, work: Path) -> ClassSets:
    """Keep these features, and then merge the maximal set down to the same size."""
    chosen = choose_features(text, features.replace(",", " ").split())
    size = len(set(chosen.values()))
    merged = merged_tags(text, size, work)
    models = (train_pos_model(text, classes) for classes in (chosen, merged))
    return ClassSets(features or "none", size, *models)


def study(
    text: TaggedText,
    test: Path,
    choices: Sequence[str],
    recognition: Recognition | None,
    work: Path,
) -> Panel:
    """Print one language's tables, and return its curves."""
    name, text = test.name.partition(".")[0], with_her_vocabulary(text)
    sentences = list(read_tagged_text(test).sentences())
    maximal, sets = train_pos_model(text), [train_sets(text, one, work) for one in choices]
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
    if recognition is not None:
        report_errors(name, sets, recognition)
    curves = {"chosen": chosen, "merged": merged}
    return Panel(name, "classes", "test perplexity", curves, {"maximal": whole.perplexity})


def report_errors(name: str, sets: list[ClassSets], recognition: Recognition) -> None:
    """Print her Table 6."""
    rows = []
    for one in sets:
        both = recognition.with_each([one.chosen, one.merged])
        rows.append((*one[:2], both[0].wer, both[1].wer, p_value(recognition.speech, *both)))
    header = ("Features chosen", "Classes", "Chosen", "Merged", "p")
    print_table(f"{name}: WER on {recognition}. {PAPER_WER}", header, rows)


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--train", type=Path, nargs="+", help="CoNLL-U files of your own")
    parser.add_argument("--test", type=Path, help="and one to test on")
    parser.add_argument(
        "--features", nargs="+", default=[""], metavar="A,B", help="their chosen sets"
    )
    Recognition.add_options(parser)
    arguments = parser.parse_args()
    if bool(arguments.train) != bool(arguments.test):
        parser.error("give both --train and --test")
    recognition, work = None, arguments.work
    if not arguments.no_speech and (arguments.audio or not arguments.train):
        recognition = Recognition(arguments)
    if arguments.train:
        text = read_tagged_text(arguments.train)
        panels = [study(text, arguments.test, arguments.features, recognition, work)]
    else:
        panels = shared_data(recognition, work, arguments.quick)
    draw_curves(work / "witschel.png", *panels)


def shared_data(recognition: Recognition | None, work: Path, quick: bool) -> list[Panel]:
    """German for perplexity, and English for WER too. A quick run has only a little English."""

    def treebank(name: str) -> Path:
        return DATA / "tagged" / f"{name}.conllu.xz"

    test = treebank("en_ewt-ud-test")
    if quick:
        return [study(read_tagged_text(treebank("en_ewt-ud-dev")), test, [""], recognition, work)]
    german = read_tagged_text([treebank("de_gsd-ud-dev"), treebank("de_pud-ud-test")])
    english = read_tagged_text(treebank("en_ewt-ud-train"))
    return [
        study(german, treebank("de_gsd-ud-test"), GERMAN_CHOICES, None, work),
        study(english, test, ENGLISH_CHOICES, recognition, work),
    ]


if __name__ == "__main__":
    main()
