"""How many live streams one core carries, and what each stream and each worker adds in memory.

Every stream has its own speaker, takes chunks of 0.1 s in turn with the others, and is asked for a
partial result after each. Workers' memory is read from Linux's /proc.
"""

import argparse
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from decoder import Recognizer
from recipes.common import dev_files, measure, print_table, recipe_parser

RATE, CHUNK = 16000, 1600
WORKERS = 3


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--serve", nargs=2, type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        print(*serve(*arguments.serve))
    else:
        report_scale(arguments.quick)


def report_scale(quick: bool) -> None:
    count, seconds = (2, 3) if quick else (20, 30)
    files = dev_files(1, WORKERS if quick else 40)
    command = ("python", "-m", "recipes.streams", "--serve")
    one, many = measure(*command, 1, seconds), measure(*command, count, seconds)
    cpu_seconds, words = map(float, many.output.split())
    figures = (
        count * seconds / cpu_seconds,
        (many.peak_megabytes - one.peak_megabytes) / (count - 1),
        (peak_proportional_size(files, WORKERS) - peak_proportional_size(files, 1)) / (WORKERS - 1),
        words,
    )
    print_table(
        f"{count} live streams of {seconds} s, and {WORKERS} workers on {len(files)} recordings",
        ["Streams a core", "MB a further stream", "MB a further worker", "Words heard"],
        [[round(figure) for figure in figures]],
    )


def serve(count: int, seconds: int) -> tuple[float, int]:
    """The CPU seconds that the streams take, and the words that they hear."""
    recognizer = Recognizer()
    recognizer.stream(RATE).push(next(chunks_of(0, size=2 * RATE)))  # loads the kernels
    streams = [(recognizer.stream(RATE), chunks_of(speaker)) for speaker in range(count)]
    began, finals = time.process_time(), []
    for _ in range(seconds * RATE // CHUNK):
        for stream, chunks in streams:
            finals += stream.push(next(chunks))
            stream.partial()
    for stream, _ in streams:
        finals += stream.finish()
    return time.process_time() - began, sum(len(final.words) for final in finals)


def chunks_of(speaker: int, size: int = CHUNK) -> Iterator[np.ndarray]:
    """One speaker's recordings, one after another for ever."""
    files = dev_files(speakers=speaker + 1)[-8:]
    while True:
        for path in files:
            yield from soundfile.blocks(path, size, dtype="int16")


def peak_proportional_size(files: Sequence[Path], jobs: int) -> float:
    """In MB, of `decode-wav` and its workers together."""
    program = Path(sys.executable).with_name("decode-wav")
    command = [str(word) for word in (program, *files, "-q", "-j", jobs)]
    peak = 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, _proportional_size(process.pid))
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"decode-wav -j {jobs} failed")
    return peak


def _proportional_size(pid: int) -> float:
    try:
        own = re.findall(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        children = [int(child) for path in lists for child in path.read_text().split()]
    except OSError:  # it has just ended
        return 0
    return sum(map(int, own)) * 1024e-6 + sum(map(_proportional_size, children))


if __name__ == "__main__":
    main()
