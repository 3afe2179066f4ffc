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


def test_a_word_gains_just_when_it_completes_a_phrase(plain):
    boosted = lm.with_phrases(plain, PHRASES)
    rng, seen = np.random.default_rng(0), set()
    for _ in range(200):
        words = rng.choice(["w1", "w2", "w3", "w4", "New"], 10).tolist()
        gains = scores(boosted, words) - scores(boosted.model, words)
        for place, gain in enumerate(gains):
            ended = [p for p in PHRASES if " ".join([*words, "."][: place + 1]).endswith(p)]
            assert gain > 1e-4 if ended else gain == 0
            seen.update(ended)
    assert seen == set(PHRASES)


def test_a_phrase_of_new_words_becomes_as_likely_as_one_new_word(plain):
    boosted = lm.with_phrases(plain, {"Ada Byron Lovelace": 1})
    whole = scores(boosted, ["ada", "byron", "lovelace"])[:-1].sum()
    assert whole == pytest.approx(scores(boosted, ["ada"])[0], abs=0.1)
