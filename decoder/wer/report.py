"""Word errors, summed over a corpus."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from _lextree.errors import InputError, examples, log
from decoder.wer.alignment import WordPair, align_words
from lexicon.text import is_english, tokenize

_NOT_SPOKEN = {"<s>", "</s>", "<sil>", "[noise]", "[speech]", "[laughter]", "[vocalized-noise]"}


@dataclass(frozen=True)
class ErrorReport:
    """One system's errors against the references."""

    words: int  # in the references
    substitutions: int
    deletions: int
    insertions: int
    alignments: Mapping[str, Sequence[WordPair]] = field(repr=False)
    missing: tuple[str, ...] = ()  # ids with no hypothesis
    extra: tuple[str, ...] = ()  # ids with no reference

    @property
    def errors(self) -> int:
        """Substitutions, deletions and insertions together."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """Errors per reference word, as a fraction. With no such words, the number of errors."""
        return self.errors / max(self.words, 1)

    def summary(self) -> str:
        """One line for a person."""
        return (
            f"WER {self.wer:.2%} ({self.errors} errors in {self.words} words: "
            f"{self.substitutions} substitutions, {self.deletions} deletions, "
            f"{self.insertions} insertions; {len(self.alignments)} utterances)"
        )

    def as_dict(self, *, alignments: bool = False) -> dict[str, Any]:
        """The counts, and if asked the alignments, ready for JSON."""
        names = ("wer", "errors", "words", "substitutions", "deletions", "insertions")
        ids = {"utterances": len(self.alignments), "missing": self.missing, "extra": self.extra}
        details = {"alignments": self.alignments} if alignments else {}
        return {name: getattr(self, name) for name in names} | ids | details


def word_errors(
    references: Mapping[str, str],
    hypotheses: Mapping[str, str],
    *,
    verbatim: bool = False,
    skip_missing: bool = False,
) -> ErrorReport:
    """Score texts that are paired by id, ignoring case and punctuation unless `verbatim`.

    A reference with no hypothesis counts as deleted, unless `skip_missing`. A hypothesis with no
    reference is left out. Each gets a warning.
    """
    missing = tuple(name for name in references if name not in hypotheses)
    extra = tuple(name for name in hypotheses if name not in references)
    if len(missing) == len(references):
        raise InputError(
            f"no id is both in the references ({examples(missing, 3) or 'none'}) "
            f"and in the hypotheses ({examples(extra, 3) or 'none'})"
        )
    if missing and not skip_missing:
        log.warning("ids with no hypothesis, counted as deleted: %s", _listing(missing))
    if extra:
        log.warning("ids with no reference, left out: %s", _listing(extra))

    english = is_english(" ".join(islice(references.values(), 1000)))

    def spoken(text: str) -> list[str]:
        if not verbatim:
            text = " ".join(word for word in text.split() if word.lower() not in _NOT_SPOKEN)
        return tokenize(text, verbatim=verbatim, english=english)

    alignments = {
        name: align_words(spoken(text), spoken(hypotheses.get(name, "")))
        for name, text in references.items()
        if name in hypotheses or not skip_missing
    }
    kinds = Counter(pair.kind for pairs in alignments.values() for pair in pairs)
    words = kinds.total() - kinds["I"]
    return ErrorReport(words, kinds["S"], kinds["D"], kinds["I"], alignments, missing, extra)


def _listing(ids: Sequence[str]) -> str:
    return f"{len(ids)} ({examples(ids)})"
