"""What the reader of each format takes and gives."""

import html
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, StrPath
from lexicon.text_file import clean, read_blocks

_SENTENCE_MARKS = {"<s>", "</s>", "<sil>"}
_PACKED = re.compile(r"\.(?:gz|xz|bz2)$", re.IGNORECASE)
#: What was copied along from Markdown, and Excel's hint at the delimiter.
_WRAPPING = re.compile(r"^```\w* *$|\Asep=.$", re.MULTILINE)
#: The most lines that are looked at to tell a file's format.
_SAMPLE_LINES = 1000


class Entry(NamedTuple):
    """One transcript, and the line that it starts on."""

    line: int
    id: str
    text: str
    #: The recording, if the file names it, and the part of it that is meant.
    audio: str = ""
    times: tuple[float, float] | None = None
    #: The file gives no id, so `id` is the name of the file.
    is_nameless: bool = False


class Source:
    """The lines of a transcript file."""

    def __init__(self, path: StrPath, encoding: str | None) -> None:
        self.path = path
        text = "".join(read_blocks(path, encoding=encoding))
        self.raw_lines = _WRAPPING.sub("", text).split("\n")[:-1]
        name = Path(_PACKED.sub("", clean(Path(path).name)))
        self.stem, self.suffix = name.stem, name.suffix.lower()

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """Numbered and stripped, without blank lines and NIST's comments."""
        numbered = enumerate(map(str.strip, self.raw_lines), 1)
        return [(number, line) for number, line in numbered if line and line[:2] != ";;"]

    @property
    def sample(self) -> list[str]:
        """The first of `lines`."""
        return [line for _, line in self.lines[:_SAMPLE_LINES]]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether over half of the lines pass."""
        return 2 * sum(bool(test(line)) for line in self.sample) > len(self.sample)

    def whole(self, text: str) -> list[Entry]:
        """`text`, as all that the file says about the recording of its name."""
        return [Entry(1, self.stem, text, is_nameless=True)]

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names the file."""
        return InputError(cause, self.path, line)


def unescaped(text: str) -> str:
    """With characters in place of HTML's entities. `R&D` and `&copy` stay as they are."""
    return re.sub(r"&#?\w{1,20};", lambda entity: html.unescape(entity[0]), text)


def tidy(text: str) -> str:
    """With single spaces, and without the marks of a sentence's ends and of silence."""
    return " ".join(word for word in text.split() if word.lower() not in _SENTENCE_MARKS)
