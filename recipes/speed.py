"""lextree beside PocketSphinx on librispeech/dev: WER, CPU, memory and start-up, in one run.

Both use one thread and the same acoustic model, dictionary and language model. Each figure is of
the whole process. Run nothing else meanwhile. PocketSphinx takes most of the time: up to a second
for each second of speech.
"""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import soundfile

from decoder.tree import Beams
from decoder.wer import word_errors
from lexicon.references import read_references
from recipes.common import DATA, Run, dev_files, measure, print_table, recipe_parser
from recipes.support.curves import Panel, draw_curves

OURS = ("decode-wav", "--format", "trn")
PEER = ("python", "-m", "recipes.support.pocketsphinx_peer")
ONE_PASS = {"fwdflat": False, "bestpath": False, "maxhmmpf": 3000}
COARSE = {**ONE_PASS, "maxhmmpf": 1500, "maxwpf": 5, "topn": 2, "ds": 2, "pl_window": 10}
OWN_LM_BEAMS = [f"--{name.replace('_', '-')}={x}" for name, x in asdict(Beams()).items()]
SYSTEMS = {
    "fast": (*OURS, "--preset", "fast"),
    "default": OURS,
    "own-lm-beams": (*OURS, *OWN_LM_BEAMS),
    "accurate": (*OURS, "--preset", "accurate"),
    "exact-scores": (*OURS, "--exact-scores"),
    "stack": (*OURS, "--search", "stack"),
    "PocketSphinx": (*PEER, "{}"),
    "PocketSphinx-one-pass": (*PEER, json.dumps(ONE_PASS)),
    "PocketSphinx-coarse": (*PEER, json.dumps(COARSE)),
}
CURVES = {
    "lextree": ("fast", "default", "accurate"),
    "lextree, wider beams": ("own-lm-beams",),
    "lextree, stack search": ("stack",),
    "PocketSphinx": ("PocketSphinx-coarse", "PocketSphinx-one-pass", "PocketSphinx"),
}
USUAL = ("fast", "default", "own-lm-beams", "accurate", "stack", "PocketSphinx", "start-up")
WITHOUT_AVX_512 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_ICL AVX512_SPR",
}


class Outcome(NamedTuple):
    wer: float
    errors: int
    run: Run
    loading_seconds: float  # the CPU time of a run with next to no speech

    @property
    def decoding_seconds(self) -> float:
        return max(self.run.cpu_seconds - self.loading_seconds, 0.01)


def main() -> None:
    parser = recipe_parser(__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=[*SYSTEMS, "start-up"], default=USUAL, help="what to measure")
    add("--per-speaker", type=int, default=8, metavar="N", help="recordings of each, up to 8")
    add("--speakers", type=int, default=40, metavar="N", help="the first N, up to 40")
    add("--avx2", action="store_true", help="turn AVX-512 off, in numba, numpy and the BLAS")
    arguments = parser.parse_args()
    environment = WITHOUT_AVX_512 if arguments.avx2 else {}
    lengths = {path: soundfile.info(path).duration for path in dev_files()}
    clip = min(lengths, key=lambda path: abs(lengths[path] - (0 if arguments.quick else 7)))
    files = [clip] if arguments.quick else dev_files(arguments.per_speaker, arguments.speakers)

    if names := [name for name in SYSTEMS if name in arguments.only]:
        outcomes = {name: decode(name, files, arguments.work, environment) for name in names}
        seconds = sum(lengths[path] for path in files)
        report_speed(outcomes, len(files), seconds)
        draw(outcomes, seconds, arguments.work / "speed.png")
    if "start-up" in arguments.only:
        report_start_up(clip, environment, arguments.quick)


def decode(name: str, files: Sequence[Path], work: Path, environment: dict[str, str]) -> Outcome:
    command, moment = SYSTEMS[name], work / "moment.wav"
    soundfile.write(moment, *soundfile.read(files[0], frames=4000, start=8000, dtype="int16"))
    if len(files) > 1:
        measure(*command, moment, **environment)  # fills the caches
    loading, run = (measure(*command, *audio, **environment) for audio in ([moment], files))
    transcripts = work / f"{name}.trn"
    transcripts.write_text(run.output)
    references = read_references(DATA / "librispeech" / "dev")
    # As the published figures are scored: lower case, and nothing else.
    lowered = {path.stem: references[path.stem].lower() for path in files}
    report = word_errors(lowered, read_references(transcripts), verbatim=True)
    return Outcome(100 * report.wer, report.errors, run, loading.cpu_seconds)


def report_speed(outcomes: dict[str, Outcome], recordings: int, seconds: float) -> None:
    header = ["System", "WER %", "Errors", "MB", "CPU s", "Per second of audio, once loaded"]
    if peer := outcomes.get("PocketSphinx"):
        header += ["Times less CPU", "Once loaded"]
    rows = []
    for name, outcome in outcomes.items():
        whole, decoding = outcome.run.cpu_seconds, outcome.decoding_seconds
        ratios = (peer.run.cpu_seconds / whole, peer.decoding_seconds / decoding) if peer else ()
        costs = round(outcome.run.peak_megabytes), f"{whole:.1f}", f"{decoding / seconds:.4f}"
        rows.append((name, outcome.wer, outcome.errors, *costs, *(f"{x:.1f}" for x in ratios)))
    print_table(f"{recordings} recordings, {seconds:.0f} s of speech", header, rows)


def report_start_up(clip: Path, environment: dict[str, str], quick: bool) -> None:
    """Later runs are the median of three. Only the first run may use a second core."""
    runs = {}
    for name in ("PocketSphinx", "default"):
        repeated = [measure(*SYSTEMS[name], clip, **environment) for _ in range(1 if quick else 3)]
        runs[name] = sorted(repeated, key=lambda run: run.wall_seconds)[len(repeated) // 2]
    if not quick:
        with tempfile.TemporaryDirectory() as empty:
            runs["very first run"] = measure(*OURS, clip, LEXTREE_CACHE=empty, **environment)
    peer = runs["PocketSphinx"].wall_seconds
    print_table(
        f"One clip of {soundfile.info(clip).duration:.0f} s ({clip.stem}), from start to exit",
        ["System", "Seconds", "Of PocketSphinx's", "MB"],
        [
            (name, run.wall_seconds, run.wall_seconds / peer, round(run.peak_megabytes))
            for name, run in runs.items()
        ],
    )


def draw(outcomes: dict[str, Outcome], seconds: float, path: Path) -> None:
    """One curve for each search, with the presets named."""
    points = {name: (one.decoding_seconds / seconds, one.wer) for name, one in outcomes.items()}
    curves = {
        title: own
        for title, names in CURVES.items()
        if (own := [points[name] for name in names if name in points])
    }
    marks = [(name, points[name]) for name in CURVES["lextree"] if name in points]
    axes = "CPU s per second of audio", "WER %"
    draw_curves(path, Panel("librispeech/dev, one thread", *axes, curves, marks=marks))


if __name__ == "__main__":
    main()
