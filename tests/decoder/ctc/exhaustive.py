"""The oracle of the CTC search: it writes out every labelling, and scores every reading of it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from lexicon.vocabulary import END_ID, SPECIAL_WORDS, UNKNOWN_ID

LISTED_FLOOR = -11.0


class Script(NamedTuple):
    """A model's labels, and what each writes, with a space where a word must begin."""

    labels: list[str]
    texts: list[str | None]  # None for the blank
    has_spaces: bool = True


def labellings(log_probs, script):
    """The best acoustic score of each text."""
    paths = {("", script.texts.index(None)): 0.0}  # by the text so far, and the last frame's label
    for row in log_probs.tolist():
        longer = {}
        for (text, last), score in paths.items():
            for label, written in enumerate(script.texts):
                key = text + (written if written and label != last else ""), label
                longer[key] = max(longer.get(key, -np.inf), score + row[label])
        paths = longer
    best = {}
    for (text, _), score in paths.items():
        text = " ".join(text.split())
        best[text] = max(best.get(text, -np.inf), score)
    return best


def sentence_scores(log_probs, script, model, weights, *, is_open=True, listed=(), phrases=()):
    """The best score of each sentence.

    `listed` holds (word, spellings, bonus), and `phrases` holds (words, bonus).
    """
    entries = {way: [] for _, ways, _ in listed for way in ways}
    for word, ways, bonus in listed:
        for way in ways:
            entries[way].append((word, bonus))
    for word in model.vocabulary.words[len(SPECIAL_WORDS) :]:
        alike = entries.setdefault(word.lower().replace("-", " "), [])
        if word not in [other for other, _ in alike]:
            alike.append((word, None))

    @cache
    def ask(state, word):
        log_probs, states = model.score(np.array([state]), np.array([word], np.int32))
        return float(log_probs[0]), int(states[0])

    @cache
    def readings(text):
        """Each way to read a text: its words, which of them are listed, the state, the score."""
        if not text:
            return [((), (), model.start(), 0.0)]
        found = []
        for cut in range(len(text)):
            if script.has_spaces and cut and text[cut - 1] != " ":
                continue
            spelled = text[cut:]
            unknown = [(spelled, None)] if is_open and " " not in spelled else []
            for word, bonus in entries.get(spelled, unknown):
                for words, marked, state, score in readings(text[:cut].rstrip()):
                    log_prob, state = ask(state, model.vocabulary.id(word))
                    if log_prob == -np.inf:
                        continue
                    if bonus is not None:
                        log_prob = max(log_prob, LISTED_FLOOR)
                    elif model.vocabulary.id(word) == UNKNOWN_ID:
                        log_prob += weights.unknown_log_prob + weights.letter_log_prob * len(word)
                    marked = (*marked, None if bonus is None else word)
                    score += weights.language_weight * log_prob - weights.insertion_penalty
                    score += (bonus or 0) + sum(b for p, b in phrases if marked[-len(p) :] == p)
                    found.append(((*words, word), marked, state, score))
        return found

    best = {}
    for text, acoustic in labellings(log_probs, script).items():
        for words, _, state, score in readings(text):
            total = acoustic + score + weights.language_weight * ask(state, END_ID)[0]
            best[" ".join(words)] = max(best.get(" ".join(words), -np.inf), total)
    return {sentence: score for sentence, score in best.items() if score > -np.inf}
