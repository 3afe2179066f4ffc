"""`lextree align`."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from _lextree.errors import InputError, log
from _lextree.files import atomic_write
from _lextree.progress import progress
from _lextree.workers import run_jobs
from acoustic import HmmSet, load_scorer
from acoustic.audio import Audio, Recording, find_recordings
from acoustic.audio.quality import once_per_topic
from acoustic.training.corpus import warn_of
from decoder.alignment import Alignment, TranscriptAligner, cut_corpus
from decoder.alignment.output import SUFFIXES, format_alignment
from decoder.output.formats import SUBTITLE_FORMATS, encode
from lexicon.dictionary import read_dictionary
from lexicon.references import references_for
from lextree.cli.am_options import add_speech_options
from lextree.cli.decode_options import (
    add_audio_options,
    add_job_options,
    audio_options,
    print_result,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_speech_options(parser)
    add = parser.add_argument
    add("--model", metavar="NAME|DIR", help="a Sphinx folder, or a neural model such as wav2vec2")
    add("--language", metavar="CODE", help="the adapter of a multilingual neural model")
    add("--exact", action="store_true", help="place every word, and pass over no speech")
    add("--format", type=str.lower, choices=SUFFIXES, default="json", help="of the results (json)")
    add("--out-dir", type=Path, metavar="DIR", help="write a file per recording")
    add("--corpus", type=Path, metavar="DIR", help="also cut out the well-matched utterances")
    add_audio_options(parser)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Align each recording. One that fails does not stop the others."""
    recordings = find_recordings(arguments.audio)
    _check_outputs(arguments, recordings)
    references = references_for(recordings, arguments.ref, encoding=arguments.encoding)
    texts = {name: references[name] for name, _ in recordings if name in references}
    aligner = _aligner(arguments, texts)
    warn_of("recordings with no transcript", [name for name, _ in recordings if name not in texts])
    warn_of("transcripts with no recording", [name for name in references if name not in texts])
    for folder in filter(None, (arguments.out_dir, arguments.corpus)):
        folder.mkdir(parents=True, exist_ok=True)

    wanted = [recording for recording in recordings if recording.id in texts]
    jobs = arguments.jobs if len(wanted) > 1 else 1
    is_here = jobs == 1 and not arguments.scheduler
    job = _Job(aligner, texts, audio_options(arguments), arguments.corpus, show_progress=is_here)
    aligned = 0
    with once_per_topic(), progress("aligning", len(wanted), "file") as advance:
        for result in run_jobs(job, wanted, jobs=jobs, scheduler=arguments.scheduler):
            if result is not None:
                _write(result, arguments.format, arguments.out_dir)
                aligned += 1
            advance(1)
    if aligned < len(recordings):
        raise InputError(f"{len(recordings) - aligned} of {len(recordings)} could not be aligned")
    return 0


def _check_outputs(arguments: argparse.Namespace, recordings: list[Recording]) -> None:
    format, folder = arguments.format, arguments.out_dir
    if format in ("textgrid", *SUBTITLE_FORMATS) and len(recordings) > 1 and not folder:
        file = "a TextGrid" if format == "textgrid" else "a subtitle file"
        raise InputError(f"{file} holds one recording: name a folder for them with --out-dir")
    for name, path in recordings:
        if arguments.corpus and not path.is_file() and (path.exists() or str(path) == "-"):
            raise InputError("--corpus reads a recording twice, so it must be a file", path)
        if folder and format in SUBTITLE_FORMATS:
            result = (folder / (name + SUFFIXES[format])).resolve()
            if result.exists() and Path(arguments.ref).resolve() in (result, result.parent):
                raise InputError("this would replace the transcript: use another --out-dir", result)


def _aligner(arguments: argparse.Namespace, texts: Mapping[str, str]) -> TranscriptAligner:
    encoding, dictionary = arguments.encoding, arguments.dict
    model = load_scorer(arguments.model, language=arguments.language, encoding=encoding)
    unknown = "words that the model cannot spell"
    if isinstance(model.units, HmmSet):
        dictionary = read_dictionary(dictionary, encoding=encoding, phones=model.units.phones)
        unknown = "words not in the dictionary" + ", guessed from their spelling" * arguments.guess
    aligner = TranscriptAligner(
        model=model,
        dictionary=dictionary,
        guess_pronunciations=arguments.guess,
        exact=arguments.exact,
    )
    warn_of(unknown, aligner.look_up(texts.values()))
    return aligner


@dataclass(frozen=True)
class _Job:
    aligner: TranscriptAligner
    texts: Mapping[str, str]
    audio_options: dict[str, Any]
    corpus: Path | None
    show_progress: bool

    def __call__(self, recording: Recording) -> Alignment | None:
        try:
            audio, text = Audio(recording.path, **self.audio_options), self.texts[recording.id]
            alignment = self.aligner.align(audio, text, show_progress=self.show_progress)
            alignment = replace(alignment, id=recording.id)
            if self.corpus:
                rate = self.aligner.model.sample_rate
                cut = cut_corpus(alignment, audio, self.corpus, sample_rate=rate)
                seconds = sum(utterance.end - utterance.start for utterance in cut)
                sizes = len(cut), seconds, alignment.duration
                log.info("%s: cut out %d utterances, %.0f s of %.0f", recording.path, *sizes)
        except InputError as error:
            log.error("%s", error)
            return None
        return alignment


def _write(alignment: Alignment, format: str, folder: Path | None) -> None:
    text = format_alignment(alignment, format)
    if folder is None:
        print_result(text)
        return
    with atomic_write(folder / (alignment.id + SUFFIXES[format])) as stream:
        stream.write(encode(text))
