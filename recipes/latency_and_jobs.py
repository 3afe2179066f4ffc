"""How soon a stream gives its last words, and what a second worker saves and costs.

Run it on an idle machine with at least two cores.
"""

import multiprocessing
import re
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from decoder import Recognizer
from decoder.batch import Batch
from recipes.common import dev_files, measure, print_table, recipe_parser

CHUNK_SECONDS = 0.1


def latency(recognizer: Recognizer, path: Path) -> float:
    """Seconds from the last chunk to the final result, when chunks come at the pace of speech.

    The waits between chunks are counted rather than slept, so a backlog is not hidden.
    """
    samples, rate = soundfile.read(path, dtype="int16")
    size = round(CHUNK_SECONDS * rate)
    stream, clock, arrival = recognizer.stream(rate), 0.0, 0.0
    for start in range(0, len(samples), size):
        arrival = min(start + size, len(samples)) / rate
        began = time.perf_counter()
        stream.push(samples[start : start + size])
        stream.partial()
        clock = max(clock, arrival) + time.perf_counter() - began
    began = time.perf_counter()
    stream.finish()
    return clock + time.perf_counter() - began - arrival


def worker_megabytes(recognizer: Recognizer, files: Sequence[Path]) -> tuple[float, float]:
    """The most memory that a worker has resident, and the most that is its own. Linux only."""
    resident = own = 0.0
    for _ in Batch(recognizer, jobs=2).run(files):
        for worker in multiprocessing.active_children():
            report = Path(f"/proc/{worker.pid}/smaps_rollup").read_text()
            sizes = {
                name: int(size) * 1024e-6 for name, size in re.findall(r"(\w+): +(\d+)", report)
            }
            resident = max(resident, sizes["Rss"])
            own = max(own, sizes["Private_Dirty"] + sizes["Private_Clean"])
    return resident, own


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--per-speaker", type=int, default=4, help="files for -j, up to 8")
    arguments = parser.parse_args()
    files, live = dev_files(arguments.per_speaker), dev_files(1)
    if arguments.quick:
        files = live = sorted(live, key=lambda file: file.stat().st_size)[:2]

    recognizer = Recognizer()
    recognizer.transcribe(live[-1])  # loads the kernels, as any earlier speech would have
    waits = [latency(recognizer, path) for path in live]
    print_table(
        f"Last chunk to final result, {len(live)} streams",
        ["Median s", "Longest s"],
        [(f"{np.median(waits):.3f}", f"{max(waits):.3f}")],
    )

    one, two = (measure("decode-wav", *files, "-j", jobs) for jobs in (1, 2))
    if one.output != two.output:
        raise SystemExit("the transcripts depend on -j")
    print_table(
        f"decode-wav on {len(files)} recordings, from start to exit",
        ["-j 1, s", "-j 2, s", "Times faster"],
        [(one.wall_seconds, two.wall_seconds, one.wall_seconds / two.wall_seconds)],
    )
    sizes = worker_megabytes(recognizer, live[:10])
    print_table("One worker's memory", ["Resident MB", "Not shared, MB"], [sizes])


if __name__ == "__main__":
    main()
