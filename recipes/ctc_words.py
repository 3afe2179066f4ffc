"""The CTC search's word times against the HMM's forced alignment, and its confidences.

The times are compared on the first recording of each speaker.
"""

from collections.abc import Mapping

import numpy as np

from decoder import CtcDecoder, Recognizer, TranscriptAligner
from decoder.lattice.confidence import evidence
from decoder.wer import align_words
from lm import LanguageModel, load_model
from recipes.common import dev_files, print_table, recipe_parser
from recipes.confidence import Judged, fit, held_out, row
from recipes.support.ctc_speech import Speech, add_speech_options, books_arpa


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    parser.add_argument("--only", choices=("times", "confidence"))
    arguments = parser.parse_args()
    speech, model = Speech(arguments), load_model(books_arpa(arguments))
    if arguments.only != "times":
        report_confidence(speech, {"Books trigram": model, "No language model": None})
    if arguments.only != "confidence":
        report_times(speech, model)


def report_times(speech: Speech, model: LanguageModel) -> None:
    recognizer, aligner = Recognizer(model=speech.scorer, lm=model), TranscriptAligner()
    files = [file for file in dev_files(1) if file in speech.files] or speech.files
    differences = []
    for file in files:
        said, heard = speech.all_said[file.stem], recognizer.transcribe(file).words
        aligned, found = iter(aligner.align(file, said).words), iter(heard)
        for pair in align_words(said.split(), [word.word for word in heard]):
            theirs = next(aligned) if pair.reference is not None else None
            ours = next(found) if pair.hypothesis is not None else None
            if pair.kind == "C" and ours and theirs and theirs.start is not None:
                differences.append(np.subtract((ours.start, ours.end), [theirs.start, theirs.end]))
    print_table(
        f"Word times against forced alignment: {len(differences)} words in {len(files)} recordings",
        ["", "Median distance, ms", "90th percentile, ms", "Median lateness, ms"],
        [
            (name, *map(round, np.percentile(abs(late), [50, 90])), round(np.median(late)))
            for name, late in zip(("Starts", "Ends"), 1000 * np.array(differences).T, strict=True)
        ],
    )


def report_confidence(speech: Speech, models: Mapping[str, LanguageModel | None]) -> None:
    rows: list[tuple[object, ...]] = []
    fits = {}
    for name, model in models.items():
        judged = judge(CtcDecoder(speech.labels, model), speech)
        fits[name] = fit(judged.evidence, judged.right).round(2).tolist()
        if judged.right.all():  # the area is that of wrong words under right ones
            rows.append((name, len(judged.right), 1.0, judged.confidence.mean(), "", ""))
            continue
        apart = held_out(judged, judged)
        rows.append(row(name, judged.confidence, judged.right))
        rows.append(row(f"{name}, fitted on the other half", apart, judged.right))
    header = ("Language model", "Words", "Right", "Mean confidence", "Area under ROC")
    print_table(f"Confidence: {len(speech.files)} recordings", (*header, "Calibration error"), rows)
    print("\nCoefficients fitted on all of it:", fits)


def judge(decoder: CtcDecoder, speech: Speech) -> Judged:
    rows = []
    for name, scores in speech.scores.items():
        found = decoder.decode(scores, lattice=True, confidence=True)
        assert found.lattice is not None
        pairs = align_words(speech.all_said[name].split(), [word.word for word in found.words])
        verdicts = [pair.kind == "C" for pair in pairs if pair.hypothesis is not None]
        # Read speech is easy throughout, so it cannot show what a whole stretch's doubt is worth.
        columns = evidence(found.lattice, found.words)[:, :-1]
        judged = zip(verdicts, found.words, columns, strict=True)
        rows += [(name, v, w.confidence, c) for v, w, c in judged]
    return Judged(*map(np.array, zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
