"""How well confidences detect wrong words, and how well they are calibrated.

The shipped coefficients were fitted on `librispeech/dev`. So this also fits them on half of its
speakers and scores the other half, both ways round, and tries them on other speech.
"""

from typing import NamedTuple

import numpy as np

from _lextree.errors import StrPath
from decoder.lattice import read_lattice
from decoder.lattice.confidence import evidence
from decoder.transcript import Word
from decoder.wer import align_words
from lexicon.text import tokenize
from recipes.common import DATA, print_table, recipe_parser
from recipes.support.lattice_sets import LatticeSet, Workshop, speaker_halves
from recipes.support.side_by_side import Speech, add_speech_options, find_speech

BINS = 10
OTHER_RECORDINGS = 60


class Judged(NamedTuple):
    """One row for each recognised word."""

    ids: np.ndarray
    right: np.ndarray
    confidence: np.ndarray  # as `decode-wav` printed it
    evidence: np.ndarray


def judge(decoded: LatticeSet, speech: Speech) -> Judged:
    """A label that counts as several words, such as `a.m.`, gives a row for each."""
    rows = []
    for name, result in decoded.results.items():
        words = [Word(**fields) for fields in result["words"]]
        columns = evidence(read_lattice(decoded.folder / f"{name}.slf"), words)
        tokens = [(token, i) for i, word in enumerate(words) for token in tokenize(word.word)]
        pairs = align_words(tokenize(speech.references[name]), [token for token, _ in tokens])
        verdicts = [pair.kind == "C" for pair in pairs if pair.hypothesis is not None]
        for (_, index), right in zip(tokens, verdicts, strict=True):
            rows.append((name, right, words[index].confidence, columns[index]))
    return Judged(*map(np.array, zip(*rows, strict=True)))


def area_under_roc(confidence: np.ndarray, right: np.ndarray) -> float:
    """The chance that a right word outranks a wrong one. A tie counts half."""
    wrong = np.sort(confidence[~right])
    below = wrong.searchsorted(confidence[right]) + wrong.searchsorted(confidence[right], "right")
    return float(below.mean() / (2 * len(wrong)))


def calibration_error(confidence: np.ndarray, right: np.ndarray) -> float:
    """The mean gap between confidence and accuracy, over bins of equal width."""
    bins = np.minimum(confidence * BINS, BINS - 1).astype(int)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(right))


def predict(columns: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-columns @ coefficients))


def fit(columns: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Logistic regression by Newton's method, with a slight pull towards zero."""
    coefficients, pull = np.zeros(columns.shape[1]), np.eye(columns.shape[1])
    for _ in range(20):
        predicted = predict(columns, coefficients)
        slope = columns.T @ (right - predicted) - coefficients
        curvature = (columns.T * predicted * (1 - predicted)) @ columns + pull
        coefficients += np.linalg.solve(curvature, slope)
    return coefficients


def held_out(judged: Judged, pool: Judged) -> np.ndarray:
    """Confidences for each half of the speakers, from a fit to the other half of `pool`."""
    confidence = np.zeros(len(judged.ids))
    for half in speaker_halves(pool.ids):
        tuned, tested = ~np.isin(pool.ids, list(half)), np.isin(judged.ids, list(half))
        coefficients = fit(pool.evidence[tuned], pool.right[tuned])
        confidence[tested] = predict(judged.evidence[tested], coefficients)
    return confidence


def row(name: str, confidence: np.ndarray, right: np.ndarray) -> tuple[object, ...]:
    area, error = area_under_roc(confidence, right), calibration_error(confidence, right)
    figures = (right.mean(), confidence.mean(), area, error)
    return name, len(right), *(f"{figure:.3f}" for figure in figures)


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    arguments = parser.parse_args()
    shop = Workshop(arguments.work, arguments.quick)
    models: dict[str, StrPath] = {"books trigram": shop.word_model(3), "default model": "default"}
    speech = find_speech(arguments.audio, arguments.ref).every(110 if arguments.quick else 1)
    sets = {name: judge(shop.decode(speech, lm), speech) for name, lm in models.items()}
    pool = Judged(*map(np.concatenate, zip(*sets.values(), strict=True)))
    rows = []
    for name, judged in sets.items():
        rows.append(row(name, judged.confidence, judged.right))
        rows.append(row(f"{name}, fitted on the other half", held_out(judged, pool), judged.right))

    other = find_speech(DATA / "librispeech" / "train")
    other = other.every(len(other.files) // (1 if arguments.quick else OTHER_RECORDINGS))
    for name, lm in models.items():
        judged = judge(shop.decode(other, lm), other)
        rows.append(row(f"{name}, on librispeech/train", judged.confidence, judged.right))
    header = ("Language model", "Words", "Right", "Mean confidence", "Area under ROC")
    print_table(f"Confidence: {speech}", (*header, "Calibration error"), rows)
    print("\nCoefficients fitted on all of it:", fit(pool.evidence, pool.right).round(2).tolist())


if __name__ == "__main__":
    main()
