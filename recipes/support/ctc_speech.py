"""wav2vec2's scores for `librispeech/dev`, and the books trigram, for the CTC search's recipes."""

import argparse
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from acoustic.audio import Audio
from acoustic.loading import load_scorer
from decoder.recognition.segments import segment_samples
from decoder.wer import ErrorReport, word_errors
from lm import load_model, save_model, train_model
from recipes.common import DATA, dev_files, made_once
from recipes.neural import MODEL, references, whole_books_trigram
from recipes.support.kept_scores import KeptScores

Decode = Callable[[np.ndarray], str]


class Heard(NamedTuple):
    """The texts that a decoder gave, and its mean CPU time for one."""

    texts: dict[str, str]
    milliseconds: float


class Speech:
    """Recordings as the model's scores, with what was said in them."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.files = dev_files(arguments.per_speaker)
        if arguments.quick:
            self.files = sorted(self.files, key=lambda file: file.stat().st_size)[20:22]
        (arguments.work / "wav2vec2").mkdir(exist_ok=True)
        self.scorer = KeptScores(load_scorer(MODEL), arguments.work / "wav2vec2")
        self.labels = [label.lower() for label in cast(Sequence[str], self.scorer.units)]
        self.all_said = {name: text.lower() for name, text in references().items()}
        self.scores = {file.stem: self._score(file) for file in self.files}

    def errors(self, texts: Mapping[str, str]) -> ErrorReport:
        """After lower-casing, and nothing else."""
        lower = {name: text.lower() for name, text in texts.items()}
        return word_errors({name: self.all_said[name] for name in texts}, lower, verbatim=True)

    def _score(self, file: Path) -> np.ndarray:
        segments = segment_samples(Audio(file), self.scorer.sample_rate)
        return np.concatenate([b for _, samples in segments for b in self.scorer.score(samples)])


def add_speech_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--per-speaker", type=int, default=8, metavar="N", help="recordings (8)")
    parser.add_argument("--arpa", type=Path, help="in place of the books trigram")


def books_arpa(arguments: argparse.Namespace) -> Path:
    """The quick mode's is of the books' dev text."""
    if arguments.arpa:
        return arguments.arpa
    wanted = arguments.work / "books.arpa"
    if arguments.quick:
        text = DATA / "text" / "en-books" / "dev.txt"
        return made_once(wanted, lambda path: save_model(train_model(text), path), text, code="lm")
    lm = whole_books_trigram(arguments.work)
    return made_once(wanted, lambda path: save_model(load_model(lm), path), lm, code="lm")


def hear(decode: Decode, scores: Mapping[str, np.ndarray]) -> Heard:
    """One pass, after a few frames that load whatever code the decoder needs."""
    decode(next(iter(scores.values()))[:50])
    began = time.process_time()
    texts = {name: decode(array) for name, array in scores.items()}
    return Heard(texts, 1000 * (time.process_time() - began) / len(scores))
