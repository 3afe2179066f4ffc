"""What the toolkits mean by their labels: the blank, the word boundary, word pieces."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from numbers import Integral

from _lextree.errors import InputError, examples

# The first pattern that any label fits names the blank.
_BLANKS = ("", r"[<\[]_?(ctc_?)?(blank|blk|b|eps|epsilon)[>\]]|ϵ", r"[<\[]pad[>\]]", "_")
_BOUNDARIES = (" ", "|", "<space>", "<SPACE>", "[SPACE]", "<sp>")
_SPECIAL = re.compile(r"<.+>|\[.+\]|▁?⁇▁?")
# Thai, Lao, Tibetan, Myanmar, Khmer, kana and Han.
_UNSPACED = re.compile(
    "[\u0e00-\u109f\u1780-\u17ff\u3005-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]"
)


class Place(IntEnum):
    """Where a label stands in a word."""

    INSIDE = 0  # it carries on the word before it, if there is one
    FIRST = 1  # it ends the word before it
    ANYWHERE = 2  # it may do either, as in scripts without spaces


def find_blank(labels: Sequence[str], given: int | str | None) -> tuple[tuple[str, ...], int]:
    """The labels with the blank among them, and its index. One that is left out comes last."""
    if isinstance(given, str):
        return tuple(labels), _index_of(labels, given, "blank")
    named: list[str] = []
    for pattern in map(re.compile, _BLANKS):
        named = named or [label for label in labels if pattern.fullmatch(label.lower())]
    if given is None:
        if len(set(named)) > 1:
            raise InputError(f"the blank could be any of {_quoted(named)}: say which with blank=")
        if named or labels[0] == "-":  # as in torchaudio
            return tuple(labels), labels.index(named[0]) if named else 0
        given = len(labels)
    if not isinstance(given, Integral) or not -len(labels) <= given <= len(labels):
        raise InputError(f"blank must be a label or an index up to {len(labels)}, not {given!r}")
    if given == len(labels) or (not named and _is_needed(labels[given])):
        index = int(given) % (len(labels) + 1)
        return (*labels[:index], "", *labels[index:]), index
    return tuple(labels), int(given) % len(labels)


def find_boundary(labels: Sequence[str], blank: int, given: int | str | None) -> int | None:
    """The index of the label that stands between words, if there is one."""
    if isinstance(given, str):
        given = _index_of(labels, given, "boundary")
    if given is not None:
        if not isinstance(given, Integral) or not 0 <= given < len(labels) or given == blank:
            raise InputError(f"boundary must be a label other than the blank, not {given!r}")
        return int(given)
    names = ("▁", " ") if piece_style(labels) else (*_BOUNDARIES, "▁")
    found = [name for name in names if name in labels and name != labels[blank]]
    if len(found) > 1:
        raise InputError(f"words could be parted by {_quoted(found)}: say which with boundary=")
    return labels.index(found[0]) if found else None


def piece_style(labels: Sequence[str]) -> str:
    """`▁` if a mark begins words, `##` if one continues them, and "" for plain letters."""
    opening = sum(len(label) > 1 and label[0] in "▁ " for label in labels)
    continuing = sum(label.startswith("##") and bool(label.strip("#")) for label in labels)
    return "##" if continuing > opening else "▁" if opening else ""


def read_label(label: str, style: str, *, has_boundary: bool) -> tuple[str, Place]:
    """The letters that a label writes, and its place. A special token writes none."""
    if not label or _SPECIAL.fullmatch(label):
        return "", Place.FIRST if label.startswith("▁") else Place.INSIDE
    letters = unicodedata.normalize("NFC", "".join(label.replace("▁", " ").split()))
    if style == "##" and label.startswith("##"):
        return letters[2:], Place.INSIDE
    if label[0] in "▁ ":
        return letters, Place.FIRST
    if _UNSPACED.match(label) or not (style or has_boundary):
        return letters, Place.ANYWHERE
    return letters, Place.FIRST if style == "##" else Place.INSIDE


def _is_needed(label: str) -> bool:
    """Whether words are written with `label`, so that it cannot be the blank."""
    return label in (*_BOUNDARIES, "'") or label.lstrip("▁#").isalnum()


def _index_of(labels: Sequence[str], label: str, role: str) -> int:
    if label not in labels:
        raise InputError(f"the {role} {label!r} is not among the labels: {_quoted(labels)}")
    return labels.index(label)


def _quoted(labels: Sequence[str]) -> str:
    return examples([repr(label) for label in labels])
