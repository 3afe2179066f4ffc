"""Word errors, summed over a corpus."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from _lextree.errors import InputError, examples, log
from decoder.wer.alignment import WordPair, align_words
from decoder.wer.utterances import utterances
from lexicon.text import is_english
from lexicon.transcripts.alternatives import Item
from lexicon.transcripts.ids import pair_ids
from lexicon.transcripts.spoken import scored_items
from lexicon.transcripts.texts import MarkedText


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
    """Score texts that are paired by id, whatever their spelling unless `verbatim`.

    A reference with no hypothesis counts as deleted, unless `skip_missing`. A hypothesis with no
    reference is left out. Each gets a warning. Texts from CTM and STM files are scored by channel
    and segment.
    """
    hypotheses = named_as(references, hypotheses)
    extra = [name for name in hypotheses if name not in references]
    if len(extra) == len(hypotheses):
        raise InputError(
            f"no id is both in the references ({examples(list(references), 3) or 'none'}) "
            f"and in the hypotheses ({examples(extra, 3) or 'none'})"
        )
    english = is_english(" ".join(islice(references.values(), 1000)))

    def items(text: str) -> list[Item]:
        if isinstance(text, MarkedText):
            return scored_items(text.marked, nist=True, verbatim=verbatim, english=english)
        return scored_items(text, nist=False, verbatim=verbatim, english=english)

    missing: list[str] = []
    doubts: dict[str, list[str]] = {}
    alignments: dict[str, list[WordPair]] = {}
    for recording, text in references.items():
        for name, said, heard in utterances(recording, text, hypotheses.get(recording), doubts):
            if said is None or heard is None:
                (extra if said is None else missing).append(name)
            if said is not None and (heard is not None or not skip_missing):
                while name in alignments:  # a segment of `talk` has met a recording `talk-1`
                    name += "'"
                alignments[name] = align_words(items(said), [] if heard is None else items(heard))
    doubts["ids with no hypothesis, counted as deleted"] = [] if skip_missing else missing
    doubts["ids with no reference, left out"] = extra
    for doubt, names in doubts.items():
        if names:
            log.warning("%s: %d (%s)", doubt, len(names), examples(names))
    kinds = Counter(pair.kind for pairs in alignments.values() for pair in pairs)
    counts = (kinds.total() - kinds["I"], kinds["S"], kinds["D"], kinds["I"])
    return ErrorReport(*counts, alignments, tuple(missing), tuple(extra))


def named_as(references: Mapping[str, str], hypotheses: Mapping[str, str]) -> dict[str, str]:
    """`hypotheses` by the references' ids, where one side names a file and the other its stem."""
    pairs = pair_ids(dict.fromkeys(hypotheses, ()), dict.fromkeys(references, ()))
    return {pairs.get(name, name): text for name, text in hypotheses.items()}
