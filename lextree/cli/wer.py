"""`lextree wer`."""

import argparse
import json

from decoder.wer import Comparison, ErrorReport, compare_systems, format_alignment, word_errors
from lexicon.references import read_for_scoring
from lextree.cli.text_options import add_text_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", metavar="REF", help="the true transcripts: a file or folder")
    parser.add_argument("hypothesis", metavar="HYP", help="a system's transcripts; - for stdin")
    parser.add_argument("second", metavar="HYP2", nargs="?", help="another system's, to compare")
    parser.add_argument("--alignments", action="store_true", help="show each utterance's errors")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--skip-missing",
        action="store_true",
        help="leave out references with no hypothesis, rather than count their words as deleted",
    )
    parser.add_argument(
        "--ids",
        action=argparse.BooleanOptionalAction,
        help="whether lines of plain text start with an id (found by comparing the files)",
    )
    add_text_options(parser)


def run(arguments: argparse.Namespace) -> int:
    paths = list(filter(None, (arguments.hypothesis, arguments.second)))
    references, *systems = read_for_scoring(
        arguments.reference, paths, encoding=arguments.encoding, ids=arguments.ids
    )
    options = {"verbatim": arguments.verbatim, "skip_missing": arguments.skip_missing}
    result: ErrorReport | Comparison
    if len(systems) == 2:
        result = compare_systems(references, *systems, **options)
    else:
        result = word_errors(references, *systems, **options)
    if arguments.json:
        print(json.dumps(result.as_dict(alignments=arguments.alignments), ensure_ascii=False))
        return 0
    if arguments.alignments:
        reports = [result.first, result.second] if isinstance(result, Comparison) else [result]
        for name in reports[0].alignments:
            print(name, *(format_alignment(each.alignments[name]) for each in reports), sep="\n")
    print(result.summary())
    return 0
