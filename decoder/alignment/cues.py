"""Subtitles in the writer's own text, broken at sentences and pauses."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from decoder.alignment.results import WrittenWord
from decoder.output.subtitles import MIN_CUE_SECONDS, Cue, make_cues
from decoder.transcript import Word
from lexicon.transcripts.english import ABBREVIATIONS, WITH_A_STOP

#: So many unspoken words stay in a sentence, which would otherwise have a hole in it.
_MOST_KEPT_WORDS = 3
#: A line's end may be only where the text was wrapped, unless the speaker pauses this long.
_LINE_PAUSE_SECONDS = 0.3
_SENTENCE_END = re.compile(r"[.?!…。？！؟।][\"'”’»)\]」』]*$")
_INITIALS = re.compile(r"(?:[^\W\d]\.)+")
_MARKUP = re.compile(r"</?[^\s<>]+>")
#: Ends a word that no space follows, until its cue is made.
_JOINED = "\0"


def cues_of(written: Sequence[WrittenWord]) -> list[Cue]:
    """Readable cues of all that was spoken."""
    words: list[Word] = []
    breaks, began = set(), 0.0
    for sentence, is_set_off in _sentences(written):
        if shown := list(_shown(sentence)):
            pause = shown[0].start - words[-1].end if words else 0.0
            if (
                is_set_off
                or pause >= _LINE_PAUSE_SECONDS
                or shown[0].start - began >= MIN_CUE_SECONDS
            ):
                breaks.add(len(words))
                began = shown[0].start
            words += shown
    return [
        cue._replace(lines=tuple(re.sub(f"{_JOINED} ?", "", line) for line in cue.lines))
        for cue in make_cues(words, breaks=breaks)
    ]


def _sentences(written: Sequence[WrittenWord]) -> Iterator[tuple[Sequence[WrittenWord], bool]]:
    """Each with whether it begins a paragraph or a speaker's turn."""
    first, is_set_off = 0, True
    for index, (word, following) in enumerate(pairwise(written), 1):
        is_new = word.space.count("\n") > 1 or (bool(word.spoken) and _is_label(following))
        if is_new or _ends_sentence(word, following) or _ends_line(word, following):
            yield written[first:index], is_set_off
            first, is_set_off = index, is_new or ("\n" in word.space and not following.label)
    yield written[first:], is_set_off


def _is_label(word: WrittenWord) -> bool:
    return not word.label and word.written.endswith(":")


def _ends_sentence(word: WrittenWord, following: WrittenWord) -> bool:
    if not _SENTENCE_END.search(word.written) or following.written[0].islower():
        return False
    bare = word.written.lstrip("\"'“(").lower()
    stem = bare.removesuffix(".")
    return not (_INITIALS.fullmatch(bare) or stem in ABBREVIATIONS or stem in WITH_A_STOP)


def _ends_line(word: WrittenWord, following: WrittenWord) -> bool:
    if "\n" not in word.space:
        return False
    if word.end is None or following.start is None:
        return True
    return following.start - word.end >= _LINE_PAUSE_SECONDS


def _shown(sentence: Sequence[WrittenWord]) -> Iterator[Word]:
    """The spoken words. A few unspoken ones go with the next of those, or else with the last."""
    kept: list[WrittenWord] = []
    for is_spoken, its_words in groupby(sentence, lambda word: bool(word.spoken)):
        run = list(its_words)
        kept += run if is_spoken or len(run) <= _MOST_KEPT_WORDS else []
    ends = [index for index, word in enumerate(kept, 1) if word.spoken]
    for first, end, stop in zip([0, *ends], ends, [*ends[:-1], len(kept)], strict=False):
        text = "".join(word.written + (" " if word.space else _JOINED) for word in kept[first:stop])
        spoken = kept[end - 1].spoken
        text = " ".join(_MARKUP.sub("", text).split())
        yield Word(text, spoken[0].start, spoken[-1].end)
