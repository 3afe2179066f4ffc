from dataclasses import replace

import numpy as np
import pytest

from _lextree.errors import InputError
from decoder.lattice import (
    Setting,
    Tuning,
    empty_lattice,
    join_lattices,
    rescore_lattice,
    tune_weights,
    write_lattice,
)
from decoder.lattice.tuning import Trial
from decoder.search import Weights
from decoder.tree import TreeSearch
from decoder.wer import word_errors
from lm import Mixture, train_model
from tests.decoder.lattice.listing import all_paths, assert_same_paths, lattice_of, random_lattice
from tests.decoder.small_cases import WORDS, RandomModel, small_case, small_corpus

MODELS = {
    "unigram": lambda seed: RandomModel(seed, 1),
    "trigram": lambda seed: RandomModel(seed, 3),
    "whole history": lambda seed: RandomModel(seed, None),
    "grammar": lambda seed: RandomModel(seed + 4, 2, forbidden=0.25),
    "backoff": lambda seed: train_model(small_corpus(seed), order=4),
    "mixture": lambda seed: Mixture([RandomModel(seed, 2), RandomModel(seed + 1, 4)], [0.3, 0.7]),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", MODELS)
def test_rescoring_equals_the_listing(kind, seed):
    lattice, model = random_lattice(seed), MODELS[kind](seed)
    assert_same_paths(all_paths(rescore_lattice(lattice, model)), all_paths(lattice, model))


@pytest.mark.parametrize("seed", range(4))
def test_the_first_pass_model_gives_the_first_pass_result(seed):
    case = small_case(seed, RandomModel(seed, 3), frames=40)
    search = TreeSearch(case.network, case.language_model, case.weights)
    search.start()
    search.advance(case.scores)
    result = search.finish(lattice=True)
    blanked = np.where(result.lattice.is_word, 0.0, result.lattice.language)
    again = rescore_lattice(replace(result.lattice, language=blanked), case.language_model).best()
    assert again.words == result.words
    assert again.score == pytest.approx(result.score, abs=1e-2)


def test_each_segment_of_a_joined_lattice_is_a_sentence():
    model, part = RandomModel(0, None), random_lattice(1)
    joined = rescore_lattice(join_lattices([part] * 3, [0, 10, 20]), model)
    assert joined.best().score == pytest.approx(3 * all_paths(part, model)[0].score)


def test_an_empty_utterance_scores_the_sentence_end():
    model, lattice = RandomModel(0), empty_lattice()
    assert_same_paths(all_paths(rescore_lattice(lattice, model)), all_paths(lattice, model))


def test_words_that_the_model_lacks_are_unknown_and_counted_once(caplog):
    model = train_model(small_corpus(0))
    lattice = random_lattice(2, words=("ant", "gnu", "yak"))
    assert_same_paths(all_paths(rescore_lattice(lattice, model)), all_paths(lattice, model))
    assert [m for m in caplog.messages if "unknown" in m] == [
        "the language model lacks 2 words, scored as unknown: gnu, yak"
    ]


def test_a_closed_vocabulary_takes_an_unknown_word_only_as_a_last_resort():
    lattice = lattice_of((0, 1, "gnu", 0), (1, 2, "yak", 0), (1, 2, "BEE", -9), (2, 3, "</s>", 0))
    assert rescore_lattice(lattice, RandomModel(0)).best().text == "gnu BEE"


def test_a_grammar_that_allows_no_path_is_reported():
    with pytest.raises(InputError, match="allows none"):
        rescore_lattice(
            lattice_of((0, 1, "ant", 0), (1, 2, "</s>", 0)), RandomModel(0, forbidden=1)
        )


def test_past_the_limit_the_best_histories_are_kept(caplog):
    rng = np.random.default_rng(0)
    links = [(n, n + 1, word, rng.normal(0, 3)) for n in range(30) for word in WORDS]
    lattice, model = lattice_of(*links, (30, 31, "</s>", 0)), RandomModel(0, 3)
    exact = rescore_lattice(lattice, model)
    assert not caplog.messages
    pruned = rescore_lattice(lattice, model, max_links=1500)
    assert len(pruned) <= 1500 < len(exact)
    assert pruned.best() == exact.best()
    assert "pruned to the best 8 states" in caplog.text
    # Exactly, this would have 6 ** 30 links.
    assert len(rescore_lattice(lattice, RandomModel(0, None), max_links=400).best().words) == 30


def test_tuning_counts_the_errors_of_every_setting_as_the_listing_does(tmp_path):
    lattices = {f"u{seed}": random_lattice(seed, nodes=6) for seed in range(3)}
    references = {"u0": "ant bee", "u1": "cat cat dog", "u2": "bee"}
    for name, lattice in lattices.items():
        write_lattice(lattice, tmp_path / f"{name}.slf")
    models = [RandomModel(1, 2), RandomModel(2, 3, forbidden=0.2)]
    tuning = tune_weights(
        tmp_path,
        Mixture(models, [1, 1]),
        references,
        language_weights=[0.3, 6],
        insertion_penalties=[-9, 4],
        mixture_weights=[(1, 0), (0.1, 0.9)],
    )
    totals = []
    for scale, penalty, mixture in tuning.settings:
        weights = Weights(language_weight=scale, insertion_penalty=penalty)
        texts = {
            name: all_paths(replace(lattice, weights=weights), Mixture(models, mixture))[0].text
            for name, lattice in lattices.items()
        }
        totals.append(word_errors(references, texts).errors)
    assert len(totals) == 8
    assert len(set(totals)) > 2
    assert sum(trial.errors for trial in tuning.trials.values()).tolist() == totals
    assert tuning.best() == tuning.settings[np.argmin(totals)]  # these settings are far apart


def test_tuning_prefers_a_wide_valley_to_a_lucky_point():
    errors = {8: 50, 4: 60, 5: 39, 6: 60, 7: 55, 9: 45, 10: 41, 11: 40, 12: 41, 13: 45, 4.5: 60}
    settings = tuple(Setting(weight, 0) for weight in errors)
    trial = Trial(np.array(list(errors.values())), 0, 0, 0, 0, 0.0)
    assert Tuning(settings, {"u": trial}).best() == Setting(11, 0)


@pytest.mark.parametrize("first", [1, 2])
def test_a_tie_between_homophones_goes_as_it_did_before(first):
    links = (0, first, "gnu", 0), (0, 3 - first, "yak", 0), (1, 3, "</s>", 0), (2, 3, "</s>", 0)
    lattice = lattice_of(*links)
    assert rescore_lattice(lattice, RandomModel(0)).best().text == lattice.best().text == "gnu"
