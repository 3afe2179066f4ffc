"""Word error rates, and whether two systems really differ."""

from decoder.wer.alignment import WordPair, align_words, format_alignment
from decoder.wer.report import ErrorReport, word_errors
from decoder.wer.significance import Comparison, compare_systems

__all__ = [
    "Comparison",
    "ErrorReport",
    "WordPair",
    "align_words",
    "compare_systems",
    "format_alignment",
    "word_errors",
]
