"""`lextree rescore`."""

import argparse
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from _lextree.errors import InputError
from decoder.lattice import (
    NeuralSettings,
    Tuning,
    find_lattices,
    rescore_files,
    tune_weights,
    write_lattice,
)
from decoder.lattice.rescoring import MAX_LINKS
from decoder.output.formats import (
    CONFIDENCE_FORMATS,
    NBEST_FORMATS,
    SUBTITLE_FORMATS,
    format_transcript,
)
from decoder.wer import word_errors
from lexicon.references import references_for
from lextree.cli.decode_options import add_format_option, at_least, print_result
from lextree.cli.text_options import add_text_options
from lm import LanguageModel, Mixture, load_model
from lm.neural.trees import is_neural

_LATTICE_FORMATS = {"slf": ".slf", "slf.gz": ".slf.gz", "fst": ".fst.txt", "dot": ".dot"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lattices", metavar="LATTICES", nargs="+", help="SLF files or folders")
    parser.add_argument(
        "--lm",
        action="append",
        default=[],
        help="a language model, 'default', or a Hugging Face name such as openai-community/gpt2; "
        "repeat it to mix; omit it to keep the files' scores",
    )

    add = parser.add_argument_group(
        "weights", "--ref searches those that are not given"
    ).add_argument
    add("--language-weight", type=float, metavar="X", help="in place of the lattice's")
    add("--insertion-penalty", type=float, metavar="X", help="in place of the lattice's, in nats")
    add("--weights", type=float, nargs="+", metavar="W", help="of the models in the mixture")
    add("--ref", metavar="REF", help="the true transcripts: tune, and report WER and the oracle")
    add("--no-tune", action="store_true", help="with --ref, only report")

    add, usual = parser.add_argument_group("neural language models").add_argument, NeuralSettings()
    add("--prompt", metavar="TEXT", help="what it reads first, such as a line about the topic")
    add("--budget", type=float, metavar="N", help=f"its states for each word ({usual.budget:g})")
    add(
        "--neural-weight",
        type=float,
        metavar="X",
        help=f"its share beside the lattice's scores, 0 to 1 ({usual.weight:g})",
    )
    add(
        "--context-words",
        type=at_least(0),
        metavar="N",
        help=f"how many earlier words of the recording it reads ({usual.context_words})",
    )

    results = parser.add_argument_group("results")
    add_format_option(results)
    add = results.add_argument
    add("--nbest", type=at_least(1), default=0, metavar="N", help="the N best sentences")
    add("--consensus", action="store_true", help="choose the words with the fewest likely errors")
    add("--lattice-dir", type=Path, metavar="DIR", help="write the rescored lattices there")
    add("--lattice-format", choices=_LATTICE_FORMATS, default="slf", help="of those (slf)")
    add("--lattice-beam", type=float, default=math.inf, metavar="X", help="prune those, in nats")

    parser.add_argument(
        "--max-links",
        type=at_least(1),
        default=MAX_LINKS,
        metavar="N",
        help=f"prune a lattice that would expand past this size ({MAX_LINKS:,})",
    )
    parser.add_argument(
        "-j", "--jobs", type=at_least(1), default=1, metavar="N", help="worker processes (1)"
    )
    add_text_options(parser)


def run(arguments: argparse.Namespace) -> int:
    files = find_lattices(arguments.lattices)
    _check(arguments, files)
    neural = NeuralSettings(**_neural_options(arguments))
    model = _load(arguments)
    if _neural_options(arguments) and not is_neural(model):
        raise InputError(
            "--prompt, --budget, --neural-weight and --context-words need a neural language model"
        )
    language_weight, penalty = arguments.language_weight, arguments.insertion_penalty
    references, tuning, usable = {}, None, files
    if arguments.ref:
        references = references_for(files.items(), arguments.ref, encoding=arguments.encoding)
        tuning = _tune(arguments, model, neural, references)
        usable = {name: path for name, path in files.items() if name not in tuning.refused}
    if tuning and not arguments.no_tune:
        language_weight, penalty, mixture = tuning.best()
        chosen = f"--language-weight {language_weight:g} --insertion-penalty {penalty:g}"
        if is_neural(model):
            neural = replace(neural, weight=mixture[1])
            chosen += f" --neural-weight {neural.weight:.3g}"
        elif isinstance(model, Mixture):
            model = Mixture(model.models, mixture)
            chosen += " --weights " + " ".join(f"{share:.3g}" for share in mixture)
        print(f"best of {len(tuning.settings):,} settings: {chosen}", file=sys.stderr)

    texts = {}
    for transcript in rescore_files(
        usable.values(),
        model,
        language_weight=language_weight,
        insertion_penalty=penalty,
        lattice=arguments.lattice_dir is not None,
        nbest=arguments.nbest,
        confidence=arguments.format in CONFIDENCE_FORMATS,
        consensus=arguments.consensus,
        max_links=arguments.max_links,
        neural=neural,
        encoding=arguments.encoding,
        jobs=arguments.jobs,
    ):
        if transcript.lattice is not None:
            pruned = transcript.lattice.prune(arguments.lattice_beam)
            write_lattice(pruned, _target(arguments, transcript.id))
        print_result(format_transcript(transcript, arguments.format))
        texts[transcript.id] = transcript.text
    if tuning and texts:
        report = word_errors(references, texts, verbatim=arguments.verbatim, skip_missing=True)
        print(tuning.summary(), report.summary(), sep="\n", file=sys.stderr)
    return 0 if len(texts) == len(files) else 1


def _check(arguments: argparse.Namespace, files: dict[str, Path]) -> None:
    if arguments.nbest and arguments.format not in NBEST_FORMATS:
        raise InputError(f"--nbest needs one of the formats {', '.join(NBEST_FORMATS)}")
    if arguments.format in SUBTITLE_FORMATS and len(files) > 1:
        raise InputError(f"{arguments.format} holds one recording: give one lattice")
    if not arguments.lattice_beam >= 0:
        raise InputError("--lattice-beam must be 0 or more")
    if arguments.lattice_dir is not None:
        for name, path in files.items():
            if _target(arguments, name).resolve() == path.resolve():
                raise InputError("--lattice-dir would overwrite this lattice", path)
        arguments.lattice_dir.mkdir(parents=True, exist_ok=True)


def _neural_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    options = {
        "prompt": arguments.prompt,
        "budget": arguments.budget,
        "weight": arguments.neural_weight,
        "context_words": arguments.context_words,
    }
    return {name: value for name, value in options.items() if value is not None}


def _target(arguments: argparse.Namespace, name: str) -> Path:
    return arguments.lattice_dir / (name + _LATTICE_FORMATS[arguments.lattice_format])


def _load(arguments: argparse.Namespace) -> LanguageModel | None:
    models = [load_model(name, encoding=arguments.encoding) for name in arguments.lm]
    if len(models) > 1:
        return Mixture(models, arguments.weights or [1.0] * len(models))
    model = models[0] if models else None
    if arguments.weights is None:
        return model
    if not isinstance(model, Mixture):
        raise InputError("--weights needs a mixture: repeat --lm, or name a mixed model")
    return Mixture(model.models, arguments.weights)


def _tune(
    arguments: argparse.Namespace,
    model: LanguageModel | None,
    neural: NeuralSettings,
    references: dict[str, str],
) -> Tuning:
    def fixed(value: float | None) -> list[float] | None:
        return None if value is None else [value]

    shares = arguments.weights
    if is_neural(model):  # the weights inside a mixture stay, and its share is searched
        shares = None if arguments.neural_weight is None else [1 - neural.weight, neural.weight]
    return tune_weights(
        arguments.lattices,
        None if arguments.no_tune else model,
        references,
        language_weights=fixed(arguments.language_weight),
        insertion_penalties=fixed(arguments.insertion_penalty),
        mixture_weights=[shares] if shares and not arguments.no_tune else None,
        max_links=arguments.max_links,
        neural=neural,
        encoding=arguments.encoding,
        verbatim=arguments.verbatim,
        jobs=arguments.jobs,
    )
