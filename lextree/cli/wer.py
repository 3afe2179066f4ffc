"""`lextree wer`."""

import argparse
import json

from decoder.wer import Comparison, ErrorReport, compare_systems, format_alignment, word_errors
from lexicon.references import read_references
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
    add_text_options(parser)


def run(arguments: argparse.Namespace) -> int:
    paths = filter(None, (arguments.hypothesis, arguments.second))
    references = read_references(arguments.reference, encoding=arguments.encoding)
    systems = [read_references(path, encoding=arguments.encoding) for path in paths]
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
