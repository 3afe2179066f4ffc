"""Word ends: asking the language model about them, and beginning the next word."""

import numpy as np

from _lextree.kernels import inline, lean_kernel
from _lextree.pools import NONE
from decoder.ctc.heaps import draft, merit, offer
from decoder.ctc.listed import FLOOR, next_phrase
from decoder.ctc.prefixes import spell, spelling_log_prob
from decoder.ctc.state import INSIDE, Space, State
from decoder.ctc.trees import leaves_of
from lexicon.tree import ROOT
from lexicon.vocabulary import UNKNOWN_ID
from lm.ngram.trie import score_word


@lean_kernel
def ask(space: Space, state: State, candidates: np.ndarray) -> None:
    """Find out what the language model says of the words that could end in this frame.

    An n-gram answers at once. Queries for any other model are queued, and since a call costs more
    than many of those, it covers every token. A token keeps its answers while it keeps its prefix.
    """
    near = remote = -np.inf  # the best labels that can begin a word
    for candidate in candidates:
        if space.labels[candidate.label].place != INSIDE:
            remote = max(remote, candidate.log_prob)
            near = near if candidate.is_remote else max(near, candidate.log_prob)
    if remote == -np.inf:
        return
    control = state.control[0]
    for token in state.tokens[: control.active]:
        if _is_unasked(token):
            is_listed = len(leaves_of(space.listed.nodes, state.prefixes[token.prefix].listed)) > 0
            log_prob = remote if is_listed else near
            if log_prob > -np.inf and merit(state, token) + log_prob >= control.threshold:
                _list_endings(space, state, token)
    if control.asked:
        for token in state.tokens[: control.active]:
            if _is_unasked(token):
                _list_endings(space, state, token)


@inline
def _is_unasked(token: np.record) -> bool:
    return token.first_ending == NONE and token.prefix != ROOT


@lean_kernel
def _list_endings(space: Space, state: State, token: np.record) -> None:
    """The listed words with this spelling, the model's others, or else an unknown word."""
    prefix, listed = state.prefixes[token.prefix], space.listed
    token.first_ending = state.used[0].endings
    for leaf in leaves_of(listed.nodes, prefix.listed):
        entry = listed.nodes[leaf].word
        _add_ending(space, state, token, np.int64(listed.entries[entry].word), np.int64(entry))
    after_listed = state.used[0].endings
    for leaf in leaves_of(space.nodes, prefix.node):
        is_listed = False
        for other in state.endings[token.first_ending : after_listed]:
            is_listed |= other.word == space.nodes[leaf].word
        if not is_listed:
            _add_ending(space, state, token, np.int64(space.nodes[leaf].word), np.int64(NONE))
    if state.used[0].endings == token.first_ending and prefix.may_be_unknown:
        _add_ending(space, state, token, np.int64(UNKNOWN_ID), np.int64(NONE))
    token.last_ending = state.used[0].endings - 1


@lean_kernel
def _add_ending(
    space: Space, state: State, token: np.record, word: np.int64, entry: np.int64
) -> None:
    control, used = state.control[0], state.used[0]
    ending, scored = state.endings[used.endings], control.unknown if word == UNKNOWN_ID else word
    ending.word, ending.entry = word, entry
    used.endings += 1
    if len(space.ngrams.words):
        ending.log_prob, ending.state = score_word(space.ngrams, token.state, int(scored))
    else:
        state.query_states[control.asked], state.query_words[control.asked] = token.state, scored
        control.asked += 1


@inline
def take_answers(state: State, log_probs: np.ndarray, next_states: np.ndarray) -> None:
    """Fill in the endings that were asked about."""
    control = state.control[0]
    for query in range(control.asked):
        ending = state.endings[state.used[0].endings - control.asked + query]
        ending.log_prob, ending.state = log_probs[query], next_states[query]
    control.asked = 0


@lean_kernel
def end_words(space: Space, state: State, candidates: np.ndarray) -> None:
    """Take each label that can begin a word, from each token whose word has been scored."""
    control = state.control[0]
    for candidate in candidates:
        if space.labels[candidate.label].place == INSIDE:
            continue
        for token in state.tokens[: control.active]:
            if token.first_ending == NONE or token.label == candidate.label:
                continue
            for ending in state.endings[token.first_ending : token.last_ending + 1]:
                if ending.log_prob > -np.inf and (ending.entry != NONE or not candidate.is_remote):
                    _end_word(space, state, token, ending, candidate)


@inline
def _end_word(
    space: Space, state: State, token: np.record, ending: np.record, candidate: np.record
) -> None:
    control, used = state.control[0], state.used[0]
    language, bonus = float(ending.log_prob), 0.0
    phrase = next_phrase(space.listed, token.phrase, ending.entry)
    if ending.entry != NONE:
        language = max(language, FLOOR)
        bonus = space.listed.entries[ending.entry].bonus + space.listed.progress[phrase].bonus
    elif ending.word == UNKNOWN_ID:
        language += spelling_log_prob(state, state.prefixes[token.prefix].length)
    score = token.score + control.language_weight * language - control.insertion_penalty + bonus
    if score + candidate.log_prob < control.threshold:
        return

    record = state.records[used.records]
    record.score, record.state, record.back, record.rival = score, ending.state, token.back, NONE
    record.word, record.entry, record.prefix = ending.word, ending.entry, token.prefix
    record.start, record.end = token.start, token.end
    record.language, record.bonus = language, bonus
    moved = draft(state, token, candidate.label, 0.0)
    moved.score, moved.state, moved.phrase = score + candidate.log_prob, ending.state, phrase
    moved.prefix, moved.back = spell(space, state, ROOT, candidate.label), used.records
    moved.start, moved.end, moved.first_ending = control.frame, control.frame + 1, NONE
    used.records += 1
    if not offer(state):
        used.records -= 1
