"""Telling the user what did not match."""

from itertools import groupby

from _lextree.errors import examples
from decoder.alignment.results import Alignment

#: A cough or two is not worth a notice.
_NOTICEABLE_SECONDS = 1.0
#: The mean confidence of words that fit only because they had to.
_POOR_CONFIDENCE = 0.6
_QUOTED_WORDS = 4


def describe_mismatch(alignment: Alignment) -> str:
    """One line that sums it up, or nothing if the transcript fits."""
    words = [word for word in alignment.written if word.label]
    placed = [word.confidence for word in words if word.spoken]
    clauses = []
    if len(placed) < len(words):
        runs = groupby(words, lambda word: not word.spoken)
        unspoken = [[word.written for word in run] for is_unspoken, run in runs if is_unspoken]
        longest = examples([_quoted(run) for run in sorted(unspoken, key=len, reverse=True)], 3)
        count = f"{len(words) - len(placed):,} of {len(words):,}"
        clauses.append(f"written words that were not spoken: {count} ({longest})")
    spans = sorted(alignment.untranscribed, key=lambda span: span[0] - span[1])
    if (seconds := sum(end - start for start, end in spans)) >= _NOTICEABLE_SECONDS:
        longest = examples([f"{_clock(start)} to {_clock(end)}" for start, end in spans], 3)
        clauses.append(f"sound that the transcript lacks: {seconds:,.1f} s ({longest})")
    if placed and (confidence := sum(placed) / len(placed)) < _POOR_CONFIDENCE:
        clauses.append(
            f"the words fit poorly (mean confidence {confidence:.2f}), "
            "so the transcript may be wrong"
        )
    return "; ".join(clauses)


def _quoted(words: list[str]) -> str:
    return '"' + " ".join(words[:_QUOTED_WORDS]) + (' ..."' if len(words) > _QUOTED_WORDS else '"')


def _clock(time: float) -> str:
    minutes, seconds = divmod(round(time), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}".removeprefix("0:")
