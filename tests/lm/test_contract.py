"""The contract, over every kind of word model."""

import numpy as np
import pytest

import lm
from lexicon.vocabulary import START_ID, Vocabulary
from tests.lm.contract import ModelContract, zipf_sentences

TEXT = zipf_sentences(0)
OTHER_TEXT = zipf_sentences(1, count=60, words=45)


class LengthModel:
    """Plain Python, with a state that is no n-gram's: the end grows likelier with each word."""

    vocabulary = Vocabulary(["w1", "stranger"])

    def start(self):
        return -(2**62)

    def score(self, states, words):
        end = 1 - 0.9 ** (states - self.start() + 1)
        probabilities = np.where(words == 2, end, (1 - end) / 3)
        return np.where(words == START_ID, -np.inf, np.log(probabilities)), states + 1

    def unigrams(self):
        return np.log(np.full(5, 0.2))


def trained(text=TEXT, **options):
    return lm.train_model(text, **options)


def mixture():
    return lm.Mixture([trained(), trained(OTHER_TEXT, method="katz", order=2)], [0.7, 0.3])


MODELS = {
    **{f"kn-{order}": lambda order=order: trained(order=order) for order in range(1, 6)},
    **{
        f"katz-{order}": lambda order=order: trained(method="katz", order=order) for order in (1, 4)
    },
    "kn-cutoffs": lambda: trained(order=4, cutoffs=(1, 1, 2)),
    "kn-falling-cutoffs": lambda: trained(cutoffs=(5, 0)),
    "kn-capped": lambda: trained(max_words=8),
    "kn-one-sentence": lambda: trained([["a", "b"]] * 20),
    "katz-cutoffs": lambda: trained(method="katz", cutoffs=(3, 1)),
    "katz-capped": lambda: trained(method="katz", max_words=3),
    "katz-unseen-words": lambda: trained(method="katz", vocabulary=["w1", "w2", "never"]),
    "katz-one-sentence": lambda: trained([["a", "b"]] * 20, method="katz"),
    "padded": lambda: trained(method="padded"),
    "padded-cutoffs": lambda: trained(method="padded", pad=0.5, cutoffs=(1, 1)),
    "word-pair": lambda: trained(method="word-pair"),
    "uniform": lambda: trained(method="uniform"),
    "pruned": lambda: lm.prune_model(trained(order=4), threshold=1e-3),
    "pruned-katz": lambda: lm.prune_model(trained(method="katz", max_words=3), max_ngrams=30),
    "mixture": mixture,
    "nested-mixture": lambda: lm.Mixture([mixture(), trained(method="word-pair")], [1, 1]),
    "merged-mixture": lambda: lm.prune_model(mixture(), threshold=0),
    "added-words": lambda: lm.with_words(mixture(), {"new": 1, "W3": 50}),
    "added-to-word-pair": lambda: lm.with_words(trained(method="word-pair"), {"new": 1e6}),
}


class TestWordModels(ModelContract):
    @pytest.fixture(params=MODELS)
    def model(self, request):
        return MODELS[request.param]()


class TestGrammarsWithoutProbabilities(ModelContract):
    sums_to_one = False

    @pytest.fixture(params=["word-pair", "uniform"])
    def model(self, request):
        return trained(method=request.param, normalize=False)


class TestMixtureWithPlainPython(ModelContract):
    @pytest.fixture
    def model(self):
        return lm.Mixture([trained(), LengthModel()], [0.5, 0.5])

    def test_saving_then_loading_changes_no_score(self, model, tmp_path):
        with pytest.raises(
            ValueError, match="LengthModel is not a kind of model that can be saved"
        ):
            lm.save_model(model, tmp_path / "model")
        assert not list(tmp_path.iterdir())
