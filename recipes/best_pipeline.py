"""The fewest errors that the shared data gives with each acoustic model.

The first pass has wide beams and the books trigram. Mixed word and class 4-grams rescore its
lattices, and then GPT-2 does. The mixture is fitted on the books' held-out text, and all other
weights are the defaults.
"""

from typing import Any

from decoder.lattice import NeuralSettings, find_lattices, read_lattice, rescore_lattice
from decoder.wer import word_errors
from recipes.common import print_table, recipe_parser
from recipes.support.kept_words import KeptWords
from recipes.support.lattice_sets import CLASSES, Workshop
from recipes.support.side_by_side import add_speech_options, find_speech

FIRST_PASSES = {
    "HMM": ("--preset", "accurate", "--adapt"),
    "wav2vec2": ("--model", "facebook/wav2vec2-base-960h"),
}


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    parser.add_argument("--only", nargs="+", choices=FIRST_PASSES, help="acoustic models (both)")
    parser.add_argument("--budget", type=float, default=NeuralSettings().budget, help="GPT-2's")
    arguments = parser.parse_args()
    neural = NeuralSettings(budget=arguments.budget)
    quick = arguments.quick
    speech = find_speech(arguments.audio, arguments.ref)
    speech = speech.shortest(1) if quick else speech
    shop = Workshop(arguments.work, quick)

    parts = [shop.word_model(4), *(shop.class_model(method, 4) for method in CLASSES)]
    models: dict[str, Any] = {
        "Word and class 4-grams": shop.mixture(*parts),
        "Then GPT-2": KeptWords(
            "distilbert/distilgpt2" if quick else "openai-community/gpt2", arguments.work
        ),
    }
    rows = []
    for family in arguments.only or (["HMM"] if quick else FIRST_PASSES):
        first = shop.decode(speech, shop.word_model(3), *FIRST_PASSES[family])
        steps: dict[str, dict[str, str]] = {"First pass": first.texts}
        steps |= {step: {} for step in models}
        for name, path in find_lattices(first.folder).items():
            lattice = read_lattice(path)
            for step, model in models.items():
                lattice = rescore_lattice(lattice, model, neural=neural)
                steps[step][name] = lattice.best().text
        reports = (word_errors(speech.references, texts) for texts in steps.values())
        rows.append((family, *(f"{each.errors} ({each.wer:.2%})" for each in reports)))
    print_table(f"The best pipelines, errors in {speech}", ["Model", *steps], rows)


if __name__ == "__main__":
    main()
