"""Seeded decoding problems that are small enough for the exhaustive decoder."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from acoustic.gmm.hmms import HmmSet, Position
from decoder.network.network import Filler, Network
from decoder.search import Weights
from lexicon.tree import build_tree
from lexicon.vocabulary import END_ID, SPECIAL_WORDS, START_ID, UNKNOWN_ID, Vocabulary
from lm.interface import LanguageModel
from tests.decoder.exhaustive import word_hmms

WORDS = ("ant", "bee", "cat", "dog", "eel", "fox")
PHONES = ("A", "+NOISE+", "B", "SIL", "C", "D")
NOISE, SILENCE = 1, 3
SPEECH = (0, 2, 4, 5)
SENONES = 60


class Case(NamedTuple):
    network: Network
    language_model: LanguageModel
    weights: Weights
    scores: np.ndarray  # float32 [frame, senone]
    pronunciations: list[tuple[int, tuple[int, ...], float]]  # word id, phones, log probability


class RandomModel:
    """A plain Python model with a random distribution for each history of `order - 1` words.

    With no order it looks at the whole sentence. `forbidden` is the share of impossible words.
    """

    def __init__(self, seed, order=2, *, forbidden=0.0, words=WORDS):
        self.vocabulary = Vocabulary(words)
        self._seed, self._order, self._forbidden = seed, order, forbidden
        self._histories, self._states, self._distributions = [], {}, []

    def start(self):
        return self._state((START_ID,))

    def score(self, states, words):
        pairs = list(zip(states.tolist(), words.tolist(), strict=True))
        log_probs = [self._distributions[state][word] for state, word in pairs]
        following = [self._state((*self._histories[state], word)) for state, word in pairs]
        return np.array(log_probs, np.float32), np.array(following, np.int64)

    def unigrams(self):
        return np.full(len(self.vocabulary), -np.log(len(self.vocabulary)), np.float32)

    def _state(self, history):
        if self._order is not None:
            history = history[max(0, len(history) + 1 - self._order) :]
        if history not in self._states:
            rng = np.random.default_rng([self._seed, *history])
            log_probs = rng.normal(0, 1, len(self.vocabulary))
            log_probs[rng.random(len(log_probs)) < self._forbidden] = -np.inf
            log_probs[[UNKNOWN_ID, START_ID, END_ID]] = -np.inf, -np.inf, rng.normal()
            self._states[history] = len(self._histories)
            self._histories.append(history)
            self._distributions.append(log_probs - np.logaddexp.reduce(log_probs))
        return self._states[history]


class FlatModel(RandomModel):
    """All words are equally likely but lead to different states, so that homophones tie."""

    def score(self, states, words):
        return np.full(len(words), -1, np.float32), super().score(states, words)[1]


def small_corpus(seed, sentences=60):
    """Sentences of `WORDS`, as lists, to train a real model on."""
    rng = np.random.default_rng(seed)
    successors = rng.dirichlet(np.full(len(WORDS), 0.5), len(WORDS))
    corpus = [list(WORDS)]
    for _ in range(sentences):
        ids = [rng.integers(len(WORDS))]
        while rng.random() < 0.7:
            ids.append(rng.choice(len(WORDS), p=successors[ids[-1]]))
        corpus.append([WORDS[index] for index in ids])
    return corpus


def small_case(seed, language_model=None, *, frames=20, states=None, skips=None):
    """A problem over the model's words, of which there should be four to eight.

    Unless they are given, the seed also picks 3 or 5 states, skips or none, and a random bigram.
    """
    rng = np.random.default_rng(seed)
    model = RandomModel(seed) if language_model is None else language_model
    states = states or (5 if seed % 4 == 3 else 3)
    hmms = random_hmms(rng, states, seed % 2 == 1 if skips is None else skips)
    pronunciations = random_pronunciations(rng, model.vocabulary)
    fillers = (Filler("<sil>", SILENCE), Filler("[NOISE]", NOISE))
    weights = Weights(
        language_weight=rng.uniform(0.5, 3),
        insertion_penalty=rng.uniform(-1, 2),
        silence_log_prob=rng.uniform(-1.5, -0.1),
        noise_log_prob=rng.uniform(-2.5, -0.5),
    )
    scores = random_scores(rng, hmms, pronunciations, frames)
    network = Network(build_tree(pronunciations), hmms, fillers)
    return Case(network, model, weights, scores, pronunciations)


def random_hmms(rng, states, skips):
    """Each phone has four HMMs, shared at random between its contexts and word positions."""
    count, variants = len(PHONES), 4
    shape = (len(Position), count, count, count)
    triphones = (
        count + variants * np.arange(count)[:, None, None] + rng.integers(0, variants, shape)
    )
    for filler in (NOISE, SILENCE):
        triphones[:, filler] = filler
    hmm_count = count * (1 + variants)
    transitions = rng.uniform(0.2, 1, (4, states, 3))
    transitions[:, -1 if skips else 0 :, 2] = 0
    with np.errstate(divide="ignore"):
        transitions = np.log(transitions / transitions.sum(axis=2, keepdims=True))
    return HmmSet(
        phones=PHONES,
        silence=SILENCE,
        triphones=triphones.astype(np.int32),
        senones=rng.integers(0, SENONES, (hmm_count, states), np.int32),
        transition_ids=rng.integers(0, len(transitions), hmm_count, np.int32),
        transitions=transitions.astype(np.float32),
        senone_count=SENONES,
    )


def random_pronunciations(rng, vocabulary):
    """A one-phone word, a word that starts with it, a homophone, and some alternates."""

    def phones(count):
        return tuple(rng.choice(SPEECH, count).tolist())

    words = list(range(len(SPECIAL_WORDS), len(vocabulary)))
    rng.shuffle(words)
    single = phones(1)
    spellings = [single, single + phones(1), *(phones(rng.integers(1, 4)) for _ in words[3:])]
    spellings.append(spellings[rng.integers(len(spellings))])
    entries = []
    for word, spelling in zip(words, spellings, strict=False):
        alternate = phones(rng.integers(1, 4))
        if rng.random() < 0.35 and alternate != spelling:
            share = rng.uniform(0.2, 0.8)
            entries += [(word, spelling, np.log(share)), (word, alternate, np.log(1 - share))]
        else:
            entries.append((word, spelling, 0.0))
    return [(word, spelling, float(np.float32(log_prob))) for word, spelling, log_prob in entries]


def random_scores(rng, hmms, pronunciations, frames):
    """Noise, in which the senones of a random sentence with fillers stand out a little."""
    choices = [phones for _, phones, _ in pronunciations] + [(SILENCE,), (NOISE,)]
    said = [choices[index] for index in rng.integers(len(choices), size=frames + 1)]
    senones, left = [], SILENCE
    for phones, following in pairwise(said):
        right = SILENCE if following == (NOISE,) else following[0]
        senones += hmms.senones[list(word_hmms(hmms, left, phones, right))].ravel().tolist()
        left = SILENCE if phones == (NOISE,) else phones[-1]
    path = np.repeat(senones, rng.choice([1, 1, 1, 2], len(senones)))[:frames].astype(int)
    scores = rng.normal(-8, 2.5, (frames, SENONES))
    scores[np.arange(frames), path] += 4
    return scores.astype(np.float32)
