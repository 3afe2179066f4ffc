"""lextree beside PocketSphinx on librispeech/dev: WER, CPU, memory and start-up, in one run.

Both use one thread and the same acoustic model, dictionary and language model. Each figure is of
the whole process. Run nothing else meanwhile: it takes about 40 minutes.
"""

import json
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import soundfile

from decoder.wer import word_errors
from lexicon.references import read_references
from recipes.common import DATA, Run, dev_files, measure, print_table, recipe_parser
from recipes.support.curves import Panel, draw_curves

PEER = ("python", "-m", "recipes.support.pocketsphinx_peer")
ONE_PASS = {"fwdflat": False, "bestpath": False, "maxhmmpf": 3000}
COARSE = {**ONE_PASS, "maxhmmpf": 1500, "maxwpf": 5, "topn": 2, "ds": 2, "pl_window": 10}
OURS = ("decode-wav", "--format", "trn")
SYSTEMS = {
    "lextree fast": (*OURS, "--preset", "fast"),
    "lextree default": OURS,
    "lextree accurate": (*OURS, "--preset", "accurate"),
    "stack search": (*OURS, "--search", "stack"),
    "PocketSphinx coarse": (*PEER, json.dumps(COARSE)),
    "PocketSphinx one-pass": (*PEER, json.dumps(ONE_PASS)),
    "PocketSphinx default": (*PEER, "{}"),
}
HEADLINE = ("lextree default", "PocketSphinx default")


class Outcome(NamedTuple):
    wer: float
    errors: int
    run: Run


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--headline", action="store_true", help="only the two default settings")
    arguments = parser.parse_args()
    by_length = sorted(dev_files(), key=lambda path: soundfile.info(path).duration)
    files = by_length[:1] if arguments.quick else dev_files()
    clip = min(by_length, key=lambda path: abs(soundfile.info(path).duration - 7))
    names = HEADLINE if arguments.headline else tuple(SYSTEMS)

    if not arguments.quick:
        report_start_up(clip)
    outcomes = {name: decode(name, files, arguments.work) for name in names}
    report_speed(outcomes, sum(soundfile.info(path).duration for path in files), arguments.work)


def report_start_up(clip: Path) -> None:
    with tempfile.TemporaryDirectory() as empty:
        first = measure(*OURS, clip, LEXTREE_CACHE=empty)
    rows = [("lextree, very first run", first.wall_seconds, round(first.peak_megabytes))]
    for name in HEADLINE:
        runs = [measure(*SYSTEMS[name], clip) for _ in range(6)][1:]
        seconds = statistics.median(run.wall_seconds for run in runs)
        rows.append((f"{name}, median of 5", seconds, round(runs[0].peak_megabytes)))
    print_table(
        f"One 7-second clip ({clip.stem}), start to exit", ["System", "Seconds", "MB"], rows
    )


def decode(name: str, files: Sequence[Path], work: Path) -> Outcome:
    if SYSTEMS[name][0] == "decode-wav":
        measure(*SYSTEMS[name], files[0])  # fills the caches
    run = measure(*SYSTEMS[name], *files)
    transcripts = work / f"{name.replace(' ', '-')}.trn"
    transcripts.write_text(run.output)
    references = read_references(DATA / "librispeech" / "dev")
    # As the published figures are scored: lower case, and nothing else.
    lowered = {path.stem: references[path.stem].lower() for path in files}
    report = word_errors(lowered, read_references(transcripts), verbatim=True)
    return Outcome(100 * report.wer, report.errors, run)


def report_speed(outcomes: dict[str, Outcome], seconds: float, work: Path) -> None:
    peer = outcomes["PocketSphinx default"].run.cpu_seconds
    print_table(
        f"{seconds:.0f} s of speech",
        ["System", "WER %", "Errors", "CPU s", "Per second of audio", "Times faster", "MB"],
        [
            (
                name,
                wer,
                errors,
                f"{run.cpu_seconds:.1f}",
                f"{run.cpu_seconds / seconds:.4f}",
                f"{peer / run.cpu_seconds:.1f}",
                round(run.peak_megabytes),
            )
            for name, (wer, errors, run) in outcomes.items()
        ],
    )
    points = {name: (run.cpu_seconds / seconds, wer) for name, (wer, _, run) in outcomes.items()}
    draw(points, work / "speed.png")


def draw(points: dict[str, tuple[float, float]], path: Path) -> None:
    """One curve for each search, with its settings named."""
    curves: dict[str, list[tuple[float, float]]] = {}
    for name, point in points.items():
        system = name.split()[0]
        curves.setdefault("lextree, stack search" if system == "stack" else system, []).append(
            point
        )
    marks = [(name.split()[1], point) for name, point in points.items() if name != "stack search"]
    axes = "CPU s per second of audio", "WER %"
    draw_curves(path, Panel("librispeech/dev, one thread", *axes, curves, marks=marks))


if __name__ == "__main__":
    main()
