"""Adapting the default model to the speakers of `librispeech/dev`.

fMLLR: `decode-wav --adapt`, which needs no transcripts, against one plain pass.
MAP: `lextree am adapt` on half of a speaker's utterances, tested on the other half.
"""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from recipes.common import DATA, Run, dev_files, measure, print_table, recipe_parser
from recipes.support.scored_runs import describe, errors_of

DEV = DATA / "librispeech" / "dev"
DECODE = ("decode-wav", "--format", "trn")


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--only", choices=("fmllr", "map"), help="just one of the two")
    parser.add_argument("--speakers", type=int, default=40, help="how many (40)")
    arguments = parser.parse_args()
    files = dev_files(2, 2) if arguments.quick else dev_files(8, arguments.speakers)
    if arguments.only != "map":
        unsupervised(files)
    if arguments.only != "fmllr":
        supervised(files, arguments.work)


def unsupervised(files: Sequence[Path]) -> None:
    measure(*DECODE, "--adapt", files[0])  # to fill the caches
    plain, adapted = (measure(*DECODE, *files, *options) for options in ([], ["--adapt"]))
    rows = [
        [name, *against(run, plain), run.cpu_seconds, run.cpu_seconds / plain.cpu_seconds]
        for name, run in (("One pass", plain), ("--adapt", adapted))
    ]
    print_table("fMLLR", ["Decoding", "WER", "% fewer errors", "CPU s", "CPU ratio"], rows)


def supervised(files: Sequence[Path], work: Path) -> None:
    speakers = [list(own) for _, own in groupby(files, lambda path: path.stem.partition("-")[0])]
    model, outputs = work / "adapted-model", []
    for own in speakers:
        measure("lextree", "am", "adapt", *own[::2], "--ref", DEV, "-o", model)
        outputs.append(measure(*DECODE, *own[1::2], "--model", model).output)
    plain = measure(*DECODE, *(path for own in speakers for path in own[1::2]))
    adapted = plain._replace(output="".join(outputs))
    rows = [["Default", *against(plain, plain)], ["Adapted", *against(adapted, plain)]]
    print_table("MAP, on other utterances", ["Model", "WER", "% fewer errors"], rows)


def against(run: Run, plain: Run) -> tuple[str, float]:
    errors, baseline = errors_of(run, DEV), errors_of(plain, DEV)
    return describe(errors), 100 * (1 - errors.errors / max(baseline.errors, 1))


if __name__ == "__main__":
    main()
