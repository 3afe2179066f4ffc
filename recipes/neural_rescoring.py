"""GPT-2 in a second pass, after the books trigram and either acoustic model.

errors   with the default weights, and with weights tuned on the other half of the speakers
budget   errors at several budgets, and with each of the 100 best scored whole
cost     CPU beside scoring the 100 best with transformers, and how far the scores differ
text     what each choice in writing the words as prose does to the errors
context  what those choices, a prompt and the earlier words do to perplexity

All but `cost` keep the network's scores in the work folder, and so can be run again quickly.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import numpy as np

from decoder.lattice import (
    Lattice,
    NeuralSettings,
    find_lattices,
    read_lattice,
    rescore_lattice,
    tune_weights,
)
from decoder.wer import compare_systems, word_errors
from lm.neural import NeuralLanguageModel
from recipes.common import print_table, recipe_parser
from recipes.support.kept_words import KeptWords
from recipes.support.lattice_sets import Workshop, speaker_halves
from recipes.support.nbest_peer import BatchScorer, rescore_nbest
from recipes.support.prose_forms import (
    STYLES,
    log_probs,
    report_context,
    report_perplexities,
    report_styles,
)
from recipes.support.side_by_side import Speech, add_speech_options, find_speech

FAMILIES = {"HMM": (), "wav2vec2": ("--model", "facebook/wav2vec2-base-960h")}
PARTS = ("errors", "budget", "cost", "text", "context")

#: The files of each first pass, by id.
Sets = Mapping[str, Mapping[str, Path]]
System = Callable[[Lattice], str]


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=PARTS)
    add("--lm", help="in place of GPT-2")
    add("--lattices", nargs="+", type=Path, help="folders of them, in place of decoding")
    add("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES), help="first passes")
    add("--per-speaker", type=int, metavar="N", help="only each speaker's first N recordings")
    add("--every", type=int, default=1, metavar="N", help="and only one in N of those")
    add("--nbest", type=int, default=100, metavar="N", help="of the peer; 0 omits it from budget")
    arguments = parser.parse_args()
    quick, work = arguments.quick, arguments.work
    name = arguments.lm or ("distilbert/distilgpt2" if quick else "openai-community/gpt2")
    speech = find_speech(arguments.audio, arguments.ref)
    speakers = groupby(sorted(speech.files), lambda key: key.partition("-")[0])
    speech = speech.only([k for _, keys in speakers for k in islice(keys, arguments.per_speaker)])
    speech = speech.shortest(2) if quick else speech.every(arguments.every)
    sets, references = _first_passes(arguments, speech), speech.references
    model, count = KeptWords(name, work), 3 if quick else arguments.nbest

    def styled() -> Iterator[tuple[str, KeptWords]]:  # one network in memory at a time
        for label, style in islice(STYLES.items(), 1 if quick else None):
            yield label, KeptWords(name, work, style)

    if "errors" in arguments.only:
        report_errors(model, sets, references)
    if "budget" in arguments.only:
        report_budgets(model, sets, references, count)
    if "cost" in arguments.only:
        report_cost(name, sets, speech.shortest(1) if quick else speech, count)
    if "text" in arguments.only:
        report_styles(styled(), next(iter(sets.values())), references)
    if "context" in arguments.only:
        report_perplexities(styled(), list(references.values()), 1 if quick else 20)
        report_context(model, 1 if quick else 20)


def report_errors(model: Any, sets: Sets, references: Mapping[str, str]) -> None:
    rows, shares = [], []
    for family, files in sets.items():
        tuning = tune_weights(files.values(), model, references)
        errors = {key: trial.errors for key, trial in tuning.trials.items()}
        halves = speaker_halves(errors)
        chosen = [tuning.settings.index(tuning.best(half)) for half in halves]
        tuned = sum(
            errors[k][n] for n, half in zip(chosen, halves[::-1], strict=True) for k in half
        )
        lattices = {key: read_lattice(files[key]) for key in errors}
        first, second = (_texts(each, lattices) for each in (_first_pass, _second_pass(model)))
        counts = [_errors(references, first), _errors(references, second), tuned]
        words = sum(trial.words for trial in tuning.trials.values())
        gains = " / ".join(f"{1 - count / max(counts[0], 1):.1%}" for count in counts[1:])
        p = compare_systems({key: references[key] for key in errors}, first, second).p_value
        rows.append((family, *(f"{n:,} ({n / words:.2%})" for n in counts), gains, f"{p:.1g}"))

        totals = list(zip(tuning.settings, np.sum(list(errors.values()), axis=0), strict=True))
        fewest = (min(n for s, n in totals if s.mixture_weights[1] == x / 10) for x in range(11))
        shares.append((family, *fewest))
    header = ["Model", "First pass", "Default weights", "Tuned", "Fewer, default / tuned", "p"]
    print_table(f"Errors after rescoring with {model.name}", header, rows)
    header = ["Model", *(f"{share / 10:g}" for share in range(11))]
    print_table("The fewest errors of any weights, at each neural weight", header, shares)


def report_budgets(model: KeptWords, sets: Sets, references: Mapping[str, str], count: int) -> None:
    """The N best get the scores that transformers gives them, but at the cost of one tree."""
    systems: dict[str, Callable[[Lattice], str]] = {"None": _first_pass}
    for budget in (2, 4, 6, NeuralSettings().budget):
        systems[f"Budget {budget:g}"] = _second_pass(model, budget=budget)
    if count:
        scorer = partial(log_probs, model)
        systems[f"The {count} best"] = partial(rescore_nbest, count=count, log_probs=scorer)
    rows = {label: [label] for label in systems}
    for files in sets.values():
        lattices = {key: read_lattice(path) for key, path in files.items()}
        words = sum(len(references[key].split()) + 1 for key in files)
        for label, system in systems.items():
            model.states = 0
            errors = _errors(references, _texts(system, lattices))
            rows[label] += [str(errors), f"{model.states / words:.1f}"]
    header = [f"{family}, {what}" for family in sets for what in ("errors", "states a word")]
    print_table(f"Budgets, on {len(files)} lattices", ["Second pass", *header], rows.values())


def report_cost(name: str, sets: Sets, speech: Speech, count: int) -> None:
    """On one thread. Loading is left out on both sides, and each first pass has a new model."""
    import torch

    torch.set_num_threads(1)
    peer, rows = BatchScorer(name), []
    peer.log_probs(["load the weights"])
    for family, files in sets.items():
        lattices, model = (
            {k: read_lattice(files[k]) for k in speech.files},
            NeuralLanguageModel(name),
        )
        _texts(_first_pass, {k: each.trim() for k, each in lattices.items()})  # loads the kernels
        systems: dict[str, System] = {
            f"transformers, {count} best": partial(
                rescore_nbest, count=count, log_probs=peer.log_probs
            ),
            "lextree": _second_pass(model),
        }
        seconds = []
        for label, system in systems.items():
            began = time.process_time()
            texts = _texts(system, lattices)
            seconds.append(time.process_time() - began)
            errors, share = _errors(speech.references, texts), f"{seconds[-1] / seconds[0]:.3f}"
            rows.append((f"{family}: {label}", errors, seconds[-1], share))
    print_table(f"The cost of {speech}", ["Second pass", "Errors", "CPU s", "Of the peer's"], rows)

    sentences = [text.lower() for text in speech.references.values()]
    gaps = np.abs(log_probs(model, sentences) - peer.log_probs(sentences))
    row = ("Nats", f"{gaps.mean():.5f}", f"{gaps.max():.5f}")
    print_table("A sentence's score, against transformers'", ["Difference", "Mean", "Most"], [row])


def _first_passes(arguments: argparse.Namespace, speech: Speech) -> Sets:
    if arguments.lattices:
        folders = {folder.name: folder for folder in arguments.lattices}
    else:
        shop = Workshop(arguments.work, arguments.quick)
        folders = {
            family: shop.decode(speech, shop.word_model(3), *FAMILIES[family]).folder
            for family in arguments.families[: 1 if arguments.quick else None]
        }
    return {
        family: {key: path for key, path in find_lattices(folder).items() if key in speech.files}
        for family, folder in folders.items()
    }


def _first_pass(lattice: Lattice) -> str:
    return lattice.best().text


def _second_pass(model: Any, **settings: Any) -> System:
    neural = NeuralSettings(**settings)
    return lambda lattice: rescore_lattice(lattice, model, neural=neural).best().text


def _texts(system: System, lattices: Mapping[str, Lattice]) -> dict[str, str]:
    return {key: system(lattice) for key, lattice in lattices.items()}


def _errors(references: Mapping[str, str], texts: Mapping[str, str]) -> int:
    return word_errors(references, texts, skip_missing=True).errors


if __name__ == "__main__":
    main()
