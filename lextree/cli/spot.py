"""`lextree spot`."""

import argparse
import json
from collections.abc import Iterable
from functools import partial
from typing import Any

from _lextree.errors import InputError, log
from _lextree.progress import progress
from _lextree.workers import run_jobs
from acoustic.audio import Audio, Recording, find_recordings
from acoustic.audio.quality import once_per_topic
from decoder.recognition.spotter import Spotter
from decoder.spotting import DEFAULT_THRESHOLD, Detection, read_keywords
from lextree.cli import decode_options as options
from lextree.cli import live_input
from lextree.cli.text_options import add_encoding


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    live_input.add_input_arguments(parser)
    add = parser.add_argument
    add("--keywords", required=True, metavar="FILE", help="a phrase a line, or a .kws list")
    add(
        "--threshold",
        type=float,
        default=DEFAULT_THRESHOLD,
        metavar="X",
        help="the confidence that a detection needs, from 0 to 1 (%(default)s)",
    )
    add("--model", metavar="NAME|DIR", help="a Sphinx folder, or a neural model (US English)")
    add("--language", metavar="CODE", help="the adapter of a multilingual neural model")
    add("--dict", metavar="DICT", help="a pronouncing dictionary (US English)")
    add("--format", type=str.lower, choices=_FORMATS, default="text", help="of the results (text)")
    add_encoding(parser)
    options.add_audio_options(parser)
    options.add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print a line for each detection. A file that fails does not stop the others."""
    name = live_input.live_name(arguments)
    keywords = read_keywords(arguments.keywords, encoding=arguments.encoding)
    source = live_input.open_input(arguments) if name else find_recordings(arguments.audio)
    spotter = Spotter(
        keywords,
        model=arguments.model,
        threshold=arguments.threshold,
        dictionary=arguments.dict,
        language=arguments.language,
        encoding=arguments.encoding,
    )
    if name is None:
        _spot_files(spotter, source, arguments)
        return 0
    live_input.set_delay(spotter.model, arguments)
    stream = spotter.stream(rate := spotter.model.sample_rate)
    live_input.listen(
        source,
        rate,
        push=lambda chunk: _show(name, stream.push(chunk), arguments.format),
        finish=lambda: _show(name, stream.finish(), arguments.format),
    )
    return 0


def _spot_files(
    spotter: Spotter, recordings: list[Recording], arguments: argparse.Namespace
) -> None:
    work, failures = partial(_spot, spotter, options.audio_options(arguments)), 0
    with once_per_topic(), progress("spotting", len(recordings), "file") as advance:
        jobs = run_jobs(work, recordings, jobs=arguments.jobs, scheduler=arguments.scheduler)
        for name, detections, has_failed in jobs:
            _show(name, detections, arguments.format)
            failures += has_failed
            advance(1)
    if failures:
        raise InputError(f"{failures} of {len(recordings)} recordings could not be read")


def _spot(
    spotter: Spotter, audio_options: dict[str, Any], recording: Recording
) -> tuple[str, list[Detection], bool]:
    try:
        return recording.id, spotter.spot(Audio(recording.path, **audio_options)), False
    except InputError as error:
        log.error("%s", error)
        return recording.id, [], True


def _show(name: str, detections: Iterable[Detection], format: str) -> None:
    for detection in detections:
        options.print_result(_FORMATS[format](name, detection) + "\n")


def _text(name: str, found: Detection) -> str:
    return f"{name}\t{found.start:.2f}\t{found.end:.2f}\t{found.confidence:.3f}\t{found.keyword}"


def _json(name: str, found: Detection) -> str:
    numbers = {key: round(getattr(found, key), 3) for key in ("start", "end", "confidence")}
    return json.dumps({"id": name, "keyword": found.keyword, **numbers}, ensure_ascii=False)


def _ctm(name: str, found: Detection) -> str:
    """CTM's fields hold no spaces."""
    name, keyword = ("_".join(text.split()) for text in (name, found.keyword))
    times = f"{found.start:.2f} {found.end - found.start:.2f}"
    return f"{name} 1 {times} {keyword} {found.confidence:.3f}"


_FORMATS = {"text": _text, "json": _json, "ctm": _ctm}
