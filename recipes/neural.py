"""wav2vec2 through decode-wav, beside the HMM model and the peers: whole processes, on one thread.

errors  our WER on `librispeech/dev` and `accents`, at each setting
peers   WER, CPU and memory of every system, and the README's plot
clip    one 7-second clip, from start to exit
hour    the recordings apart, and joined into one file of an hour
live    the recordings as files, and as live input
"""

import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path

import soundfile

from decoder import Recognizer
from decoder.wer import ErrorReport, word_errors
from lexicon.references import read_references
from lm import load_model, save_model, train_model
from recipes.common import DATA, Run, dev_files, made_once, measure, print_table, recipe_parser
from recipes.recordings import RATE, join
from recipes.support.ctc_peers import pyctcdecode_folder

MODEL = "facebook/wav2vec2-base-960h"
HMM = ("decode-wav", "--format", "trn")
NEURAL = (*HMM, "--model", MODEL)
PEERS = ("python", "-m", "recipes.support.neural_peers")
GREEDY = (*PEERS, "greedy", MODEL)
PARTS = ("errors", "peers", "clip", "hour", "live")


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--per-speaker", type=int, default=8, metavar="N", help="recordings (8)")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take one in N of them")
    parser.add_argument("--minutes", type=float, default=60, help="of the long file, at least (60)")
    parser.add_argument("--lm", type=Path, help="in place of the books trigram")
    arguments = parser.parse_args()
    files, work = dev_files(arguments.per_speaker)[:: arguments.every], arguments.work
    if arguments.quick:
        files = sorted(files, key=lambda file: file.stat().st_size)[20:21]
        report_hour(files, "none", work, seconds=0)
        report_live(files, "none")
        return
    lm = arguments.lm or whole_books_trigram(work)
    measure(*NEURAL, "--lm", lm, short_clip())  # fills the caches
    if "errors" in arguments.only:
        report_errors(files, lm, work)
    if "peers" in arguments.only:
        report_peers(files, lm, work)
    if "clip" in arguments.only:
        report_clip(lm)
    if "hour" in arguments.only:
        report_hour(files, lm, work, seconds=60 * arguments.minutes)
    if "live" in arguments.only:
        report_live(files, lm)


def report_errors(files: Sequence[Path], lm: Path, work: Path) -> None:
    accents = DATA / "accents"
    corpora = [(files, references()), ([accents], read_references(accents / "text"))]
    settings = {
        "`--lm none`": ("--lm", "none"),
        "No `--lm`: the default trigram": (),
        "The books trigram, `--preset fast`": ("--lm", lm, "--preset", "fast"),
        "The books trigram": ("--lm", lm),
        "The books trigram, `--preset accurate`": ("--lm", lm, "--preset", "accurate"),
        "The books trigram, `--closed-vocabulary`": ("--lm", lm, "--closed-vocabulary"),
    }

    def wers(options: Sequence[object]) -> Iterator[float]:
        for audio, said in corpora:
            heard = texts(measure(*NEURAL, *options, *audio), work)
            yield 100 * word_errors(said, heard, skip_missing=True).wer

    rows = ((name, *wers(options)) for name, options in settings.items())
    print_table("wav2vec2, WER %", ["Setting", "librispeech/dev", "accents"], rows)


def report_peers(files: Sequence[Path], lm: Path, work: Path) -> None:
    arpa = made_once(work / "books.arpa", lambda p: save_model(load_model(lm), p), lm, code="lm")
    systems = {
        "lextree, HMM": HMM,
        "lextree, HMM + books": (*HMM, "--lm", lm),
        "lextree, wav2vec2 + books": (*NEURAL, "--lm", lm),
        "transformers": GREEDY,
        "transformers + pyctcdecode": (*PEERS, "pyctcdecode", MODEL, arpa),
        "faster-whisper tiny": (*PEERS, "whisper", converted_whisper("tiny", work)),
        "faster-whisper base": (*PEERS, "whisper", converted_whisper("base", work)),
        "PocketSphinx": ("python", "-m", "recipes.support.pocketsphinx_peer", "{}"),
    }
    seconds, runs = duration(files), {}
    for name, command in systems.items():
        if name.startswith("lextree"):
            measure(*command, short_clip())
        extra = {"PYTHONPATH": str(pyctcdecode_folder())} if "pyctcdecode" in name else {}
        runs[name] = measure(*command, *files, **extra)
    points = {n: (r.cpu_seconds / seconds, 100 * errors(r, work).wer) for n, r in runs.items()}
    greedy = points["transformers"][0]
    print_table(
        f"{len(files)} recordings, {seconds:.0f} s",
        ["System", "WER %", "CPU s per second", "Of transformers'", "Peak MB"],
        [
            (name, wer, f"{cpu:.3f}", cpu / greedy, round(runs[name].peak_megabytes))
            for name, (cpu, wer) in points.items()
        ],
    )
    draw(points, work / "wer-against-cpu.png")


def report_clip(lm: Path) -> None:
    clip = min(dev_files(), key=lambda path: abs(duration([path]) - 7))
    systems = {"transformers": GREEDY, "lextree + books": (*NEURAL, "--lm", lm)}
    seconds = {
        name: statistics.median([measure(*command, clip).wall_seconds for _ in range(3)])
        for name, command in systems.items()
    }
    print_table(
        "One 7-second clip, from start to exit, median of 3",
        ["System", "Seconds", "Of transformers'"],
        [(name, taken, taken / seconds["transformers"]) for name, taken in seconds.items()],
    )


def report_hour(files: Sequence[Path], lm: Path | str, work: Path, seconds: float) -> None:
    """Recordings are taken again until the file is long enough, and then count again apart."""
    order, length = list(files), duration(files)
    for file in cycle(files):
        if length >= seconds:
            break
        order.append(file)
        length += duration([file])
    apart = measure(*NEURAL, "--lm", lm, *files)
    joined = measure(*NEURAL, "--lm", lm, join(order, work / "hour.wav"))
    heard, said = texts(apart, work), references()
    whole = " ".join(said[file.stem] for file in order)
    reports = {
        "Apart": (errors(apart, work), apart),
        "Apart, as often as in the file": (
            word_errors({"hour": whole}, {"hour": " ".join(heard[f.stem] for f in order)}),
            apart,
        ),
        "In one file": (word_errors({"hour": whole}, texts(joined, work)), joined),
    }
    print_table(
        f"{len(files)} recordings, and a file of {length / 60:.0f} minutes",
        ["Audio", "WER %", "Errors", "Peak MB"],
        [(n, 100 * e.wer, e.errors, round(run.peak_megabytes)) for n, (e, run) in reports.items()],
    )


def report_live(files: Sequence[Path], lm: Path | str) -> None:
    recognizer = Recognizer(model=MODEL, lm=lm)
    as_files = {file.stem: recognizer.transcribe(file).text for file in files}
    began, live, delays = time.process_time(), {}, []
    for file in files:
        stream, finals = recognizer.stream(RATE), []
        shown: dict[tuple[str, float], float] = {}
        for number, chunk in enumerate(soundfile.blocks(file, RATE // 10, dtype="int16"), 1):
            finals += stream.push(chunk)
            for word in (word for part in (*finals, stream.partial()) for word in part.words):
                shown.setdefault((word.word, round(word.start, 1)), number / 10)
        finals += stream.finish()
        live[file.stem] = " ".join(final.text for final in finals)
        for word in (word for final in finals for word in final.words):
            if (key := (word.word, round(word.start, 1))) in shown:
                delays.append(shown[key] - word.end)
    cpu = (time.process_time() - began) / duration(files)
    wers = [100 * word_errors(references(), x, skip_missing=True).wer for x in (as_files, live)]
    print_table(
        f"{len(files)} recordings, live in 100 ms chunks",
        ["Files, WER %", "Live, WER %", "Median delay of a word, s", "CPU s per second"],
        [(*wers, statistics.median(delays), cpu)],
    )


def short_clip() -> Path:
    return min(dev_files(), key=lambda file: file.stat().st_size)


def whole_books_trigram(work: Path) -> Path:
    """With all its n-grams, as KenLM makes it for the peers."""
    text = DATA / "text" / "en-books" / "train.txt.xz"
    return made_once(work / "books.lm", lambda p: save_model(train_model(text), p), text, code="lm")


def converted_whisper(size: str, work: Path) -> Path:
    """faster-whisper's form of OpenAI's model, which stays valid whatever our code does."""
    if not (folder := work / f"whisper-{size}").exists():
        from ctranslate2.converters import TransformersConverter

        kept = ["tokenizer.json", "preprocessor_config.json"]
        converter = TransformersConverter(f"openai/whisper-{size}", copy_files=kept)
        draft = converter.convert(f"{folder}.draft", quantization="int8", force=True)
        Path(draft).rename(folder)
    return folder


def references() -> dict[str, str]:
    return read_references(DATA / "librispeech" / "dev")


def duration(files: Sequence[Path]) -> float:
    return sum(soundfile.info(file).duration for file in files)


def texts(run: Run, work: Path) -> dict[str, str]:
    (work / "heard.trn").write_text(run.output)
    return read_references(work / "heard.trn")


def errors(run: Run, work: Path) -> ErrorReport:
    """Normalised, since Whisper writes prose."""
    return word_errors(references(), texts(run, work), skip_missing=True)


def draw(points: Mapping[str, tuple[float, float]], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    for (name, point), marker in zip(points.items(), cycle("os^DvP*Xh")):
        colour = "tab:blue" if name.startswith("lextree") else "grey"
        axes.plot(*point, marker, color=colour, markersize=8, label=name)
    axes.set(xlabel="CPU s per second of audio", ylabel="WER %", xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.set_title("LibriSpeech, whole processes on one thread")
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)
    print(f"\nFigure: {path}")


if __name__ == "__main__":
    main()
