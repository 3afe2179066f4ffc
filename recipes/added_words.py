"""Decode `librispeech/dev` with and without its unknown words, given by spelling alone."""

from pathlib import Path

from decoder import Recognizer
from decoder.wer import ErrorReport, compare_systems
from lexicon import read_references, tokenize
from recipes.common import DATA, dev_files, measure, print_table, recipe_parser


def transcribe(files: list[Path], output: Path, *options: object) -> dict[str, str]:
    output.write_text(measure("decode-wav", *files, *options).output)
    return read_references(output)


def table_row(name: str, report: ErrorReport, unknown: set[str]) -> tuple[object, ...]:
    pairs = [pair for alignment in report.alignments.values() for pair in alignment]
    said = [pair.kind for pair in pairs if pair.reference in unknown]
    false_alarms = sum(pair.hypothesis in unknown and pair.kind != "C" for pair in pairs)
    found = f"{said.count('C')} of {len(said)}"
    return name, 100 * report.wer, report.errors, found, false_alarms


def main() -> None:
    arguments = recipe_parser(__doc__).parse_args()
    references = read_references(DATA / "librispeech" / "dev")
    recognizer = Recognizer()
    known = {word for word in recognizer.lm.vocabulary if word in recognizer.dictionary}
    unknown = {word for text in references.values() for word in tokenize(text)} - known
    word_list = arguments.work / "unknown-words.txt"
    word_list.write_text("".join(f"{word}\n" for word in sorted(unknown)))

    files = dev_files()
    if arguments.quick:
        files = [file for file in files if unknown & set(tokenize(references[file.stem]))][:2]
    plain = transcribe(files, arguments.work / "without-words.txt")
    added = transcribe(files, arguments.work / "with-words.txt", "--words", word_list)
    result = compare_systems(references, plain, added, skip_missing=True)
    print_table(
        f"{len(unknown)} unknown words, {len(files)} recordings",
        ("Decoding", "WER, %", "Errors", "Unknown words recognised", "Wrongly heard"),
        [table_row("default", result.first, unknown), table_row("--words", result.second, unknown)],
    )
    print(f"\n{result.summary()}")


if __name__ == "__main__":
    main()
