"""Adding words to a class model, with no retraining."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, examples
from lexicon.vocabulary import Vocabulary
from lm.classes.class_bigram import ClassBigramModel
from lm.classes.clustered_backoff import ClusteredBackoffModel
from lm.classes.membership import Membership
from lm.classes.ngrams import OneSidedModel, TwoSidedModel
from lm.clustering.bigrams import FIRST
from lm.interface import LanguageModel

ClassModel = TwoSidedModel | OneSidedModel | ClusteredBackoffModel | ClassBigramModel


class _Entries(NamedTuple):
    classes: np.ndarray
    counts: np.ndarray
    stand_in: int


def add_words(
    model: LanguageModel,
    *,
    like: Mapping[str, str] | None = None,
    classes: Mapping[str, str] | None = None,
    weight: float = 1.0,
) -> ClassModel:
    """A copy of a class model that knows more words.

    `like` maps new words to known ones, whose classes and counts they take. `classes` maps new
    words to classes, in which they get the average count. `weight` multiplies either count.
    """
    if not isinstance(model, ClassModel):
        raise InputError("only a class model has classes to add words to")
    if not 1e-6 <= weight <= 1e6:
        raise InputError(f"the weight must be between 1e-6 and 1e6, not {weight}")
    old, like, classes = model.membership, like or {}, classes or {}
    words = [*like, *classes]
    if not words:
        return model
    if malformed := [repr(word) for word in words if word.split() != [word]]:
        raise InputError(f"not a single word: {examples(malformed)}")
    if known := [word for word in words if word in old.vocabulary]:
        raise InputError(f"the model already has {examples(known)}")
    if twice := [word for word in like if word in classes]:
        raise InputError(f"given both a class and a word to be like: {examples(twice)}")
    new = [_like(old, word) for word in like.values()]
    new += [_in_class(old, str(name)) for name in classes.values()]
    ids = np.repeat(len(old.vocabulary) + np.arange(len(new)), [len(one.classes) for one in new])
    membership = replace(
        old,
        vocabulary=Vocabulary([*old.vocabulary, *words]),
        words=np.concatenate([old.words, ids], dtype=np.int32),
        classes=np.concatenate([old.classes, *(one.classes for one in new)]),
        counts=np.concatenate(
            [old.counts, *(weight * one.counts for one in new)], dtype=np.float32
        ),
    )
    return model.extended(membership, np.array([one.stand_in for one in new], np.int32))


def _like(membership: Membership, word: str) -> _Entries:
    known = membership.vocabulary.id(word)
    if known < FIRST:
        raise InputError(f"the model has no word {word!r} for a new one to be like")
    entries = slice(*membership.offsets[known : known + 2])
    return _Entries(membership.classes[entries], membership.counts[entries], known)


def _in_class(membership: Membership, name: str) -> _Entries:
    if membership.names.id(name) < FIRST:
        names = examples(membership.names.words[FIRST:])
        raise InputError(f"the model has no class {name!r}; it has {names}")
    entries = np.flatnonzero(membership.classes == membership.names.id(name))
    average = membership.counts[entries].mean(keepdims=True)
    typical = entries[np.abs(membership.counts[entries] - average).argmin()]
    return _Entries(membership.classes[entries[:1]], average, membership.words[typical])
