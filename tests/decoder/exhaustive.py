"""The oracle: a plain decoder of the objective in `decoder.search`, with no tree and no pruning."""

import heapq
import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from acoustic.gmm.hmms import Position
from lexicon.vocabulary import END_ID


class Sentence(NamedTuple):
    """A word sequence, with the score and each word's (first, past-the-last) frames at its best."""

    score: float
    words: tuple[str, ...]
    frames: tuple[tuple[int, int], ...]

    @property
    def text(self):
        return " ".join(self.words)


def decode(case, n=1):
    """The `n` best distinct word sequences of a `small_cases.Case`, best first."""
    hmms, model, weights = case.network.hmms, case.language_model, case.weights
    silence, length = hmms.silence, len(case.scores)
    rights = {silence} | {phones[0] for _, phones, _ in case.pronunciations}
    ends_of = cache(lambda chain, start: chain_ends(hmms, chain, case.scores, start))

    @cache
    def language(state, word):
        log_probs, states = model.score(np.array([state], np.int64), np.array([word], np.int32))
        log_prob = float(log_probs[0])
        return log_prob * weights.language_weight if log_prob > -math.inf else log_prob, states[0]

    @cache
    def steps(state, left, first):
        """All that can be said next: its words, its HMMs, its score and the junction after it."""
        found = []
        for _, phone in case.network.fillers if first == silence else ():
            log_prob = weights.silence_log_prob if phone == silence else weights.noise_log_prob
            for right in rights:
                after = (state, silence, right)
                found.append(((), (phone,), weights.language_weight * log_prob, after))
        for word, phones, log_prob in case.pronunciations:
            score, following = language(state, word)
            score += log_prob - weights.insertion_penalty
            for right in rights if phones[0] == first and score > -math.inf else ():
                chain = word_hmms(hmms, left, phones, right)
                after = (following, phones[-1], right)
                found.append(((model.vocabulary[word],), chain, score, after))
        return found

    # paths[frame][junction][words]. A junction is the language model's state, the last phone and
    # the next one. Paths that meet there have one future, so its best n are all that can matter.
    paths = [defaultdict(dict) for _ in range(length + 1)]
    for right in rights:
        paths[0][model.start(), silence, right][()] = Sentence(0.0, (), ())
    for start in range(length):
        for junction, arrivals in paths[start].items():
            best = heapq.nlargest(n, arrivals.values())
            for said, chain, step_score, after in steps(*junction):
                for end, acoustic in ends_of(chain, start):
                    for score, words, frames in best:
                        frames += ((start, end),) * len(said)
                        path = Sentence(score + step_score + acoustic, words + said, frames)
                        keep_best(paths[end][after], path)

    finished = {}
    for (state, _, right), arrivals in paths[length].items():
        for path in arrivals.values() if right == silence else ():
            keep_best(finished, path._replace(score=path.score + language(state, END_ID)[0]))
    return heapq.nlargest(n, (path for path in finished.values() if path.score > -math.inf))


def keep_best(sentences, sentence):
    sentences[sentence.words] = max(sentence, sentences.get(sentence.words, sentence))


def word_hmms(hmms, left, phones, right):
    """The triphones of a word between two neighbouring phones."""
    inner = [Position.INTERNAL] * (len(phones) - 2)
    positions = [Position.BEGIN, *inner, Position.END] if len(phones) > 1 else [Position.SINGLE]
    around = (left, *phones, right)
    return tuple(
        int(hmms.triphones[position, around[i + 1], around[i], around[i + 2]])
        for i, position in enumerate(positions)
    )


def chain_ends(hmms, chain, scores, start):
    """(End frame, Viterbi score) of each way to enter HMMs in a row at `start` and leave them."""
    size = hmms.senones.shape[1]
    entering, ends = {0: 0.0}, []
    for frame in range(start, len(scores)):
        following = {}
        for place, score in entering.items():
            hmm, state = chain[place // size], place % size
            score += float(scores[frame, hmms.senones[hmm, state]])
            for step, log_prob in enumerate(hmms.transitions[hmms.transition_ids[hmm], state]):
                arrival = score + float(log_prob)
                if state + step <= size and arrival > following.get(place + step, -math.inf):
                    following[place + step] = arrival
        if (leaving := following.pop(size * len(chain), None)) is not None:
            ends.append((frame + 1, leaving))
        entering = following
    return ends
