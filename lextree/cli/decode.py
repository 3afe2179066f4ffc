"""`decode-wav`."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from _lextree.errors import InputError, log
from acoustic.audio import Audio, Recording, find_recordings
from decoder import Recognizer, Weights
from decoder.batch import Batch, Result
from decoder.output.formats import (
    CONFIDENCE_FORMATS,
    SUBTITLE_FORMATS,
    check_format,
    format_transcript,
)
from decoder.recognition.hmm import SEARCHES
from decoder.tree import PRESETS
from lextree.cli import decode_options as options
from lextree.cli import live_input, stack_options
from lextree.cli.text_options import add_text_options

_BEAM_HELP = {
    "beam": "drop paths this far below the best",
    "word_beam": "the same, for paths at a word's end",
    "context_beam": "the same, among the word histories at one node",
    "max_active": "the most HMMs that survive a frame",
    "max_contexts": "the most word histories at one node",
    "lattice_beam": "keep lattice links this close to the best path",
    "label_beam": "neural models: try no label this far below certainty",
    "max_labels": "neural models: the most labels that are tried in a frame",
}


_NEEDS = {"reject": "grammar", "prompt": "rescore", "budget": "rescore"}
_NOT_WITH_A_GRAMMAR = ("lm", "rescore", "consensus", "adapt", "transform")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s AUDIO... [options]"
    live_input.add_input_arguments(parser)
    _add_models(parser)
    _add_results(parser)
    options.add_audio_options(parser)
    _add_adaptation(parser)
    options.add_job_options(parser)
    options.add_weight_options(parser)
    _add_search(parser)
    stack_options.add_arguments(parser)
    add_text_options(parser)


def run(arguments: argparse.Namespace) -> int:
    check_format(arguments.format, arguments.nbest)
    _check_combination(arguments)
    if live := live_input.live_name(arguments):
        from lextree.cli import decode_live

        decode_live.run(partial(_recognizer, arguments), live, arguments)
        return 0

    # All that can be refused is refused before the models load.
    recordings = find_recordings(arguments.audio)
    if arguments.format in SUBTITLE_FORMATS and len(recordings) > 1 and not arguments.out_dir:
        raise InputError(f"{arguments.format} holds one recording: for several, give --out-dir")
    references = _references(arguments, recordings)

    texts, failed = {}, False
    for result in _batch(arguments).run(recordings):
        _show(result, arguments)
        failed |= result.error is not None
        if references and result.text is not None:
            texts[result.id] = _hypothesis(result, arguments.channel)
    if references and texts:
        from decoder.wer import word_errors

        report = word_errors(references, texts, verbatim=arguments.verbatim, skip_missing=True)
        print(report.summary(), file=sys.stderr)
    return int(failed)


def _check_combination(arguments: argparse.Namespace) -> None:
    for name, needed in _NEEDS.items():
        if getattr(arguments, name) is not None and not getattr(arguments, needed):
            raise InputError(f"{options.flag(name)} is of use only with {options.flag(needed)}")
    for name in _NOT_WITH_A_GRAMMAR if arguments.grammar else ():
        if getattr(arguments, name):
            raise InputError(f"{options.flag(name)} cannot go with --grammar")


def _rescorer(arguments: argparse.Namespace) -> Any:
    if not arguments.rescore:
        return None
    from decoder.rescoring import Rescorer

    settings = {"prompt": arguments.prompt or "", "budget": arguments.budget}
    return Rescorer(arguments.rescore, encoding=arguments.encoding, **settings)


def _recognizer(arguments: argparse.Namespace) -> Recognizer:
    return Recognizer(
        lm=arguments.lm,
        dictionary=arguments.dict,
        model=arguments.model,
        language=arguments.language,
        exact_scores=arguments.exact_scores,
        grammar=arguments.grammar,
        reject=arguments.reject,
        rescore=_rescorer(arguments),
        closed_vocabulary=arguments.closed_vocabulary,
        words=arguments.words,
        guess_pronunciations=not arguments.no_guess,
        search=arguments.search,
        preset=arguments.preset,
        weights=_given([field.name for field in fields(Weights)], arguments),
        beams=_given(_BEAM_HELP, arguments),
        stack=stack_options.settings(arguments),
        encoding=arguments.encoding,
    )


def _given(names: Iterable[str], arguments: argparse.Namespace) -> dict[str, Any] | None:
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None} or None


def _batch(arguments: argparse.Namespace) -> Batch:
    return Batch(
        _recognizer(arguments),
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        open_audio=partial(Audio, **options.audio_options(arguments)),
        out_dir=arguments.out_dir,
        format=arguments.format,
        lattice_dir=arguments.lattice_dir,
        nbest=arguments.nbest,
        confidence=arguments.format in CONFIDENCE_FORMATS,
        consensus=arguments.consensus,
        adapt=arguments.adapt,
        utt2spk=arguments.utt2spk,
        save_transforms=arguments.save_transforms,
        transform=arguments.transform,
        encoding=arguments.encoding,
    )


def _references(
    arguments: argparse.Namespace, recordings: Sequence[Recording]
) -> dict[str, str] | None:
    if arguments.ref is None:
        return None
    from lexicon.references import references_for

    return references_for(recordings, arguments.ref, encoding=arguments.encoding)


def _hypothesis(result: Result, channel: int | None) -> str:
    """With its times if they are known, by which an STM file's segments are scored."""
    from lexicon.transcripts import TimedText

    if result.transcript is None:
        return result.text or ""
    words = [(word.start, word.end, word.word) for word in result.transcript.words]
    return (
        TimedText.of_words(words)
        if channel is None
        else TimedText.of_words(words, channel=str(channel + 1))
    )


def _show(result: Result, arguments: argparse.Namespace) -> None:
    if result.error is not None:
        log.error("%s", result.error)
    elif result.transcript is not None and not arguments.out_dir:
        # As in grep, the lines of a file that was named alone need no label.
        alone = len(arguments.audio) == 1 and Path(arguments.audio[0]) == result.path
        label = "" if alone and arguments.format == "text" else result.id
        shown = replace(result.transcript, id=label)
        options.print_result(format_transcript(shown, arguments.format))


def _add_models(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("models (US English by default)").add_argument
    add("--model", metavar="NAME|DIR", help="a Sphinx folder, or a neural model such as wav2vec2")
    add("--language", metavar="CODE", help="the adapter of a multilingual neural model")
    add("--lm", metavar="LM", help="a language model: ARPA, KenLM, Sphinx or lextree's; or none")
    add("--dict", metavar="DICT", help="a pronouncing dictionary")
    add("--words", metavar="FILE", help="names, terms and phrases to add, one a line")
    add("--closed-vocabulary", action="store_true", help="spell no word that the LM lacks")
    add("--no-guess", action="store_true", help="turn letter-to-sound off")

    add = parser.add_argument_group("commands").add_argument
    add("--grammar", metavar="FILE", help="hear only its sentences: JSGF, FSG or a phrase a line")
    add("--reject", type=float, metavar="X", help="0 to 1: how readily other speech is rejected")

    add = parser.add_argument_group("second pass").add_argument
    add("--rescore", action="append", metavar="LM", help="any language model, such as GPT-2")
    add("--prompt", metavar="TEXT", help="tells a neural language model the topic")
    add("--budget", type=float, metavar="N", help="a neural language model's states for each word")


def _add_results(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("results")
    options.add_format_option(group)
    add = group.add_argument
    add("--out-dir", metavar="DIR", help="write one result a file, and skip those that are done")
    add("--ref", metavar="REF", help="the true transcripts, for a WER summary")
    add("--nbest", type=options.at_least(1), default=0, metavar="N", help="the N best sentences")
    add("--consensus", action="store_true", help="choose the words with the fewest likely errors")
    add("--lattice-dir", metavar="DIR", help="write each file's lattice as ID.slf")


def _add_adaptation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("speaker adaptation").add_argument
    add("--adapt", action="store_true", help="fit each speaker, and decode a second time")
    add("--utt2spk", metavar="FILE", help="'id speaker' lines; without it, a folder is a speaker")
    add("--save-transforms", metavar="DIR", help="keep the speakers' transforms")
    add("--transform", metavar="PATH", help="use one saved transform, or a folder of them")


def _add_search(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "search (beams are in nats; the defaults shown are the HMM model's, with your own --lm)"
    ).add_argument
    add("--search", choices=SEARCHES, default="tree", help="which search to run (tree)")
    add("--preset", choices=PRESETS, default="default", help="sets all the beams below")
    add("--exact-scores", action="store_true", help="score every Gaussian, which is slower")
    for name, text in _BEAM_HELP.items():
        default, counts = getattr(PRESETS["default"], name, None), name.startswith("max_")
        add(
            options.flag(name),
            type=int if counts else float,
            metavar="N" if counts else "X",
            help=text if default is None else f"{text} ({default:g})",
        )
