"""HTK's label files and master label files, and TIMIT's `.wrd`: a word a line."""

import re
from collections.abc import Iterable

from lexicon.transcripts.entries import Entry, Source, tidy
from lexicon.transcripts.ids import stem

#: Times are whole numbers: units of 100 ns, or samples. A score may follow the word.
_TIMED = re.compile(r"(\d{1,18})\s+(\d{1,18})\s+(\S+)(?:\s+-?[\d.]+)?")
_PAUSES = {"sil", "sp", "!sent_start", "!sent_end", "sent-start", "sent-end", "!enter", "!exit"}


def read_labels(source: Source) -> list[Entry] | None:
    """Lines of `start end word`, about one recording. None for a file of another form."""
    rows = [match for match in map(_TIMED.fullmatch, source.sample) if match]
    if len(rows) < max(len(source.sample), 2):
        return None
    starts, ends = ([int(row[field]) for row in rows] for field in (1, 2))
    # Otherwise they are numbered sentences that happen to open with a number.
    if any(start > end for start, end in zip(starts, ends, strict=True)):
        return None
    if starts != sorted(starts) or ends != sorted(ends) or starts[-1] < max(ends[0], 1000):
        return None
    return source.whole(_words(source.lines, source))


def read_master_labels(source: Source) -> list[Entry] | None:
    """After `#!MLF!#`: a quoted file name, its labels and a full stop, again and again."""
    if source.sample[:1] != ["#!MLF!#"]:
        return None
    entries = []
    block: list[tuple[int, str]] = []
    for number, line in source.lines:
        if line == "." and block:
            first, name = block[0]
            if not re.fullmatch(r'"[^"]+"', name):
                raise source.error('expected a file name in quotes, as in "*/a1.lab"', first)
            name = re.sub(r"\.(?:lab|rec)$", "", stem(name.strip('"')))
            entries.append(Entry(first, name, _words(block[1:], source)))
            block = []
        elif line != "#!MLF!#":
            block.append((number, line))
    if block:
        raise source.error("these labels do not end in a line with a full stop", block[0][0])
    return entries


def _words(lines: Iterable[tuple[int, str]], source: Source) -> str:
    words = []
    for number, line in lines:
        if line == "///":  # the others of an N-best list
            break
        if not (timed := _TIMED.fullmatch(line)) and len(line.split()) > 1:
            raise source.error("expected one word, or a start, an end and a word", number)
        words.append((timed[3] if timed else line).strip('"').replace("\\'", "'"))
    return tidy(" ".join(word for word in words if word.lower() not in _PAUSES))
