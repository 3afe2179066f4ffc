import pickle

import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from lexicon.vocabulary import Vocabulary
from lm.checking import checked
from tests.lm.contract import ModelContract, zipf_sentences

STATES, WORDS = np.array([0, 1, 1]), np.array([3, 4, 2], np.int32)


class Mine:
    """It answers in lists and floats, and spoils the arrays that it is given."""

    vocabulary = Vocabulary(["yes", "no"])

    def start(self):
        return 0.0

    def score(self, states, words):
        log_probs = np.where(words == 1, -np.inf, np.log(0.25)).tolist()
        states += 1
        words[:] = 0
        return log_probs, (states % 2).astype(float)

    def unigrams(self):
        return [-1] * 5

    def successors(self, states):
        count = len(states)
        return range(count + 1), [3] * count, [-1] * count, [0] * count, [lm.UNIGRAM_STATE] * count


def spoiled(**members):
    return type("Spoiled", (Mine,), members)()


def listing(**changes):
    return lambda self, states: lm.Successors(*Mine.successors(self, states))._replace(**changes)


def use(model):
    guard = checked(model)
    return guard.start(), guard.score(STATES, WORDS), guard.unigrams(), guard.successors(STATES)


class TestGuard(ModelContract):
    @pytest.fixture
    def model(self):
        return pickle.loads(pickle.dumps(checked(Mine())))

    def test_saving_then_loading_changes_no_score(self, model, tmp_path):
        with pytest.raises(InputError, match="not a kind of model that can be saved"):
            lm.save_model(model, tmp_path / "model")


def test_only_a_users_class_is_guarded():
    ours = lm.train_model(zipf_sentences(0))
    derived = type("Derived", (lm.BackoffModel,), {"__module__": __name__})
    guard = checked(derived(ours.vocabulary, ours.trie))
    assert checked(ours) is ours and checked(guard) is guard
    assert not isinstance(guard, lm.BackoffModel) and guard.order == 3
    plain = type("Plain", (), {"vocabulary": Mine.vocabulary})()
    assert not isinstance(checked(plain), lm.ListsSuccessors)


@pytest.mark.parametrize(
    ("member", "value", "cause"),
    [
        ("vocabulary", ["yes", "no"], "lexicon.Vocabulary"),
        ("start", lambda self: None, "None as the state from start"),
        ("start", lambda self: ("<s>",), "as the state from start"),
        ("start", lambda self: 2**70, "64 bits"),
        ("start", lambda self: 0.5, "0.5 in the state"),
        ("start", 0, r"no method start\(\)"),
        ("score", lambda self, s, w: np.zeros(3), "log probabilities and next states"),
        ("score", lambda self, s, w: None, "log probabilities and next states"),
        ("score", lambda self, s, w: ([0, np.nan, 0], s), r"NaN in .* score\(\), for 'no'"),
        ("score", lambda self, s, w: ([np.inf, 0, 0], s), r"\+inf .* for 'yes'"),
        ("score", lambda self, s, w: (-1.0, s), r"shape \(\) .* \(3,\) is needed"),
        ("score", lambda self, s, w: (np.zeros((3, 5)), s), r"shape \(3, 5\)"),
        ("score", lambda self, s, w: (np.zeros(3), s[:2]), r"shape \(2,\) as the next states"),
        ("score", lambda self, s, w: (np.zeros(3), [(1,), (1, 2), ()]), "no array of numbers"),
        ("score", lambda self, s, w: (np.zeros(3), ["a", "b", "c"]), "not numbers"),
        ("score", lambda self, s, w: (np.zeros(3), s * np.nan), "nan in the next states"),
        ("score", lambda self, s, w: (s, np.full(3, -1.5)), "-1.5 in the next states"),
        ("unigrams", lambda self: np.zeros(2), r"\(2,\) as unigrams"),
        ("unigrams", lambda self: np.full(5, np.nan), "NaN in unigrams"),
        ("successors", lambda self, s: [3, 4], "lm.Successors"),
        ("successors", listing(offsets=[0, 2, 1, 3]), "offsets"),
        ("successors", listing(offsets=[0, 1, 2, 9]), "offsets"),
        ("successors", listing(words=[3, 5, 3]), "outside its vocabulary"),
        ("successors", listing(log_probs=[0, 0]), "shape"),
        ("successors", listing(backoff_weights=[0, np.nan, 0]), "NaN in the backoff weights"),
        ("successors", listing(backoff_states=[1, 0, 0]), "never reach"),
    ],
)
def test_a_bad_answer_is_named(member, value, cause):
    with pytest.raises(InputError, match=f"the language model Spoiled .*{cause}"):
        use(spoiled(**{member: value}))


@pytest.mark.parametrize(
    "measure",
    [
        lambda model: lm.perplexity(model, [["yes"]]),
        lambda model: lm.tune_mixture([Mine(), model], [["yes"]]),
    ],
)
def test_measures_name_the_model_at_fault(measure):
    with pytest.raises(InputError, match="Spoiled gave NaN"):
        measure(spoiled(score=lambda self, states, words: (states * np.nan, states)))
