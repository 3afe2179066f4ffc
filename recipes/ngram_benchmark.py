"""Train a Kneser-Ney trigram of en-books, and time it beside the kenlm module."""

import json
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TypeVar

import kenlm

import lm
from decoder.wer import word_errors
from lexicon.references import read_references
from lexicon.text import read_lines
from recipes.common import DATA, dev_files, measure, print_table, recipe_parser

BOOKS = DATA / "text" / "en-books"
Row = tuple[str, str, str]
Result = TypeVar("Result")


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--wer", action="store_true", help="also decode librispeech/dev with it")
    arguments = parser.parse_args()
    work, quick = arguments.work, arguments.quick
    lines = [
        line + "\n"
        for _, line in islice(read_lines(BOOKS / "train.txt.xz"), 20_000 if quick else None)
    ]
    (work / "books.txt").write_text("".join(lines))
    (work / "books-tenth.txt").write_text("".join(lines[: len(lines) // 10]))
    del lines

    _compile_kernels(work)
    binary = work / "books-trigram.lm"
    rows = [*_training(work, binary), *_using(work, binary, quick)]
    if arguments.wer:
        rows.append(_word_errors(work, binary, quick))
    note = " (quick: lmplz's figures are for all of the text)" if quick else ""
    print_table(f"Kneser-Ney trigram of en-books{note}", ("Measure", "lextree", "KenLM"), rows)


def _compile_kernels(work: Path) -> None:
    """So that no timed step pays for a first use."""
    lm.save_model(lm.train_model(BOOKS / "dev.txt"), work / "books-dev.arpa")
    lm.perplexity(lm.load_model(work / "books-dev.arpa"), BOOKS / "dev.txt")


def _training(work: Path, binary: Path) -> list[Row]:
    tenth = measure("lextree", "lm", "train", work / "books-tenth.txt", "-o", binary)
    whole = measure("lextree", "lm", "train", work / "books.txt", "-o", binary)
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
        (
            "Bytes an n-gram",
            f"{binary.stat().st_size / sum(counts):.1f}",
            "19.5 as a table, 7.8 as a trie (recorded)",
        ),
    ]


def _using(work: Path, binary: Path, quick: bool) -> list[Row]:
    arpa, held_out = work / "books-trigram.arpa", work / "books-held-out.txt"
    model, opening = _timed(lambda: lm.load_model(binary))
    lm.save_model(model, arpa)
    reading = _timed(lambda: lm.load_model(arpa))[1]
    settings = kenlm.Config()
    settings.show_progress, settings.arpa_complain = False, kenlm.ARPALoadComplain.NONE
    peer, peer_reading = _timed(lambda: kenlm.Model(str(arpa), settings))
    arpa.unlink()
    unseen = (BOOKS / "dev.txt").read_bytes() + (BOOKS / "test.txt").read_bytes()
    held_out.write_bytes(unseen * (1 if quick else 10))
    return [
        ("Opening the binary file", f"{opening:.2f} CPU s", ""),
        ("Reading the ARPA file", f"{reading:.1f} CPU s", f"{peer_reading:.1f} CPU s"),
        ("Scoring the training text", *_scoring(model, peer, work / "books.txt")),
        ("Scoring dev and test, repeated", *_scoring(model, peer, held_out)),
    ]


def _scoring(model: lm.LanguageModel, peer: kenlm.Model, text: Path) -> tuple[str, str]:
    """Both speeds, from the file to its total. The perplexities show that the work is equal."""
    ours, seconds = _timed(lambda: lm.perplexity(model, text))
    with text.open("rb") as lines:
        log10_prob, peer_seconds = _timed(lambda: sum(map(peer.score, lines)))
    millions, theirs = ours.tokens / 1e6, 10 ** (-log10_prob / ours.tokens)
    return (
        f"{millions / seconds:.1f}M tokens/s (perplexity {ours.perplexity_with_oovs:.2f})",
        f"{millions / peer_seconds:.1f}M tokens/s (perplexity {theirs:.2f})",
    )


def _word_errors(work: Path, binary: Path, quick: bool) -> Row:
    files, hypotheses = dev_files(1, 2) if quick else dev_files(), work / "books-trigram.txt"
    hypotheses.write_text(measure("decode-wav", *files, "--lm", binary).output)
    references = read_references(DATA / "librispeech" / "dev")
    report = word_errors(references, read_references(hypotheses), skip_missing=quick)
    return "WER on librispeech/dev", f"{report.wer:.2%} ({report.errors} of {report.words})", ""


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    began = time.process_time()
    return work(), time.process_time() - began


if __name__ == "__main__":
    main()
