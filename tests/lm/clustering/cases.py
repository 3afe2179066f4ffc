"""Seeded texts, and their likelihoods computed the slow way, token by token."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from lexicon.vocabulary import END_ID
from lm.clustering.bigrams import count_bigrams
from lm.text.corpus import read_corpus


def random_corpus(seed, words=24, sentences=60):
    """Zipf-like, with words that follow themselves and a few `<unk>`."""
    rng = np.random.default_rng(seed)
    spellings = [f"w{index}" for index in range(words)]
    spellings.insert(5, "<unk>")
    weights = 1 / np.arange(1, words + 2)
    lengths = rng.integers(1, 9, sentences)
    corpus = read_corpus([rng.choice(spellings, n, p=weights / weights.sum()) for n in lengths])
    return corpus, count_bigrams(corpus.tokens, len(corpus.vocabulary))


def planted_sentences(seed, classes=4, members=6, sentences=1500):
    """From a class bigram. A word's first letter is its class."""
    rng = np.random.default_rng(seed)
    cycle = np.roll(np.eye(classes), 1, axis=1)
    cumulative = (0.6 * cycle + 0.4 * rng.dirichlet(np.ones(classes), classes)).cumsum(axis=1)
    text = []
    for _ in range(sentences):
        state, sentence = rng.integers(classes), []
        for _ in range(rng.integers(3, 10)):
            sentence.append("abcdefghijklmnop"[state] + "uvwxyz"[rng.integers(members)])
            state = cumulative[state].searchsorted(rng.random())
        text.append(sentence)
    return text


def groups(class_map):
    """A partition, whatever its classes are called."""
    members = defaultdict(set)
    for word, name in class_map.items():
        members[name].add(word)
    return {frozenset(words) for words in members.values()}


def pairs_of(tokens):
    return [pair for pair in pairwise(tokens.tolist()) if pair[0] != END_ID]


def two_sided_likelihood(tokens, classes):
    pairs = pairs_of(tokens)
    joint = Counter((classes[v], classes[w]) for v, w in pairs)
    firsts, seconds = Counter(classes[v] for v, _ in pairs), Counter(classes[w] for _, w in pairs)
    words = Counter(w for _, w in pairs)
    return sum(
        math.log(
            joint[classes[v], classes[w]] / firsts[classes[v]] * words[w] / seconds[classes[w]]
        )
        for v, w in pairs
    )


def one_sided_likelihood(tokens, classes):
    pairs = [(classes[v], w) for v, w in pairs_of(tokens)]
    joint, firsts = Counter(pairs), Counter(first for first, _ in pairs)
    return sum(math.log(joint[pair] / firsts[pair[0]]) for pair in pairs)


def soft_likelihood(tokens, tags):
    """Witschel's equation 2, unsmoothed."""
    lexicon = defaultdict(Counter)
    for word, tag in zip(tokens.tolist(), tags.tolist(), strict=True):
        lexicon[word][tag] += 1
    totals, joint = Counter(tags.tolist()), Counter(pairs_of(tags))

    def probability(v, w):
        return sum(
            in_w / totals[d] * joint[c, d] / totals[c] * in_v / lexicon[v].total()
            for c, in_v in lexicon[v].items()
            for d, in_w in lexicon[w].items()
        )

    return sum(n * math.log(probability(*pair)) for pair, n in Counter(pairs_of(tokens)).items())


def conllu(sentences):
    """CoNLL-U for sentences of (form, part of speech, features)."""
    blocks = [
        "".join(
            f"{number}\t{form}\t_\t{tag}\t_\t{features}\t0\tdep\t_\t_\n"
            for number, (form, tag, features) in enumerate(sentence, 1)
        )
        for sentence in sentences
    ]
    return "\n".join(blocks)


def randomly_tagged(sentences, seed):
    """CoNLL-U in which most words have several of twelve tags."""
    rng = np.random.default_rng(seed)
    choices = defaultdict(lambda: rng.integers(12, size=rng.integers(1, 5)))

    def token(word):
        tag = rng.choice(choices[word])
        return word, ("NOUN", "VERB", "ADJ")[tag % 3], f"Case={tag // 3 % 2}|Number={tag // 6}"

    return conllu([[token(word) for word in sentence] for sentence in sentences])
