import numpy as np
import pytest

import lm
from lexicon.vocabulary import END_ID
from tests.lm.contract import ModelContract, zipf_sentences

PHRASES = {"w1 w2": 1.0, "w1 w2 w3 w1": 2.0, "w2 w3": 1.0, "w3 w3 w4": 5.0, "w2 New": 1.0}


@pytest.fixture(scope="module")
def plain():
    return lm.train_model(zipf_sentences(0), order=3)


class TestPhrases(ModelContract):
    sums_to_one = False

    @pytest.fixture
    def model(self, plain):
        return lm.with_phrases(plain, PHRASES)


def scores(model, words):
    state, found = np.array([model.start()]), []
    for word in [*model.vocabulary.ids(words), END_ID]:
        score, state = model.score(state, np.array([word], np.int32))
        found.append(score[0])
    return np.array(found)


def gain(model, words):
    return (scores(model, words) - scores(model.model, words)).sum()


def test_a_sentence_gains_just_the_bonuses_of_the_phrases_that_it_finishes(plain):
    boosted = lm.with_phrases(plain, PHRASES)
    bonus = {p: gain(boosted, p.split()) for p in PHRASES}
    bonus["w1 w2 w3 w1"] -= bonus["w1 w2"] + bonus["w2 w3"]  # which it holds
    assert min(bonus.values()) > 1e-3
    rng, finished = np.random.default_rng(0), []
    for _ in range(300):
        words = " ".join(rng.choice(["w1", "w1 w2", "w2", "w3", "w4", "New"], 8)).split()
        starts = [" ".join(words[at:]) + " " for at in range(len(words))]
        said = [p for start in starts for p in PHRASES if start.startswith(p + " ")]
        assert gain(boosted, words) == pytest.approx(sum(map(bonus.get, said)), abs=1e-4)
        finished += said
    assert set(finished) == set(PHRASES)


def test_a_phrase_of_new_words_becomes_as_likely_as_one_new_word(plain):
    boosted = lm.with_phrases(plain, {"Ada Byron Lovelace": 1})
    whole = scores(boosted, ["ada", "byron", "lovelace"])[:-1].sum()
    assert whole == pytest.approx(scores(boosted, ["ada"])[0], abs=0.1)
