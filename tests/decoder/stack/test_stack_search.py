import argparse
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from decoder import Recognizer, Weights
from decoder.stack import StackSearch, StackSettings
from decoder.tree import PRESETS, Beams, TreeSearch
from lexicon.tree import build_tree
from lextree.cli import stack_options
from lm.classes import train_class_ngram, train_clustered_backoff, train_pos_model
from lm.clustering import cluster_words, merge_tags, read_tagged_text
from tests.decoder.exhaustive import decode, word_hmms
from tests.decoder.recordings import CARDS, card_path
from tests.decoder.small_cases import (
    SENONES,
    SILENCE,
    FlatModel,
    RandomModel,
    small_case,
    small_corpus,
)
from tests.lm.clustering.cases import randomly_tagged

OPEN = StackSettings(
    beam=math.inf, word_beam=math.inf, max_nodes=1000, max_theories=20_000, size=20_000
)
NARROW = StackSettings(beam=25, word_beam=10, max_theories=3)


def new_search(case, settings=OPEN):
    return StackSearch(case.network, case.language_model, case.weights, settings)


def run(search, scores, block=1000, *, nbest=0, lattice=False):
    search.start(nbest=nbest)
    for start in range(0, len(scores), block):
        search.advance(scores[start : start + block])
    return search.finish(nbest=nbest, lattice=lattice)


def search(case, settings=OPEN, **options):
    return run(new_search(case, settings), case.scores, **options)


def frames_of(transcript):
    return tuple((round(word.start * 100), round(word.end * 100)) for word in transcript.words)


def assert_equals_the_oracle(case, settings=OPEN, n=5):
    expected, found = decode(case, n + 1), search(case, settings, nbest=n).nbest
    assert [one.score for one in found] == pytest.approx([e.score for e in expected[:n]], abs=1e-3)
    assert len({one.text for one in found}) == len(found)
    # Homophones can tie, so each sentence is looked up by its words.
    scores = {sentence.text: sentence.score for sentence in expected}
    for one in found:
        assert one.score == pytest.approx(scores.get(one.text, expected[-1].score), abs=1e-3)
    assert search(case, settings).score == pytest.approx(expected[0].score, abs=1e-3)


@pytest.mark.parametrize(("order", "frames"), [(1, 20), (2, 18), (3, 14), (None, 10)])
@pytest.mark.parametrize("seed", range(6))
def test_the_top_sentences_and_their_times_are_the_exhaustive_decoders(seed, order, frames):
    model = RandomModel(seed, order, forbidden=0.3 * (seed % 3 == 0))
    case = small_case(seed, model, frames=frames)
    expected = decode(case, 4)
    for n in (1, 4):
        found = search(case, nbest=n).nbest
        assert [(one.text, frames_of(one)) for one in found] == [
            (e.text, e.frames) for e in expected[:n]
        ]
        assert [one.score for one in found] == pytest.approx(
            [e.score for e in expected[:n]], abs=1e-3
        )


def train(kind, text, folder):
    if kind == "mixture":
        return lm.Mixture([train(part, text, folder) for part in ("kn", "two-sided")], [0.6, 0.4])
    if kind == "with-words":
        return lm.with_words(lm.train_model(text), {"gnu": 2.0})
    if kind == "pos":
        (folder / "text.conllu").write_text(randomly_tagged(text, 0))
        tagged = read_tagged_text(folder / "text.conllu")
        return train_pos_model(tagged, merge_tags(tagged, 3))
    if kind == "clustered-backoff":
        return train_clustered_backoff(text, cluster_words(text, 3), cutoff=2)
    if kind.endswith("sided"):
        return train_class_ngram(text, cluster_words(text, 3), method=kind)
    return lm.train_model(text, method=kind)


WORD_KINDS = ["kn", "katz", "padded", "word-pair", "uniform", "with-words", "mixture"]
CLASS_KINDS = ["two-sided", "one-sided", "clustered-backoff", "pos"]


@pytest.mark.parametrize("kind", WORD_KINDS + CLASS_KINDS)
@pytest.mark.parametrize("seed", [0, 3])
def test_every_kind_of_language_model_gives_the_exhaustive_top_five(kind, seed, tmp_path):
    assert_equals_the_oracle(small_case(seed, train(kind, small_corpus(seed), tmp_path), frames=12))


@pytest.mark.parametrize("states", [1, 2, 4])
def test_hmms_of_any_length(states):
    assert_equals_the_oracle(small_case(1, frames=3 + 4 * states, states=states, skips=False))


@pytest.mark.parametrize("seed", range(4))
def test_pauls_ordering_is_exact_with_a_large_epsilon(seed):
    assert_equals_the_oracle(
        small_case(seed, frames=16), replace(OPEN, ordering="paul", epsilon=100)
    )


def spoken(case, *words):
    """The case, with scores in which only these strings of phones stand out."""
    hmms, senones = case.network.hmms, []
    edges = [(SILENCE,), *words, (SILENCE,)]
    for before, phones, after in zip(edges, words, edges[2:], strict=False):
        senones.extend(hmms.senones[list(word_hmms(hmms, before[-1], phones, after[0]))].flat)
    scores = np.full((2 * len(senones), SENONES), -30, np.float32)
    scores[np.arange(len(scores)), np.repeat(senones, 2)] = 0
    return case._replace(scores=scores)


def garden_path():
    """The words "ant" and "bee" sound alike. "Bee" starts likelier, but "cat" seldom follows."""
    text = [["bee", "dog"]] * 30 + [["ant", "cat"]] * 10 + [["dog", "cat"], ["cat", "dog"]]
    model = lm.train_model(text, method="padded", order=2, pad=0.01)
    phones = {"ant": (0, 2), "bee": (0, 2), "cat": (4, 5, 0), "dog": (5, 4)}
    entries = [(model.vocabulary.id(word), spelling, 0.0) for word, spelling in phones.items()]
    case = small_case(0, model)
    network = replace(case.network, tree=build_tree(entries))
    case = case._replace(
        network=network, pronunciations=entries, weights=Weights(language_weight=3)
    )
    return spoken(case, phones["ant"], phones["cat"])


def test_pauls_ordering_loses_a_best_sentence_that_starts_behind_and_ours_finds_it():
    case = garden_path()
    (best,) = decode(case)
    lost = search(case, replace(OPEN, ordering="paul"))
    assert (best.text, lost.text) == ("ant cat", "bee cat")
    assert lost.score < best.score - 10
    for settings in (OPEN, StackSettings(epsilon=0), StackSettings(ordering="paul", epsilon=1)):
        assert search(case, settings).text == "ant cat"


@pytest.mark.parametrize("seed", range(4))
def test_the_lattice_holds_the_best_path_and_real_alternatives(seed):
    case = small_case(seed, RandomModel(seed, 1 + seed % 2), frames=16)
    found = search(case, lattice=True)
    assert found.lattice.best().words == found.words
    assert found.lattice.best().score == pytest.approx(found.score, abs=1e-3)
    exact = {sentence.text: sentence.score for sentence in decode(case, n=8)}
    alternatives = found.lattice.nbest(4)
    assert len(alternatives) == 4
    for sentence in alternatives:
        assert sentence.score <= exact.get(sentence.text, min(exact.values())) + 1e-3


def test_a_tie_between_homophones_goes_the_same_way_in_the_lattice():
    for seed in range(24):
        found = search(small_case(seed, FlatModel(seed), frames=30), NARROW, lattice=True)
        assert found.lattice.best().text == found.text


@pytest.mark.parametrize("change", [{}, {"ordering": "paul"}, {"background": True}, {"size": 8}])
def test_the_result_depends_on_neither_block_length_nor_earlier_utterances(change):
    case = small_case(2, frames=1300)
    stack = new_search(case, replace(NARROW, **change))
    first = run(stack, case.scores)
    assert first.words[-1].end > 12.5
    run(stack, case.scores[:400][::-1], nbest=3)
    assert run(stack, case.scores, 7) == first


def test_a_long_utterance_gets_the_tree_searchs_best_path():
    case = small_case(2, frames=1200)  # long enough for the window to wrap
    beams = Beams(**dict.fromkeys(vars(Beams()), math.inf))
    expected = run(TreeSearch(case.network, case.language_model, case.weights, beams), case.scores)
    found = search(case, StackSettings(beam=60, word_beam=30, max_theories=50))
    assert found.words == expected.words
    assert found.score == pytest.approx(expected.score, abs=0.05)


def test_words_are_found_after_a_pause_longer_than_any_word():
    case = garden_path()
    pause = np.full((900, SENONES), -30, np.float32)
    pause[:, case.network.hmms.senones[SILENCE]] = 0
    found = run(new_search(case, StackSettings()), np.concatenate([pause, case.scores, pause]))
    assert [(word.word, word.start) for word in found.words] == [("ant", 9.0), ("cat", 9.12)]


@pytest.mark.parametrize("ordering", ["envelope", "paul"])
def test_work_grows_in_step_with_noise_and_the_stack_stays_bounded(ordering):
    case = small_case(0, RandomModel(0, None))
    noise = np.random.default_rng(0).normal(-8, 0.5, (1600, SENONES)).astype(np.float32)
    stack, popped = new_search(case, replace(NARROW, ordering=ordering, size=30)), []
    for length in (400, 1600):
        assert math.isfinite(run(stack, noise[:length]).score)
        popped.append(stack.popped)
    assert 0 < popped[1] < 5 * popped[0]


@pytest.mark.parametrize("ordering", ["envelope", "paul"])
def test_a_grammar_that_allows_no_word_gives_an_empty_transcript(ordering):
    case = small_case(0, RandomModel(0, forbidden=1.0), frames=700)
    found = search(case, replace(NARROW, ordering=ordering), lattice=True)
    assert found.text == found.lattice.best().text == ""
    links = found.lattice
    assert links.times[links.sources[-1]] == 7.0  # fillers cover every frame


def test_a_grammar_that_never_ends_gives_the_best_theory():
    class Endless(RandomModel):
        def score(self, states, words):
            log_probs, following = super().score(states, words)
            return np.where(words == self.vocabulary.id("</s>"), -np.inf, log_probs), following

    found = search(small_case(0, Endless(0), frames=200), NARROW, nbest=2, lattice=True)
    assert found.words[-1].end > 1.7
    assert found.nbest[0].words == found.lattice.best().words == found.words


def test_the_search_carries_on_after_sound_that_no_word_matches():
    case = garden_path()
    garbage = np.full((300, SENONES), -200, np.float32)
    garbage[np.arange(300), np.random.default_rng(0).integers(SENONES, size=300)] = 0
    scores = np.concatenate([case.scores, garbage, *[case.scores] * 4])
    found = run(new_search(case, StackSettings()), scores)
    assert found.words[-1].word == "cat"
    assert found.words[-1].end == len(scores) / 100


@pytest.mark.parametrize("length", [0, 1, 2])
def test_too_few_frames_for_a_word_give_an_empty_transcript_and_a_lattice(length):
    found = search(small_case(0, frames=length), lattice=True)
    assert found.text == found.lattice.best().text == ""
    assert math.isfinite(found.score)


def test_partial_results_lead_up_to_the_final_one():
    case = small_case(6, frames=500)
    stack = new_search(case, StackSettings())
    stack.advance(case.scores)
    partial = stack.partial()
    assert partial.words[:8] == stack.finish().words[:8]
    assert partial.words[-1].end > 1.5


def test_the_background_model_learns_a_hum_that_is_otherwise_taken_for_a_word():
    case = garden_path()
    hmms = case.network.hmms
    hum = np.full((150, SENONES), -30, np.float32)
    hum[:, hmms.senones[SILENCE]] = -4
    hum[:, hmms.senones[list(word_hmms(hmms, SILENCE, (5, 4), SILENCE))]] = -5
    hum[:, hmms.senones[word_hmms(hmms, SILENCE, (5, 4), SILENCE)[0], 1]] = 0  # one of "dog"
    scores = np.concatenate([hum, case.scores])
    assert "dog" in run(new_search(case, StackSettings()), scores).text
    assert run(new_search(case, StackSettings(background=True)), scores).text == "ant cat"


def test_the_fast_match_proposes_only_what_sounds_right():
    case, heard = garden_path(), []
    stack = new_search(case, StackSettings(beam=40))
    stack.on_fast_match = lambda starts, words: heard.append((starts, words))
    run(stack, case.scores)
    starts, words = heard[0]
    assert starts == range(1)
    assert {case.language_model.vocabulary[word] for word in words} == {"ant", "bee"}


def test_a_word_with_no_unigram_is_still_found_where_its_context_allows_it():
    case = garden_path()
    unigrams = case.language_model.unigrams().copy()
    unigrams[case.language_model.vocabulary.id("cat")] = -np.inf
    known = {name: getattr(case.language_model, name) for name in ("vocabulary", "start", "score")}
    model = SimpleNamespace(**known, unigrams=lambda: unigrams)
    assert search(case._replace(language_model=model), StackSettings(beam=60)).text == "ant cat"


def test_real_speech_gets_the_tree_searchs_words_score_and_confidences(sphinx_testdata):
    recognizer, tree = Recognizer(search="stack"), Recognizer(beams=PRESETS["accurate"])
    for name, text in CARDS.items():
        path = card_path(sphinx_testdata, name)
        found = recognizer.transcribe(path, nbest=3, confidence=True)
        assert found.text == found.nbest[0].text == text
        assert len({sentence.text for sentence in found.nbest}) == len(found.nbest) > 1
        assert found.score == pytest.approx(tree.transcribe(path).score, abs=0.1)
        assert all(0 < word.confidence <= 1 for word in found.words)


@pytest.mark.parametrize(
    "setting",
    [
        {"ordering": "random"},
        {"epsilon": -1},
        {"epsilon": math.inf},
        {"beam": 0},
        {"word_beam": math.nan},
        {"max_nodes": 0},
        {"max_theories": 2.5},
        {"size": 10**9},
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        StackSettings(**setting)


def test_an_nbest_that_cannot_be_honoured_is_refused_by_name():
    stack = new_search(small_case(0))
    with pytest.raises(InputError, match="nbest=3"):
        stack.finish(nbest=3)
    with pytest.raises(InputError, match="nbest"):
        stack.start(nbest=10**6)


def test_bad_scores_and_bad_models_are_caught_before_the_kernels():
    class Short(RandomModel):
        def score(self, states, words):
            return tuple(answer[1:] for answer in super().score(states, words))

    case = small_case(0)
    with pytest.raises(InputError, match="60 senones"):
        search(case._replace(scores=case.scores[:, :-1]))
    with pytest.raises(InputError, match="finite"):
        search(case._replace(scores=case.scores * np.nan))
    with pytest.raises(InputError, match="Short gave the shape"):
        search(small_case(0, Short(0)))


def test_every_setting_has_an_option():
    parser = argparse.ArgumentParser()
    stack_options.add_arguments(parser)
    assert stack_options.settings(parser.parse_args([])) is None
    assert set(vars(parser.parse_args([]))) == {f"stack_{name}" for name in vars(StackSettings())}
    given = parser.parse_args(["--stack-epsilon", "0", "--stack-background"])
    assert stack_options.settings(given) == StackSettings(epsilon=0, background=True)
