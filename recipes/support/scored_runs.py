"""Scoring what a decoder printed, for the recipes on acoustic models."""

import tempfile
from pathlib import Path

from decoder.wer import ErrorReport, word_errors
from lexicon.references import read_references
from lm import save_model, train_model
from recipes.common import DATA, Run, made_once
from recipes.support.class_maps import find_splits


def errors_of(run: Run, references: Path) -> ErrorReport:
    """The errors of the utterances that `run` decoded."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "output").write_text(run.output)
        hypotheses = read_references(Path(folder) / "output")
    texts = read_references(references)
    return word_errors({name: texts[name] for name in hypotheses}, hypotheses)


def describe(errors: ErrorReport) -> str:
    """A WER with its counts."""
    return f"{errors.wer:.2%} ({errors.errors:,} of {errors.words:,})"


def books_trigram(work: Path) -> Path:
    """A Kneser-Ney trigram of `en-books` without its singleton trigrams, made once."""
    text = find_splits(DATA / "text" / "en-books", False).train

    def train(path: Path) -> None:
        save_model(train_model(text, order=3, cutoffs=(0, 1)), path)

    return made_once(work / "books-kn3-cut.lm", train, text, code="lm")
