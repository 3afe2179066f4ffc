"""lextree beside PocketSphinx on librispeech/dev: WER, CPU, memory and start-up, in one run.

Both use one thread and the same acoustic model, dictionary and language model. Each figure is of
the whole process. Run nothing else meanwhile. PocketSphinx takes a quarter of an hour or more,
and all the rest about seven minutes, or three with --headline.
"""

import json
import platform
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import soundfile

from decoder.wer import word_errors
from lexicon.references import read_references
from recipes.common import DATA, Run, dev_files, measure, print_table, recipe_parser
from recipes.streams import Scale, report_scale
from recipes.support.curves import Panel, draw_curves

PEER = ("python", "-m", "recipes.support.pocketsphinx_peer")
ONE_PASS = {"fwdflat": False, "bestpath": False, "maxhmmpf": 3000}
COARSE = {**ONE_PASS, "maxhmmpf": 1500, "maxwpf": 5, "topn": 2, "ds": 2, "pl_window": 10}
OURS = ("decode-wav", "--format", "trn")
FAST = (*OURS, "--preset", "fast")
WITHOUT_AVX_512 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_ICL AVX512_SPR",
}


class System(NamedTuple):
    command: tuple[str, ...]
    environment: dict[str, str] | None = None


DEFAULT, RIVAL = "lextree default", "PocketSphinx default"
HEADLINE = {"lextree fast": System(FAST), DEFAULT: System(OURS)}
ONLY_AVX2 = {
    "AVX2 only, fast": System(FAST, WITHOUT_AVX_512),
    "AVX2 only, default": System(OURS, WITHOUT_AVX_512),
}
SLOWER = {
    "lextree exact": System((*OURS, "--exact-scores")),
    "lextree accurate": System((*OURS, "--preset", "accurate")),
    "stack search": System((*OURS, "--search", "stack")),
}
PEER_DEFAULT = {RIVAL: System((*PEER, "{}"))}
PEER_SETTINGS = {
    "PocketSphinx one-pass": System((*PEER, json.dumps(ONE_PASS))),
    "PocketSphinx coarse": System((*PEER, json.dumps(COARSE))),
}


class Outcome(NamedTuple):
    wer: float
    errors: int
    run: Run


def main() -> None:
    parser = recipe_parser(__doc__)
    add = parser.add_argument
    add("--headline", action="store_true", help="leave out our slower settings")
    add("--peer-settings", action="store_true", help="add two faster settings of PocketSphinx")
    add("--per-speaker", type=int, default=8, metavar="N", help="recordings of each, up to 8")
    arguments = parser.parse_args()
    quick = arguments.quick
    by_length = sorted(dev_files(), key=lambda path: soundfile.info(path).duration)
    files = by_length[:1] if quick else dev_files(arguments.per_speaker)
    clip = min(by_length, key=lambda path: abs(soundfile.info(path).duration - 7))
    systems = HEADLINE | (ONLY_AVX2 if platform.machine() == "x86_64" and not quick else {})
    systems |= ({} if arguments.headline else SLOWER) | PEER_DEFAULT
    systems |= PEER_SETTINGS if arguments.peer_settings else {}

    outcomes = {name: decode(name, systems[name], files, arguments.work) for name in systems}
    report_speed(outcomes, sum(soundfile.info(path).duration for path in files), arguments.work)
    if not quick:
        report_summary(outcomes, report_start_up(clip), report_scale(quick))


def report_start_up(clip: Path) -> tuple[float, float]:
    """Give the times of a later run and of the very first, as multiples of the peer's."""
    with tempfile.TemporaryDirectory() as empty:
        first = measure(*OURS, clip, LEXTREE_CACHE=empty)
    rows = [("lextree, very first run", first.wall_seconds, round(first.peak_megabytes))]
    for name, system in ((DEFAULT, HEADLINE[DEFAULT]), *PEER_DEFAULT.items()):
        runs = [measure(*system.command, clip) for _ in range(6)][1:]
        seconds = statistics.median(run.wall_seconds for run in runs)
        rows.append((f"{name}, median of 5", seconds, round(runs[0].peak_megabytes)))
    print_table(
        f"One 7-second clip ({clip.stem}), start to exit", ["System", "Seconds", "MB"], rows
    )
    return rows[1][1] / rows[2][1], rows[0][1] / rows[2][1]


def report_summary(outcomes: dict[str, Outcome], start: tuple[float, float], scale: Scale) -> None:
    peer = outcomes[RIVAL].run.cpu_seconds
    rows = [
        (name, f"{peer / run.cpu_seconds:.1f} times less CPU, at a WER of {wer:.2f}")
        for name, (wer, _, run) in outcomes.items()
        if name in HEADLINE | ONLY_AVX2
    ]
    rows += [
        ("Peak memory", f"{outcomes[DEFAULT].run.peak_megabytes:.0f} MB"),
        ("Each further worker, by proportional set size", f"{scale.worker_megabytes:.0f} MB"),
        ("Each further live stream in one process", f"{scale.stream_megabytes:.0f} MB"),
        ("One 7-second clip, from start to exit", f"{start[0]:.2f} of the peer's time"),
        ("The very first run", f"{start[1]:.1f} times the peer's time"),
    ]
    print_table(f"Summary, beside a WER of {outcomes[RIVAL].wer:.2f}", ["Measure", "Figure"], rows)


def decode(name: str, system: System, files: Sequence[Path], work: Path) -> Outcome:
    command, environment = system.command, system.environment or {}
    if command[0] == "decode-wav" and len(files) > 1:
        measure(*command, files[0], **environment)  # fills the caches
    run = measure(*command, *files, **environment)
    transcripts = work / f"{name.replace(' ', '-')}.trn"
    transcripts.write_text(run.output)
    references = read_references(DATA / "librispeech" / "dev")
    # As the published figures are scored: lower case, and nothing else.
    lowered = {path.stem: references[path.stem].lower() for path in files}
    report = word_errors(lowered, read_references(transcripts), verbatim=True)
    return Outcome(100 * report.wer, report.errors, run)


def report_speed(outcomes: dict[str, Outcome], seconds: float, work: Path) -> None:
    peer = outcomes[RIVAL].run.cpu_seconds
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
    plotted = outcomes.keys() - {*ONLY_AVX2, "lextree exact"}
    draw({name: point for name, point in points.items() if name in plotted}, work / "speed.png")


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
