"""`lextree align`."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from _lextree.errors import InputError, log
from _lextree.files import atomic_write
from _lextree.progress import progress
from _lextree.workers import run_jobs
from acoustic import load_acoustic_model
from acoustic.audio import Audio, Recording, find_recordings
from acoustic.audio.quality import once_per_topic
from acoustic.training.corpus import warn_of
from decoder.alignment.aligner import Alignment, TranscriptAligner
from decoder.alignment.output import SUFFIXES, format_alignment
from decoder.output.formats import encode
from lexicon.dictionary import read_dictionary
from lexicon.references import read_references
from lextree.cli.am_options import add_model_option, add_speech_options
from lextree.cli.decode_options import (
    add_audio_options,
    add_job_options,
    audio_options,
    print_result,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_speech_options(parser)
    add_model_option(parser)
    parser.add_argument(
        "--format", type=str.lower, choices=SUFFIXES, default="json", help="of the results (json)"
    )
    parser.add_argument("--out-dir", type=Path, metavar="DIR", help="write a file per recording")
    add_audio_options(parser)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Align each recording. One that fails does not stop the others."""
    recordings = find_recordings(arguments.audio)
    if arguments.format == "textgrid" and len(recordings) > 1 and not arguments.out_dir:
        raise InputError("a TextGrid holds one recording: name a folder for them with --out-dir")
    encoding = arguments.encoding
    model = load_acoustic_model(arguments.model, encoding=encoding)
    references = read_references(arguments.ref, encoding=encoding)
    dictionary = read_dictionary(arguments.dict, encoding=encoding, phones=model.hmms.phones)
    aligner = TranscriptAligner(
        model=model, dictionary=dictionary, guess_pronunciations=arguments.guess
    )
    texts = {name: references[name] for name, _ in recordings if name in references}
    fate = ", guessed from their spelling" if arguments.guess else ""
    warn_of(f"words not in the dictionary{fate}", aligner.look_up(texts.values()))
    warn_of("recordings with no transcript", [name for name, _ in recordings if name not in texts])
    warn_of("transcripts with no recording", [name for name in references if name not in texts])
    if arguments.out_dir:
        arguments.out_dir.mkdir(parents=True, exist_ok=True)

    work = partial(_align, aligner, texts, audio_options(arguments))
    wanted = [recording for recording in recordings if recording.id in texts]
    aligned = 0
    with once_per_topic(), progress("aligning", len(wanted), "file") as advance:
        for result in run_jobs(work, wanted, jobs=arguments.jobs, scheduler=arguments.scheduler):
            if result is not None:
                _write(result, arguments.format, arguments.out_dir)
                aligned += 1
            advance(1)
    if aligned < len(recordings):
        raise InputError(f"{len(recordings) - aligned} of {len(recordings)} could not be aligned")
    return 0


def _align(
    aligner: TranscriptAligner,
    texts: Mapping[str, str],
    options: dict[str, Any],
    recording: Recording,
) -> Alignment | None:
    try:
        alignment = aligner.align(Audio(recording.path, **options), texts[recording.id])
    except InputError as error:
        log.error("%s", error)
        return None
    return replace(alignment, id=recording.id)


def _write(alignment: Alignment, format: str, folder: Path | None) -> None:
    text = format_alignment(alignment, format)
    if folder is None:
        print_result(text)
        return
    with atomic_write(folder / (alignment.id + SUFFIXES[format])) as stream:
        stream.write(encode(text))
