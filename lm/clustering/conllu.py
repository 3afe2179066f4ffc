"""Tagged text in CoNLL-U, read as it is spoken.

A tag is a part of speech with its features, as in `NOUN|Case=Nom|Number=Sing`. A multiword token
such as "didn't" stays one word, since that is what a dictionary pronounces, and its tag joins
those of its parts with `+`.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from _lextree.errors import InputError, StrPath, examples
from lexicon.text import is_english, read_lines, tokenize
from lexicon.vocabulary import (
    SENTENCE_END,
    SENTENCE_START,
    SPECIAL_WORDS,
    START_ID,
    UNKNOWN,
    UNKNOWN_ID,
    Vocabulary,
)

_ID = re.compile(r"([0-9]{1,9})(?:([-.])([0-9]{1,9}))?")
_COLUMNS = 10

_Sentence = list[tuple[str, str]]  # forms and tags


@dataclass(frozen=True, eq=False)
class TaggedText:
    """Sentences as `<s> ... </s>` in word ids, and the id of each token's tag."""

    tokens: np.ndarray
    vocabulary: Vocabulary
    tags: np.ndarray
    tag_set: Vocabulary

    @property
    def tag_names(self) -> tuple[str, ...]:
        """The tags of ordinary words."""
        return self.tag_set.words[len(SPECIAL_WORDS) :]

    def sentences(self) -> Iterator[list[str]]:
        """The words alone."""
        for ids in np.split(self.tokens, np.flatnonzero(self.tokens == START_ID)[1:]):
            yield [self.vocabulary[word] for word in ids[1:-1]]

    def lexicon(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The word, tag and count of each pair that occurs, sorted by word."""
        size = np.int64(len(self.tag_set))
        keys, counts = np.unique(self.tokens * size + self.tags, return_counts=True)
        return (keys // size).astype(np.int32), (keys % size).astype(np.int32), counts

    def limited(self, max_words: int) -> "TaggedText":
        """With only the commonest words. The others become `<unk>`, and train its class."""
        if max_words < 1:
            raise InputError(f"the vocabulary must hold at least 1 word, not {max_words}")
        specials = len(SPECIAL_WORDS)
        kept = specials + np.argsort(-np.bincount(self.tokens)[specials:], kind="stable")
        vocabulary = Vocabulary(self.vocabulary[word] for word in kept[:max_words].tolist())
        tokens = vocabulary.ids(self.vocabulary)[self.tokens]
        tags = np.where(tokens == UNKNOWN_ID, UNKNOWN_ID, self.tags)
        tag_set = Vocabulary(self.tag_set[tag] for tag in np.unique(tags).tolist())
        return TaggedText(tokens, vocabulary, tag_set.ids(self.tag_set)[tags], tag_set)

    def retagged(self, classes: Mapping[str, str]) -> "TaggedText":
        """With each tag replaced by its class. One that has none stays."""
        names = [classes.get(tag, tag) for tag in self.tag_set]
        tag_set = Vocabulary(names)
        return replace(self, tags=tag_set.ids(names)[self.tags], tag_set=tag_set)


def read_tagged_text(
    paths: StrPath | Iterable[StrPath], *, encoding: str | None = None, verbatim: bool = False
) -> TaggedText:
    """Read CoNLL-U files. Words are normalised as in plain text, so punctuation goes."""
    words: list[str] = []
    tags: list[str] = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        sentences, length = list(_read_sentences(path, encoding)), len(words)
        english = is_english(" ".join(form for tokens in sentences[:500] for form, _ in tokens))
        spoken = cache(partial(tokenize, verbatim=verbatim, english=english))
        for sentence in sentences:
            tokens = [
                (word, UNKNOWN if word == UNKNOWN else tag or "_")
                for form, tag in sentence
                for word in spoken(form)
                if word not in (SENTENCE_START, SENTENCE_END)
            ]
            if tokens:
                words += [SENTENCE_START, *(word for word, _ in tokens), SENTENCE_END]
                tags += [SENTENCE_START, *(tag for _, tag in tokens), SENTENCE_END]
        if set(words[length:]) <= set(SPECIAL_WORDS):
            raise InputError("there are no tagged words", path)
    vocabulary, tag_set = Vocabulary(words), Vocabulary(tags)
    return TaggedText(vocabulary.ids(words), vocabulary, tag_set.ids(tags), tag_set)


def choose_features(text: TaggedText, features: Collection[str]) -> dict[str, str]:
    """A class for each tag: its part of speech, with only these features."""
    tags = text.tag_names
    known = sorted({name for tag in tags for name in re.findall(r"\|([^|=]+)=", tag)})
    if unknown := [name for name in features if name not in known]:
        raise InputError(f"the text has no feature {examples(unknown)}; it has {', '.join(known)}")

    def keep_if_chosen(feature: re.Match[str]) -> str:
        return feature[0] if feature[1] in features else ""

    return {tag: re.sub(r"\|([^|=+]*)[^|+]*", keep_if_chosen, tag) for tag in tags}


def _read_sentences(path: StrPath, encoding: str | None) -> Iterator[_Sentence]:
    sentence: _Sentence = []
    previous = multiword_end = 0
    for number, line in read_lines(path, encoding=encoding):
        if line.startswith("#"):
            continue
        fields = [field.strip() for field in line.split("\t")]
        found = _ID.fullmatch(fields[0])
        if len(fields) != _COLUMNS or not found:
            cause = f"not CoNLL-U: expected {_COLUMNS} tab-separated fields, the first a number"
            raise InputError(cause, path, number)
        position, mark = int(found[1]), found[2]
        if mark == ".":  # an empty node, which nobody says
            continue
        if position <= previous:
            yield sentence
            sentence, multiword_end = [], 0
        previous = position - 1 if mark else position
        if mark:
            sentence.append((fields[1], ""))
            multiword_end = int(found[3])
        elif position <= multiword_end:
            form, tag = sentence[-1]
            sentence[-1] = (form, f"{tag}+{_tag(fields)}" if tag else _tag(fields))
        else:
            sentence.append((fields[1], _tag(fields)))
    yield sentence


def _tag(fields: list[str]) -> str:
    universal, specific, features = fields[3:6]
    listed = [] if features in ("_", "") else sorted(features.split("|"))
    return "".join("|".join([specific if universal == "_" else universal, *listed]).split()) or "_"
