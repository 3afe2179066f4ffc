"""Tagging plain text with a bigram hidden Markov model, as Witschel does with her training text."""

import json
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from _lextree.kernels import kernel
from lexicon.vocabulary import START_ID
from lm.classes import train_pos_model
from lm.clustering import TaggedText, merge_tags
from lm.clustering.bigrams import FIRST
from lm.text.corpus import Corpus
from recipes.common import made_once

#: Her vocabulary is this share of the text's words. The rest train the class of unknown words.
_KNOWN_SHARE = 20_730 / 23_938
_CHOICES = 4  # a word's likeliest tags
# A word that the treebank lacks is tagged as its rare words of the same ending are.
_RARE_COUNT, _ENDINGS = 3, (3, 2, 0)


class _Lexicon(NamedTuple):
    """[word, choice]"""

    tags: np.ndarray
    scores: np.ndarray  # log P(word | tag), up to a constant for each word


def with_her_vocabulary(text: TaggedText) -> TaggedText:
    """Without its rarest words."""
    return text.limited(round(_KNOWN_SHARE * len(text.vocabulary)))


def merged_tags(text: TaggedText, count: int, work: Path) -> dict[str, str]:
    """The class of each tag, unless `work` holds them."""

    def merge(path: Path) -> None:
        path.write_text(json.dumps(merge_tags(text, count)))

    ingredients = text.tokens, text.tags, str(text.tag_names)
    saved = made_once(work / f"tags-{count}.json", merge, *ingredients, code="lm")
    return json.loads(saved.read_text())


def tag_text(corpus: Corpus, treebank: TaggedText) -> TaggedText:
    """The text with its likeliest tags under the treebank's model."""
    with np.errstate(divide="ignore"):
        transitions = np.log(train_pos_model(treebank).tables.transitions)
    transitions[:, START_ID] = 0  # the next sentence always follows
    tags = _viterbi(corpus.tokens, _lexicon(corpus, treebank), transitions)
    return TaggedText(corpus.tokens, corpus.vocabulary, tags, treebank.tag_set)


def _lexicon(corpus: Corpus, treebank: TaggedText) -> _Lexicon:
    counts = np.zeros((len(treebank.vocabulary), len(treebank.tag_set)))
    words, tags, times = treebank.lexicon()
    counts[words, tags] = times
    counts[:FIRST, :FIRST] += np.eye(FIRST)
    by_ending: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(counts.shape[1]))
    for word, row in zip(treebank.vocabulary.words[FIRST:], counts[FIRST:], strict=True):
        for ending in set(_endings(word)) if row.sum() <= _RARE_COUNT else ():
            by_ending[ending] += row

    def tag_counts(word: str) -> np.ndarray:
        if word in treebank.vocabulary:
            return counts[treebank.vocabulary.id(word)]
        return next(by_ending[ending] for ending in _endings(word) if ending in by_ending)

    table = np.array([tag_counts(word) for word in corpus.vocabulary])
    best = np.argsort(-table, axis=1, kind="stable")[:, :_CHOICES]
    with np.errstate(divide="ignore"):
        scores = np.log(np.take_along_axis(table / counts.sum(axis=0), best, axis=1))
    return _Lexicon(best.astype(np.int32), scores)


def _endings(word: str) -> list[str]:
    return [word[max(len(word) - length, 0) :] for length in _ENDINGS]


@kernel
def _viterbi(tokens: np.ndarray, lexicon: _Lexicon, transitions: np.ndarray) -> np.ndarray:
    width = lexicon.tags.shape[1]
    previous = np.zeros((len(tokens), width), np.int8)
    scores, following = lexicon.scores[tokens[0]].copy(), np.empty(width)
    for at in range(1, len(tokens)):
        before, word = tokens[at - 1], tokens[at]
        for choice in range(width):
            best = -np.inf
            for earlier in range(width):
                step = transitions[lexicon.tags[before, earlier], lexicon.tags[word, choice]]
                if scores[earlier] + step > best:
                    best, previous[at, choice] = scores[earlier] + step, earlier
            following[choice] = best + lexicon.scores[word, choice]
        scores, following = following, scores
    tags, choice = np.empty(len(tokens), np.int32), 0
    for at in range(len(tokens) - 1, -1, -1):
        tags[at] = lexicon.tags[tokens[at], choice]
        choice = previous[at, choice]
    return tags
