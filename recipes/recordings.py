"""WER on `librispeech/dev` as people really have it: converted, quiet, joined and streamed."""

import json
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from decoder import Recognizer
from decoder.wer import align_words, word_errors
from lexicon import read_references
from recipes.common import DATA, Run, dev_files, measure, print_table, recipe_parser

RATE = 16000
#: By name: a label, the new file's suffix, and the command that makes it.
CONVERSIONS = {
    "stereo": ("44.1 kHz stereo", ".wav", "sox -R IN -r 44100 -c 2 OUT"),
    "float": ("48 kHz float", ".wav", "sox -R IN -r 48000 -e floating-point -b 32 OUT"),
    "quiet": ("30 dB quieter, 16 bits", ".wav", "sox -R -D IN OUT gain -30"),
    "mp3": ("128 kbit/s MP3", ".mp3", "ffmpeg -v error -i IN -ar 44100 -b:a 128k OUT"),
    "telephone": ("8 kHz mu-law", ".wav", "sox -R IN -r 8000 -e mu-law OUT"),
    "clipped": ("20 dB over full scale", ".wav", "sox -R IN OUT gain -n 20"),
}
CONDITIONS = ("joined", "streamed", *CONVERSIONS, "joined-live")

Results = dict[str, dict[str, Any]]
Rows = list[tuple[str, float]]


def decode(*arguments: object) -> tuple[Results, Run]:
    run = measure("decode-wav", *arguments, "--format", "json")
    return {result["id"]: result for result in map(json.loads, run.output.splitlines())}, run


def converted(files: Sequence[Path], folder: Path, suffix: str, command: str) -> dict[str, str]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for file in files:
        names = {"IN": str(file), "OUT": str(folder / (file.stem + suffix))}
        words = [names.get(word, word) for word in command.split()]
        subprocess.run(words, check=True, capture_output=True)
    output = folder.with_suffix(".trn")
    output.write_text(measure("decode-wav", folder, "--format", "trn").output)
    shutil.rmtree(folder)
    return read_references(output)


def join(files: Sequence[Path], path: Path, most_seconds: float = np.inf) -> Path:
    with soundfile.SoundFile(path, "w", RATE, 1) as joined:
        for file in files:
            if joined.frames < most_seconds * RATE:
                joined.write(soundfile.read(file, dtype="int16")[0])
    return path


def streamed(recognizer: Recognizer, path: Path) -> str:
    stream = recognizer.stream(RATE)
    chunks = soundfile.blocks(path, RATE // 10, dtype="int16")
    finals = [final for chunk in chunks for final in stream.push(chunk)] + stream.finish()
    return " ".join(final.text for final in finals)


def drift(files: Sequence[Path], apart: Results, together: Sequence[Mapping[str, Any]]) -> float:
    """How far words start from where their own files put them: the worst minute's median."""
    expected, offset = [], 0.0
    for file in files:
        expected += [(word["word"], offset + word["start"]) for word in apart[file.stem]["words"]]
        offset += soundfile.info(file).duration
    shifts = defaultdict(list)
    theirs, ours = iter(expected), iter(together)
    for pair in align_words([word for word, _ in expected], [word["word"] for word in together]):
        true_start = next(theirs)[1] if pair.reference else 0.0
        start = next(ours)["start"] if pair.hypothesis else 0.0
        if pair.kind == "C":
            shifts[true_start // 60].append(start - true_start)
    return max(abs(float(np.median(minute))) for minute in shifts.values())


def long_recording(files: Sequence[Path], clean: Results, work: Path) -> tuple[str, Rows]:
    """The words of all the files joined; and their drift, and the memory against a tenth's."""
    results, whole = decode(join(files, work / "joined.wav"))
    seconds = soundfile.info(work / "joined.wav").duration
    _, part = decode(join(files, work / "part.wav", seconds / 10))
    return results["joined"]["text"], [
        ("Drift, ms", 1000 * drift(files, clean, results["joined"]["words"])),
        (f"Peak MB, {seconds / 60:.1f} minutes", whole.peak_megabytes),
        (
            f"Peak MB, {soundfile.info(work / 'part.wav').duration / 60:.1f} minutes",
            part.peak_megabytes,
        ),
        ("Their ratio", whole.peak_megabytes / part.peak_megabytes),
    ]


def transcripts(
    files: Sequence[Path], conditions: Sequence[str], work: Path, long_rows: Rows
) -> Iterator[tuple[str, dict[str, str]]]:
    """A label and the texts by id, for the clean audio and then for each condition."""
    clean, _ = decode(*files)
    yield "Clean", {name: result["text"] for name, result in clean.items()}
    for name in conditions:
        if name in CONVERSIONS:
            label, suffix, command = CONVERSIONS[name]
            yield label, converted(files, work / name, suffix, command)
        elif name == "joined":
            text, long_rows[:] = long_recording(files, clean, work)
            yield "Joined", {"joined": text}
        elif name == "streamed":
            recognizer = Recognizer()
            yield "Streamed in 100 ms chunks", {f.stem: streamed(recognizer, f) for f in files}
        else:
            text = streamed(Recognizer(), join(files, work / "joined.wav"))
            yield "Joined and streamed", {"joined": text}


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=CONDITIONS, default=CONDITIONS)
    arguments = parser.parse_args()
    work, files, conditions = arguments.work, dev_files(), arguments.only
    if arguments.quick:
        files = sorted(files, key=lambda file: file.stat().st_size)[20:22]
        conditions = ["mp3", "joined", "streamed"]
    everything = read_references(DATA / "librispeech" / "dev")
    references = {file.stem: everything[file.stem] for file in files}
    references["joined"] = " ".join(references.values())

    def rows() -> Iterator[tuple[object, ...]]:
        baseline = None
        for label, hypotheses in transcripts(files, conditions, work, long_rows):
            report = word_errors(references, hypotheses, skip_missing=True)
            baseline = report.wer if baseline is None else baseline
            yield label, 100 * report.wer, report.errors, f"{100 * (report.wer - baseline):+.2f}"

    long_rows: Rows = []
    print_table(f"{len(files)} recordings", ["Audio", "WER %", "Errors", "Points"], rows())
    if long_rows:
        print_table("Joined into one file", ["Measure", "Value"], long_rows)


if __name__ == "__main__":
    main()
