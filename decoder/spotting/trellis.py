"""A Viterbi pass in which a keyword may begin at any frame.

A path scores the sum over its frames of log p(frame | state) - log p(frame | background), with its
transitions. So it competes with "something else was said" over the same frames, and paths of any
length can be compared. A *decoy* is a longer word that holds a keyword, and competes with it.
"""

from typing import NamedTuple

import numpy as np

from _lextree.kernels import inline, lean_kernel
from decoder.spotting.background import FLOOR
from decoder.spotting.graph import ANYWHERE, NEVER, Graph
from decoder.spotting.tokens import (
    TOKEN,
    begin,
    copy,
    finish_sound,
    follows,
    outdoes,
    overlap,
    speak,
)

#: A keyword's path that no other near by has beaten, and the score of its best decoy.
CANDIDATE = np.dtype([("token", TOKEN), ("keyword", "i4"), ("decoy", "f4")], align=True)
WATCH = np.dtype(
    [
        ("best", TOKEN),  # the next candidate, if its score is not NEVER
        ("last", TOKEN),  # the one before
        ("decoy", TOKEN),  # the best decoy to have ended lately
        ("waited", "i4"),  # frames since `best` was found
        ("least", "f4"),  # the score that a candidate needs
        ("rival", "f4"),  # the best path under way that could replace `best`
        ("decoy_rival", "f4"),
    ],
    align=True,
)


class Limits(NamedTuple):
    """The numbers of one family of models."""

    #: What lies more than `doubt` below the background costs `denial` times as much again.
    doubt: float
    denial: float
    #: A path is dropped this far below the score that a candidate needs.
    beam: float
    #: A candidate waits at most `patience` frames, while a rival is within `slack` of it.
    slack: float
    patience: int


class Trellis(NamedTuple):
    """All that changes from frame to frame."""

    tokens: np.ndarray  # TOKEN, by state
    watches: np.ndarray  # WATCH, by keyword
    ratios: np.ndarray  # by group


def new_trellis(graph: Graph, least_scores: np.ndarray) -> Trellis:
    """With no path under way."""
    tokens, watches = np.zeros(len(graph.states) - 1, TOKEN), np.zeros(len(least_scores), WATCH)
    for paths in tokens, watches["best"], watches["last"], watches["decoy"]:
        paths["score"] = NEVER
    watches["least"] = least_scores
    return Trellis(tokens, watches, np.zeros(len(graph.group_starts) - 1, np.float32))


@lean_kernel
def advance(
    graph: Graph,
    limits: Limits,
    trellis: Trellis,
    scores: np.ndarray,
    background: np.ndarray,
    first_frame: int,
    found: np.ndarray,
) -> int:
    """Take scores [frame, unit]. Write candidates to `found`, and give their number.

    A keyword has at most one for each frame.
    """
    count = 0
    for row in range(len(scores)):
        _rate_groups(graph, scores[row], background[row], limits, trellis.ratios)
        for watch in trellis.watches:
            watch.rival = watch.decoy_rival = NEVER
        # Backwards, so that each state's sources still hold the last frame's paths.
        for index in range(len(trellis.tokens) - 1, -1, -1):
            state = graph.states[index]
            watch = trellis.watches[state.keyword]
            if _step(graph, trellis, index, watch.least - limits.beam, first_frame + row):
                _report(state, trellis.tokens[index], watch)
        for keyword, watch in enumerate(trellis.watches):
            if watch.best.score > NEVER and _is_settled(watch, limits):
                _give(watch, keyword, found[count])
                count += not _is_outdone(watch.last, trellis.watches, limits.patience)
            watch.waited = min(watch.waited + 1, limits.patience)
    return count


@inline
def _rate_groups(
    graph: Graph, scores: np.ndarray, background: float, limits: Limits, ratios: np.ndarray
) -> None:
    for group in range(len(ratios)):
        best = NEVER
        for unit in graph.units[graph.group_starts[group] : graph.group_starts[group + 1]]:
            best = max(best, scores[unit])
        ratio = max(best - background, FLOOR)
        ratios[group] = ratio + limits.denial * min(ratio + limits.doubt, 0)  # type: ignore[operator]


@inline
def _step(graph: Graph, trellis: Trellis, index: int, least: float, frame: int) -> bool:
    """Extend the best path into a state, and say whether it is within the beam."""
    state, token = graph.states[index], trellis.tokens[index]
    best, source = NEVER, index
    for arc in graph.arcs[state.first_arc : graph.states[index + 1].first_arc]:
        score = arc.log_prob
        if arc.source != ANYWHERE:
            score += trellis.tokens[arc.source].score
        if score > best:
            best, source = score, arc.source
    ratio = trellis.ratios[state.group]
    if best + ratio < least:
        token.score = NEVER
        return False
    if source == ANYWHERE:
        begin(token)
    elif source != index:
        copy(trellis.tokens[source], token)
        if graph.states[source].sound != state.sound:
            finish_sound(token)
    token.score = best + ratio
    if state.is_spoken:
        speak(token, frame, ratio)
    return True


@inline
def _report(state: np.record, token: np.record, watch: np.record) -> None:
    """Note a path that rivals the keyword's candidate, or that ends and becomes one."""
    if overlap(token, watch.best):
        if state.is_decoy:
            watch.decoy_rival = max(watch.decoy_rival, token.score)
        else:
            watch.rival = max(watch.rival, token.score)
    score = token.score + state.exit
    if score < watch.least:
        return
    if state.is_decoy:
        if score > watch.decoy.score or not overlap(token, watch.decoy):
            copy(token, watch.decoy)
            watch.decoy.score = score
    elif score > watch.best.score and (score > watch.last.score or follows(token, watch.last)):
        copy(token, watch.best)
        finish_sound(watch.best)
        watch.best.score, watch.waited = score, 0


@inline
def _is_settled(watch: np.record, limits: Limits) -> bool:
    """It waits half its patience in any case, for other keywords to end."""
    is_unrivalled = max(watch.rival, watch.decoy_rival) < watch.best.score - limits.slack
    return watch.waited >= limits.patience or (
        2 * watch.waited >= limits.patience and is_unrivalled
    )


@inline
def _give(watch: np.record, keyword: int, candidate: np.record) -> None:
    ended = watch.decoy.score if overlap(watch.decoy, watch.best) else NEVER
    candidate.keyword, candidate.decoy = keyword, max(ended, watch.decoy_rival)
    copy(watch.best, candidate.token)
    copy(watch.best, watch.last)
    watch.best.score = NEVER


@inline
def _is_outdone(token: np.record, watches: np.ndarray, near: int) -> bool:
    """Whether another keyword fits the same frames better, as "lights off" may "lights on"."""
    for watch in watches:
        if outdoes(watch.best, token, near) or outdoes(watch.last, token, near):
            return True
    return False
