"""What the way of writing the words, a prompt and context are worth to a neural language model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from decoder.lattice import NeuralSettings, rescore_files
from decoder.wer import word_errors
from lexicon.references import read_references
from lexicon.vocabulary import SENTENCE_END
from lm.neural import TextStyle
from lm.neural.prose import Context
from lm.neural.trees import ROOT
from recipes.common import DATA, print_table
from recipes.support.kept_words import KeptWords

STYLES = {
    "The default": TextStyle(),
    "No capital at the start": TextStyle(sentence_case=False),
    "No usual spellings": TextStyle(usual_spelling=False),
    "End-of-text token for the stop": TextStyle(final_stop=False),
    "Line break for the boundary token": TextStyle(boundary_token=False),
    "None of the four": TextStyle(**{field.name: False for field in fields(TextStyle)}),
}
PROMPT = "Questions that travellers ask an airline about flights and fares."
#: Each style is a new run of the network, so it gets a small budget.
_BUDGET = 2

#: The label of each style, and a model that writes in it.
Styled = Iterable[tuple[str, Any]]


def report_styles(models: Styled, files: Mapping[str, Path], references: Mapping[str, str]) -> None:
    """The errors after rescoring with the model of each style."""
    rows = []
    for label, model in models:
        results = rescore_files(files.values(), model, neural=NeuralSettings(budget=_BUDGET))
        report = word_errors(references, {t.id: t.text for t in results}, skip_missing=True)
        rows.append((label, report.errors, 100 * report.wer))
    title = f"Writing the words as prose: {len(files)} lattices, budget {_BUDGET}"
    print_table(title, ["Text", "Errors", "WER %"], rows)


def report_perplexities(models: Styled, texts: Sequence[str], count: int) -> None:
    """Of `count` of the texts, in each style."""
    cases = [(texts[n].lower(), Context()) for n in _spread(len(texts), count)]
    rows = ((label, _perplexity(model, cases)) for label, model in models)
    print_table(f"Perplexity in each style: {count} references", ["Text", "Perplexity"], rows)


def report_context(model: KeptWords, count: int) -> None:
    """`librispeech/dev` has no neighbouring utterances, so this takes `count` from `train`."""
    spoken = sorted(read_references(DATA / "librispeech" / "train").items())
    texts, most = [text.lower() for _, text in spoken], NeuralSettings().context_words
    queries = (DATA / "text" / "atis" / "test.txt").read_text("utf-8").splitlines()
    cases = {
        f"Books, after the {most} words before": [
            (texts[n], Context("", [" ".join(texts[:n]).split()[-most:]]))
            for n in _spread(len(texts), count)
        ],
        "Air travel, after a prompt": [
            (queries[n], Context(PROMPT)) for n in _spread(len(queries), count)
        ],
    }
    rows = [
        (label, _perplexity(model, ((s, Context()) for s, _ in pairs)), _perplexity(model, pairs))
        for label, pairs in cases.items()
    ]
    print_table(f"Perplexity with context: {count} sentences", ["Text", "Alone", "With it"], rows)


def log_probs(model: Any, sentences: Sequence[str], context: Context | None = None) -> np.ndarray:
    """Of whole sentences, which are scored as one tree."""
    nodes: dict[tuple[int, str], int] = {}
    paths = [[ROOT] for _ in sentences]
    for path, sentence in zip(paths, sentences, strict=True):
        for word in (*sentence.split(), SENTENCE_END):
            path.append(nodes.setdefault((path[-1], word), len(nodes)))
    scores = model.score_tree(*zip(*nodes, strict=True), context or Context())
    return np.array([scores[path[1:]].sum() for path in paths])


def _perplexity(model: KeptWords, cases: Iterable[tuple[str, Context]]) -> float:
    total, words = np.sum(
        [(log_probs(model, [text], given)[0], len(text.split()) + 1) for text, given in cases], 0
    )
    return float(np.exp(-total / words))


def _spread(length: int, count: int) -> list[int]:
    return [(2 * n + 1) * length // (2 * count) for n in range(count)]
