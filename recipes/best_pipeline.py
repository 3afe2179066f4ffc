"""The fewest errors that the shared data gives: wide beams, adaptation, and mixed 4-grams.

The mixture's weights are fitted on the books' held-out text, not on the speech.
"""

from decoder.lattice import rescore_files
from decoder.wer import word_errors
from lm import load_model
from recipes.common import DATA, measure, print_table, recipe_parser
from recipes.support.lattice_sets import CLASSES, Workshop
from recipes.support.side_by_side import add_speech_options, find_speech


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    arguments = parser.parse_args()
    speech = find_speech(arguments.audio, arguments.ref).every(320 if arguments.quick else 1)
    shop = Workshop(arguments.work, arguments.quick)

    first = shop.decode(speech, shop.word_model(3), "--preset", "accurate", "--adapt")
    parts = [shop.word_model(4), *(shop.class_model(method, 4) for method in CLASSES)]
    held_out, mixed = DATA / "text" / "en-books" / "test.txt", shop.folder / "mixed.lm"
    held_out = held_out if arguments.quick else held_out.with_stem("dev")
    measure("lextree", "lm", "mix", *parts, "--tune", held_out, "-o", mixed)

    steps = {"Books trigram, accurate preset, adapted": first.texts}
    for name, model in (("the word 4-gram", parts[0]), ("word and class 4-grams", mixed)):
        results = rescore_files(first.folder, load_model(model))
        steps[f"Rescored with {name}"] = {result.id: result.text for result in results}
    reports = {step: word_errors(speech.references, texts) for step, texts in steps.items()}
    rows = [(step, report.errors, 100 * report.wer) for step, report in reports.items()]
    print_table(f"The best pipeline: {speech}", ["Step", "Errors", "WER %"], rows)


if __name__ == "__main__":
    main()
