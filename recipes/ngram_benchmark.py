"""Train a Kneser-Ney trigram of en-books, and time it and KenLM's files beside the kenlm module."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

import kenlm
import numpy as np

import lm
from lexicon.text import read_lines
from lexicon.vocabulary import START_ID
from lm.evaluation.measures import token_log_probs
from recipes.common import DATA, made_once, measure, print_table, recipe_parser
from recipes.support.kenlm_tools import as_arpa, kenlm_binaries

BOOKS = DATA / "text" / "en-books"
PARTS = ("training", "reading", "scoring", "kenlm-files")
Row = tuple[str, ...]
Result = TypeVar("Result")


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--lm", type=Path, help="the trigram, if it has been trained already")
    arguments = parser.parse_args()
    work, quick, parts = arguments.work, arguments.quick, arguments.only
    text = made_once(
        work / "books.txt",
        lambda path: _copy_lines(BOOKS / "train.txt.xz", path, 20_000 if quick else None),
        BOOKS / "train.txt.xz",
        quick,
        code="lm",
    )
    _compile_kernels(work)
    binary, rows = arguments.lm, []
    if "training" in parts or not binary:
        binary = work / "books-trigram.lm"
        rows += _training(text, binary)
    if "reading" in parts:
        rows += _reading(binary)
    if "scoring" in parts:
        rows += _using(work, binary, text, quick)
    if rows:
        note = " (quick: lmplz's figures are for all of the text)" if quick else ""
        print_table(f"Kneser-Ney trigram of en-books{note}", ("Measure", "lextree", "KenLM"), rows)
    if "kenlm-files" in parts:
        header = ("File", "N-grams", "Words", "Largest difference", "First opening", "Second")
        print_table("KenLM's binary files", header, _kenlm_files(work, binary, quick))


def _copy_lines(source: Path, path: Path, count: int | None) -> None:
    path.write_text("".join(f"{line}\n" for _, line in islice(read_lines(source), count)))


def _compile_kernels(work: Path) -> None:
    """So that no timed step pays for a first use."""
    lm.save_model(lm.train_model(BOOKS / "dev.txt"), work / "books-dev.arpa")
    lm.perplexity(lm.load_model(work / "books-dev.arpa"), BOOKS / "dev.txt")


def _training(text: Path, binary: Path) -> list[Row]:
    part = binary.with_name("books-tenth.txt")
    _copy_lines(text, part, text.read_bytes().count(b"\n") // 10)
    tenth = measure("lextree", "lm", "train", part, "-o", binary)
    whole = measure("lextree", "lm", "train", text, "-o", binary)
    test = json.loads(measure("lextree", "lm", "ppl", binary, BOOKS / "test.txt", "--json").output)
    counts = lm.describe(lm.load_model(binary))["ngrams"]
    time_ratio = whole.cpu_seconds / tenth.cpu_seconds
    memory_ratio = whole.peak_megabytes / tenth.peak_megabytes
    # lmplz has no package to install, so its figures come with the data.
    return [
        ("Test perplexity", f"{test['perplexity']:.2f}", "189.86 (lmplz, recorded)"),
        ("N-grams", " / ".join(f"{n:,}" for n in counts), "108,030 / 3,017,603 / 9,919,940"),
        (
            "Training",
            f"{whole.cpu_seconds:.1f} CPU s, {whole.peak_megabytes:.0f} MB",
            "23 s, 703 MB (lmplz, recorded)",
        ),
        ("Ten times the text", f"{time_ratio:.1f} × time, {memory_ratio:.1f} × memory", ""),
    ]


def _reading(binary: Path) -> list[Row]:
    with as_arpa(binary) as arpa:
        ours, theirs = _timed(lambda: lm.load_model(arpa))[1], _timed(lambda: _peer(arpa))[1]
    return [("Reading the ARPA file", f"{ours:.1f} CPU s", f"{theirs:.1f} CPU s")]


def _using(work: Path, binary: Path, text: Path, quick: bool) -> list[Row]:
    model, opening = _timed(lambda: lm.load_model(binary))
    count = sum(lm.describe(model)["ngrams"])
    if quick:  # which compiles no C++
        with as_arpa(binary) as arpa:
            peer, sizes = _peer(arpa), ""
    else:
        files = kenlm_binaries(binary, work)
        peer = _peer(files["probing"])
        sizes = ", ".join(f"{files[kind].stat().st_size / count:.2f} {kind}" for kind in files)
    held_out = work / "books-held-out.txt"
    unseen = (BOOKS / "dev.txt").read_bytes() + (BOOKS / "test.txt").read_bytes()
    held_out.write_bytes(unseen * (1 if quick else 10))
    return [
        ("Bytes an n-gram", f"{binary.stat().st_size / count:.3f}", sizes),
        ("Opening the binary file", f"{opening:.2f} CPU s", ""),
        ("Scoring the training text", *_scoring(model, peer, text, 1)),
        ("Scoring dev and test, repeated", *_scoring(model, peer, held_out, 1 if quick else 3)),
    ]


def _scoring(model: lm.LanguageModel, peer: kenlm.Model, text: Path, turns: int) -> tuple[str, str]:
    """Both median speeds, from the file to its total. Equal perplexities show equal work."""
    times = []
    for _ in range(turns):
        ours, seconds = _timed(lambda: lm.perplexity(model, text))
        log10_prob, peer_seconds = _timed(lambda: _peer_total(peer, text))
        times.append((seconds, peer_seconds))
    speed, peer_speed = ours.tokens / 1e6 / np.median(times, axis=0)
    ratio, theirs = speed / peer_speed, 10 ** (-log10_prob / ours.tokens)
    return (
        f"{speed:.1f}M tokens/s, {ratio:.2f} × KenLM (perplexity {ours.perplexity_with_oovs:.2f})",
        f"{peer_speed:.1f}M tokens/s (perplexity {theirs:.2f})",
    )


def _kenlm_files(work: Path, binary: Path, quick: bool) -> Iterator[Row]:
    for path in sorted((DATA / "kenlm").glob("*.bin")):
        yield *_compared(f"atis, {path.stem}", path, DATA / "text" / "atis" / "test.txt"), "", ""
    for kind, path in ({} if quick else kenlm_binaries(binary, work)).items():
        yield *_compared(f"en-books, {kind}", path, BOOKS / "test.txt"), *_openings(path)


def _openings(path: Path) -> list[str]:
    """Whole runs of `lextree lm info`, with a cache that has the kernels but not this model."""
    with tempfile.TemporaryDirectory() as cache:
        small = DATA / "kenlm" / ("probing.bin" if "probing" in path.name else "trie.bin")
        runs = [
            measure("lextree", "lm", "info", file, LEXTREE_CACHE=cache)
            for file in (small, path, path)
        ]
    return [f"{run.cpu_seconds:.2f} CPU s, {run.peak_megabytes:.0f} MB" for run in runs[1:]]


def _compared(name: str, path: Path, text: Path) -> Row:
    """Each word's score beside KenLM's, in log10."""
    model, peer, lines = lm.load_model(path), _peer(path), text.read_text().splitlines()
    tokens = model.vocabulary.ids(" ".join(f"<s> {line} </s>" for line in lines).split())
    ours = token_log_probs(model, tokens)[tokens != START_ID] / np.log(10)
    theirs = [score for line in lines for score, _, _ in peer.full_scores(line)]
    return (
        name,
        f"{sum(lm.describe(model)['ngrams']):,}",
        f"{len(ours):,}",
        f"{np.abs(ours - theirs).max():.7f}",
    )


def _peer(path: Path) -> kenlm.Model:
    settings = kenlm.Config()
    settings.show_progress, settings.arpa_complain = False, kenlm.ARPALoadComplain.NONE
    return kenlm.Model(str(path), settings)


def _peer_total(peer: kenlm.Model, text: Path) -> float:
    with text.open("rb") as lines:
        return sum(map(peer.score, lines))


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    began = time.process_time()
    return work(), time.process_time() - began


if __name__ == "__main__":
    main()
