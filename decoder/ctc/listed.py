"""Words and phrases that matter, in small trees of their own that take milliseconds to make.

A listed word is at least as likely as a word that is not rare, whether or not the language model
knows it, and earns a bonus. A phrase earns another as its last word ends.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from _lextree.errors import examples, log
from _lextree.kernels import inline
from _lextree.pools import NONE
from decoder.ctc.bonuses import Bonuses
from decoder.ctc.trees import LEAF, child_of, smear, tree_of
from decoder.ctc.vocabulary import SpelledVocabulary
from lexicon.spelling import Alphabet
from lexicon.tree import ROOT

#: The least log probability of a listed word.
FLOOR = -11.0

ENTRY = np.dtype([("word", "i4"), ("bonus", "f4")])
#: For each node of the tree of phrases. `fallback` is the node of its longest proper suffix.
PROGRESS = np.dtype([("fallback", "i4"), ("bonus", "f4")])


class Listed(NamedTuple):
    """The leaves of `nodes` are rows of `entries`, and so are the letters of `phrases`."""

    nodes: np.ndarray  # NODE
    entries: np.ndarray  # ENTRY
    phrases: np.ndarray  # NODE
    progress: np.ndarray  # PROGRESS


def compile_list(
    bonuses: Bonuses, alphabet: Alphabet, vocabulary: SpelledVocabulary, language_weight: float
) -> Listed:
    """The tree of the words' spellings, and the automaton of the phrases."""
    terms, phrases = bonuses
    spellings, lacking = [], []
    for entry, (word, term) in enumerate(terms.items()):
        ways = {letters for way in (word, *term.sounds_like) if (letters := alphabet.spell(way))}
        spellings += [(entry, map(ord, letters)) for letters in sorted(ways)]
        lacking += [] if ways else [word]
    if lacking:
        log.warning("the labels cannot spell %s: say what each sounds like", examples(lacking))
    ids = [vocabulary.id(word) for word in terms]
    entries = np.array(list(zip(ids, (t.bonus for t in terms.values()), strict=True)), ENTRY)
    nodes = tree_of(spellings)
    log_probs = np.maximum(vocabulary.unigrams[entries["word"]], np.float32(FLOOR))
    smear(nodes, np.float32(language_weight) * log_probs + entries["bonus"])

    rows = {word: entry for entry, word in enumerate(terms)}
    numbered = {tuple(rows[word] for word in phrase): bonus for phrase, bonus in phrases.items()}
    return Listed(nodes, entries, *_phrase_automaton(numbered))


def _phrase_automaton(bonuses: Mapping[tuple[int, ...], float]) -> tuple[np.ndarray, np.ndarray]:
    """Aho and Corasick's, over the rows of entries."""
    nodes = tree_of(enumerate(bonuses))
    first_child, letters = nodes["first_child"].tolist(), nodes["letter"].tolist()
    progress = np.zeros(len(nodes), PROGRESS)
    node_of: dict[tuple[int, ...], int] = {(): ROOT}
    queue: list[tuple[tuple[int, ...], int]] = [((), ROOT)]
    for begun, parent in queue:  # breadth first, so that every suffix is met before
        for node in range(first_child[parent], first_child[parent + 1]):
            if letters[node] != LEAF:
                words = (*begun, letters[node])
                suffixes = (words[cut:] for cut in range(1, len(words) + 1))
                fallback = next(node_of[suffix] for suffix in suffixes if suffix in node_of)
                progress[node] = fallback, bonuses.get(words, 0.0) + progress[fallback]["bonus"]
                node_of[words] = node
                queue.append((words, node))
    return nodes, progress


@inline
def next_phrase(listed: Listed, phrase: int, entry: int) -> int:
    """How far into a phrase a path is after one more word, whose entry may be NONE."""
    if entry == NONE:
        return ROOT
    while child_of(listed.phrases, phrase, entry) == NONE and phrase != ROOT:
        phrase = listed.progress[phrase].fallback
    return max(child_of(listed.phrases, phrase, entry), ROOT)
