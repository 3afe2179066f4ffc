"""Reading ARPA files, as the many toolkits write them. A word is kept character for character."""

import math
import re

import numpy as np

from _lextree.errors import InputError, StrPath, log
from _lextree.progress import progress
from lexicon.text_file import clean, read_chunks
from lexicon.vocabulary import END_ID, SPECIAL_WORDS, Vocabulary
from lm.formats.decimals import parse_decimals
from lm.ngram.backoff import BackoffModel
from lm.ngram.tables import Table, trie_from_tables
from lm.ngram.trie import LOG10_ZERO, MAX_ORDER
from lm.text.fields import WHITE_SPACE, Fields, WordIndex, split_fields
from lm.text.spelling import our_spelling

# Some toolkits round a probability of 1 to a little more.
_LARGEST_LOG_PROB = 0.01
_LARGEST_BACKOFF = 1000.0
_COUNT = re.compile(r"ngram\s+([0-9]{1,3})\s*=\s*([0-9]{1,12})", re.IGNORECASE)
_SECTION = re.compile(r"\\([0-9]{1,3})-grams:")


def read_arpa(path: StrPath, encoding: str | None = None) -> BackoffModel:
    """Read a plain or compressed file. A broken one is refused with its line number."""
    parser = _Parser(path)
    with progress("reading", unit=" lines") as advance:
        for block in read_chunks(path, encoding=encoding, exact=True):
            advance(parser.feed(split_fields(block, WHITE_SPACE)))
    vocabulary, tables = parser.finish()
    if END_ID not in tables[0].words:
        log.warning("%s: the model has no </s>, so it lets no sentence end", path)
    return BackoffModel(vocabulary, trie_from_tables(tables, len(vocabulary)))


class _Parser:
    """Reads headings a line at a time, and the n-grams between them in bulk."""

    def __init__(self, path: StrPath) -> None:
        self._path = path
        self._lines_before = 0  # the block in hand
        self._began = self._ended = False
        self._declared: list[int] = []
        self._tables: list[Table] = []
        self._order = 0  # of the section in hand
        self._pieces: list[Table] = []
        self._ids = {word: index for index, word in enumerate(SPECIAL_WORDS)}
        self._index = WordIndex(self._resolve)

    def feed(self, fields: Fields) -> int:
        """Take the next block, and count its lines."""
        lines = np.flatnonzero(np.diff(fields.line_starts))
        while len(lines) and not self._order:
            self._read_header(_text(fields, lines[0]), lines[0])
            lines = lines[1:]
        initials = np.frombuffer(fields.block, np.uint8)[fields.spans[fields.line_starts[lines], 0]]
        start = 0
        for heading in [*np.flatnonzero(initials == ord("\\")).tolist(), len(lines)]:
            if not self._ended and heading > start:
                self._pieces.append(self._read_ngrams(fields, lines[start:heading]))
            if not self._ended and heading < len(lines):
                self._read_heading(_text(fields, lines[heading]), lines[heading])
            start = heading + 1
        self._lines_before += len(fields.line_starts) - 1
        return len(fields.line_starts) - 1

    def finish(self) -> tuple[Vocabulary, list[Table]]:
        if not self._began:
            raise InputError("not a language model: it has no \\data\\ line", self._path)
        if not self._ended:
            raise self._error("the file is cut off: it ends before \\end\\", -1)
        return Vocabulary(self._ids), self._tables

    def _read_header(self, text: str, line: int) -> None:
        if not text:  # only invisible characters
            return
        if not self._began:
            if text in ("iARPA", "qARPA"):
                raise self._error(f"this is IRSTLM's {text} format, which is not ARPA", line)
            self._began = text == "\\data\\"
        elif count := _COUNT.fullmatch(text):
            if int(count[1]) != len(self._declared) + 1:
                raise self._error(f"expected the count of {len(self._declared) + 1}-grams", line)
            if int(count[1]) > MAX_ORDER:
                raise self._error(f"the order is above the limit of {MAX_ORDER}", line)
            self._declared.append(int(count[2]))
        elif not self._declared:
            raise self._error("expected a count, as in 'ngram 1=5000'", line)
        elif text != "\\1-grams:":
            raise self._error("expected a count or \\1-grams:", line)
        elif not self._declared[0]:
            raise self._error("the model has no words", line)
        else:
            self._order = 1

    def _read_heading(self, text: str, line: int) -> None:
        self._ended = text == "\\end\\"
        if self._ended:
            following = len(self._declared) + 1
        elif (section := _SECTION.fullmatch(text)) is None:
            raise self._error(f"{text[:40]} is neither an n-gram nor a heading", line)
        elif not self._order < (following := int(section[1])) <= len(self._declared):
            raise self._error(f"{text} is out of place, or has no count in the header", line)
        # An empty section may have no heading.
        while self._order < following:
            self._close_section(line)

    def _close_section(self, line: int) -> None:
        found, declared = sum(len(p.words) for p in self._pieces), self._declared[self._order - 1]
        if found != declared:
            cause = f"the header declares {declared} {self._order}-grams, but there are {found}"
            raise self._error(cause, line)
        empty = Table(np.empty((0, self._order), np.int32), *np.empty((2, 0), np.float32))
        self._tables.append(Table(*map(np.concatenate, zip(empty, *self._pieces, strict=True))))
        self._pieces = []
        self._order += 1

    def _read_ngrams(self, fields: Fields, lines: np.ndarray) -> Table:
        order, first = self._order, fields.line_starts[lines]
        extra = fields.line_starts[lines + 1] - first - 1 - order
        layout = f"expected a log probability, {order} word(s) and perhaps a backoff weight"
        self._require((extra == 0) | (extra == 1), lines, layout)
        log_probs = parse_decimals(fields, first)
        self._require(log_probs <= _LARGEST_LOG_PROB, lines, "no log probability starts the line")
        backoffs, weighted = np.zeros(len(lines)), np.flatnonzero(extra)
        backoffs[weighted] = parse_decimals(fields, first[weighted] + 1 + order)
        self._require(backoffs < _LARGEST_BACKOFF, lines, layout)
        columns = (first[:, None] + np.arange(1, order + 1)).ravel()
        words = self._index.ids(fields, columns)
        if words.min() < 0:
            stranger = int(np.argmax(words < 0))
            cause = f"the word {fields.text(columns[stranger])!r} is not among the unigrams"
            raise self._error(cause, lines[stranger // order])
        return Table(words.reshape(-1, order), _nats(np.minimum(log_probs, 0)), _nats(backoffs))

    def _resolve(self, word: str) -> int:
        if self._order == 1:
            return self._ids.setdefault(our_spelling(word), len(self._ids))
        return self._ids.get(our_spelling(word), -1)

    def _require(self, is_good: np.ndarray, lines: np.ndarray, cause: str) -> None:
        if not is_good.all():
            raise self._error(cause, lines[np.argmin(is_good)])

    def _error(self, cause: str, line: int) -> InputError:
        return InputError(cause, self._path, self._lines_before + int(line) + 1)


def _text(fields: Fields, line: int) -> str:
    first, end = fields.line_starts[line : line + 2]
    return clean(fields.block[fields.spans[first, 0] : fields.spans[end - 1, 1]].decode()).strip()


def _nats(logs: np.ndarray) -> np.ndarray:
    logs[logs <= LOG10_ZERO] = -np.inf
    return (logs * math.log(10)).astype(np.float32)
