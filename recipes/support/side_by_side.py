"""Decoding the same speech with several language models, which share its senone scores."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from _lextree.blas import one_blas_thread
from acoustic.audio import find_recordings, read_audio
from decoder import Recognizer
from decoder.tree import PRESETS, Beams, TreeSearch
from decoder.wer import compare_systems, word_errors
from lexicon.references import read_references
from lm import LanguageModel
from recipes.common import DATA


class Decoded(NamedTuple):
    """What one language model made of the speech."""

    errors: int
    wer: float  # in percent
    hypotheses: dict[str, str]
    active_hmms: float = 0.0  # in an average frame of the tree search


class Speech(NamedTuple):
    """Recordings and their transcripts, by id."""

    files: dict[str, Path]
    references: dict[str, str]

    def only(self, names: Sequence[str]) -> "Speech":
        """These recordings alone."""
        return Speech({n: self.files[n] for n in names}, {n: self.references[n] for n in names})

    def every(self, step: int) -> "Speech":
        """An evenly spread part."""
        return self.only(list(self.files)[min(step, len(self.files)) // 2 :: step])

    def shortest(self, count: int) -> "Speech":
        """For a quick run: the shortest recordings, of ten words or more if there are any."""
        lengths = {name: len(text.split()) for name, text in self.references.items()}
        return self.only(sorted(self.files, key=lambda n: (lengths[n] < 10, lengths[n]))[:count])

    def scored(self, hypotheses: dict[str, str]) -> Decoded:
        """These transcripts with their errors."""
        report = word_errors(self.references, hypotheses)
        return Decoded(report.errors, 100 * report.wer, hypotheses)

    def __str__(self) -> str:
        words = sum(len(text.split()) for text in self.references.values())
        return f"{len(self.files)} recordings, {words:,} words"


class HasHypotheses(Protocol):
    """The result of any way to decode."""

    @property
    def hypotheses(self) -> Mapping[str, str]: ...


def add_speech_options(parser: argparse.ArgumentParser) -> None:
    """Add `--audio`, `--ref` and `--no-speech`."""
    parser.add_argument("--audio", type=Path, help="a folder of your own English recordings")
    parser.add_argument("--ref", type=Path, help="their transcripts (default: found among them)")
    parser.add_argument("--no-speech", action="store_true", help="measure no WER")


def find_speech(audio: Path | None, references: Path | None = None) -> Speech:
    """The recordings of a folder, by default `librispeech/dev`, that have a transcript."""
    audio = audio or DATA / "librispeech" / "dev"
    texts = read_references(references or audio)
    files = {one.id: Path(one.path) for one in find_recordings([audio]) if one.id in texts}
    if not files:
        raise SystemExit(f"no recording in {audio} has a transcript")
    return Speech(files, {name: texts[name] for name in files})


def decode_with_each(
    models: Sequence[LanguageModel], speech: Speech, beams: Beams = PRESETS["default"]
) -> list[Decoded]:
    """Decode with the tree search and the default weights. The models share one vocabulary."""
    if any(model.vocabulary != models[0].vocabulary for model in models):
        raise ValueError("the models' vocabularies differ")
    recognizer = Recognizer(lm=models[0])
    searches = [
        TreeSearch(recognizer.network, model, recognizer.weights, beams) for model in models
    ]
    hypotheses: list[dict[str, str]] = [{} for _ in models]
    hmms, frames = [0] * len(models), 0
    with one_blas_thread():
        for name, path in speech.files.items():
            for search in searches:
                search.start()
            for block in recognizer.model.score(read_audio(path, recognizer.model.sample_rate)):
                frames += len(block)
                for search in searches:
                    search.advance(block)
            for index, search in enumerate(searches):
                hypotheses[index][name] = search.finish().text
                hmms[index] += search.statistics.active_hmms
    return [
        speech.scored(texts)._replace(active_hmms=active / frames)
        for texts, active in zip(hypotheses, hmms, strict=True)
    ]


def p_value(speech: Speech, baseline: HasHypotheses, *others: HasHypotheses) -> str:
    """Of the matched-pairs test of their difference. With several others, the least and most."""
    values = sorted(
        compare_systems(speech.references, baseline.hypotheses, other.hypotheses).p_value
        for other in others
    )
    return " to ".join(dict.fromkeys(f"{value:.2g}" for value in (values[0], values[-1])))
