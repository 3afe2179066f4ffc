"""How the time and memory of decoding grow with the vocabulary and the n-gram order.

Each row is a whole `decode-wav` process, caches warm, with a Kneser-Ney model of `en-books`.
"""

import json
from pathlib import Path

from decoder.wer import word_errors
from lm import save_model, train_model
from recipes.common import DATA, made_once, measure, print_table, recipe_parser
from recipes.support.class_maps import find_splits
from recipes.support.side_by_side import add_speech_options, find_speech

SIZES = ((10_000, 2), (100_000, 2), (10_000, 4), (100_000, 4))


def trained(text: Path, words: int, order: int, work: Path) -> Path:
    def train(path: Path) -> None:
        save_model(train_model(text, order=order, max_words=words), path)

    return made_once(work / "scaling.lm", train, text, words, order, code="lm")


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    arguments = parser.parse_args()
    quick = arguments.quick
    speech = find_speech(arguments.audio, arguments.ref).every(320 if quick else 8)
    text, files = find_splits(DATA / "text" / "en-books", quick).train, [*speech.files.values()]

    rows, baseline = [], 0.0
    for words, order in ((200, 2), (2000, 4)) if quick else SIZES:
        model = trained(text, words, order, arguments.work)
        command = ("decode-wav", "--lm", model, "--format", "json")
        measure(*command, files[0])
        run = measure(*command, *files)
        texts = {
            result["id"]: result["text"] for result in map(json.loads, run.output.splitlines())
        }
        wer, baseline = word_errors(speech.references, texts).wer, baseline or run.cpu_seconds
        cost = run.cpu_seconds, run.cpu_seconds / baseline, round(run.peak_megabytes)
        rows.append((f"{words:,}", order, 100 * wer, *cost))
    header = ["Words", "Order", "WER %", "CPU s", "Of the first row", "MB"]
    print_table(f"Scaling: {speech}", header, rows)


if __name__ == "__main__":
    main()
