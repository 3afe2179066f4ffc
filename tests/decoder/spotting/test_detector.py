"""The trellis against brute force, and detections in made-up scores of CTC labels."""

import pickle
from itertools import groupby, pairwise, product
from types import SimpleNamespace

import numpy as np
import pytest

from acoustic import load_acoustic_model
from decoder.spotting import Detector, Keyword, KeywordSet
from decoder.spotting.background import _log_means
from decoder.spotting.longer_words import LongerWords
from decoder.spotting.trellis import CANDIDATE, advance, new_trellis
from lexicon import Dictionary, InputError

LETTERS = ["<blank>", "|", *"abcdefghijklmnopqrstuvwxyz"]


def model(units):
    return SimpleNamespace(units=units, frame_rate=50)


def written(labels, units=LETTERS):
    """Each label for a frame, and a blank after it. A space is the boundary, and _ is a pause."""
    names = [{" ": "|", "_": "<blank>"}.get(label, label) for label in labels]
    path = [index for name in names for index in (units.index(name), 0)]
    return np.where(np.eye(len(units), dtype=bool)[path], 0, -16).astype(np.float32)


def detect(keywords, *blocks, units=LETTERS, threshold=0.5):
    detector = Detector(KeywordSet(keywords, model(units), threshold))
    return [found for block in blocks for found in detector.advance(block)] + detector.pause()


@pytest.mark.parametrize("keyword", ["ab", "aa", "aba", "b"])
def test_the_best_candidate_is_the_best_of_all_label_sequences(keyword):
    """With no label between words, the keyword alone is scored, and the gaps inside it."""
    units, frames = ["<blank>", "a", "b"], 7
    known = KeywordSet([keyword], model(units))
    limits = known.limits._replace(denial=0.0, beam=100.0)
    for seed in range(5):
        scores = np.random.default_rng(seed).normal(0, 3, (frames, 3)).astype(np.float32)
        ratios, expected = scores - scores.max(axis=1, keepdims=True), -np.inf
        for length in range(1, frames + 1):
            for path in product(range(3), repeat=length):
                text = "".join(units[label] for label, _ in groupby(path) if label)
                if text == keyword and path[0] and path[-1]:
                    waits = sum(one == other == 0 for one, other in pairwise(path))
                    for start in range(frames - length + 1):
                        score = ratios[np.arange(length) + start, path].sum() - 0.1 * waits
                        expected = max(expected, score)
        padded = np.vstack([scores, known.background.silence(20)])
        found, trellis = np.zeros(len(padded), CANDIDATE), new_trellis(known.graph, np.array([-50]))
        count = advance(known.graph, limits, trellis, padded, padded.max(axis=1), 0, found)
        assert found["token"]["score"][:count].max() == pytest.approx(expected, abs=1e-4)


def test_each_utterance_is_one_detection_with_its_times():
    found = detect(["Cat", "hot dog"], written("a cat cat and hot dog"), threshold=0.01)
    assert [each[:3] for each in found] == [
        ("Cat", 0.08, 0.18),
        ("Cat", 0.24, 0.34),
        ("hot dog", 0.56, 0.82),
    ]
    assert all(0.9 < each.confidence <= 1 for each in found)


@pytest.mark.parametrize("text", ["cats", "bobcat", "scatter", "cut", "computers", "supercomputer"])
def test_a_longer_or_another_word_is_no_detection(text):
    assert not detect(["cat", "computer"], written(f"the {text} is"))


def test_a_phrase_may_run_together_or_hold_a_pause_but_not_a_long_one():
    texts = ["hotdog", "hot " + "_" * 10 + "dog", "hot " + "_" * 200 + "dog"]
    assert [len(detect(["hot dog"], written(text))) for text in texts] == [1, 1, 0]


def test_word_pieces_may_cut_a_keyword_in_any_way():
    units = ["<blank>", "▁c", "▁cat", "▁a", "a", "at", "t", "s", "c"]
    texts = [["▁cat"], ["▁c", "at"], ["▁c", "a", "t", "▁a"], ["▁cat", "s"], ["▁a", "c", "at"]]
    counts = [len(detect(["cat"], written(text, units), units=units)) for text in texts]
    assert counts == [1, 1, 1, 0, 0]


def test_of_two_keywords_for_the_same_speech_the_better_wins():
    scores = np.logaddexp(written("the lights are off"), written("the lights are on_") - 2)
    assert detect(["the lights are on"], scores)
    found = detect(["the lights are on", "the lights are off", "off"], scores)
    assert sorted(each.keyword for each in found) == ["off", "the lights are off"]


def test_a_keyword_may_have_its_own_threshold():
    scores = np.logaddexp(written("cut dug"), written("cat dog") - 5)
    assert not detect(["cat", "dog"], scores)
    assert [each.keyword for each in detect(["cat", Keyword("dog", 0.1)], scores)] == ["dog"]


def test_the_sizes_of_blocks_do_not_matter_and_memory_stays_the_same():
    chance = np.random.default_rng(0)
    scores = written("cat at act " * 30)
    scores += chance.normal(0, 5, scores.shape)
    whole = detect(["cat", "at"], scores, threshold=0.1)
    assert len(whole) > 40
    blocks = np.split(scores, np.sort(chance.integers(0, len(scores), 200)))
    assert detect(["cat", "at"], *blocks, threshold=0.1) == whole
    detector = Detector(KeywordSet(["cat"], model(LETTERS)))
    sizes = [len(pickle.dumps(detector)) for _ in range(5) if detector.advance(scores)]
    assert len(sizes) == 5
    assert len(set(sizes)) == 1


def test_times_are_exact_after_a_year():
    detector, year = Detector(KeywordSet(["cat"], model(LETTERS))), 365 * 86400
    detector.skip_to(year)
    [found] = detector.advance(written("cat")) + detector.skip_to(year + 5)
    assert (found.start, found.end) == (year, year + 0.1)


def test_what_cannot_be_searched_is_refused():
    with pytest.raises(InputError, match="cannot spell the keyword 'свет'"):
        detect(["свет"])
    with pytest.raises(InputError, match="28 units"):
        detect(["cat"], np.zeros((5, 3)))
    with pytest.raises(InputError, match="how to say the keyword 'свет'"):
        KeywordSet(["свет"], load_acoustic_model(), dictionary=Dictionary({"cat": "K AE T"}))


@pytest.mark.parametrize("width", [3, 16, 45])
def test_the_background_of_hmms_is_the_mean_likelihood(width):
    scores = np.random.default_rng(width).normal(-100, 4, (9, width)).astype(np.float32)
    scores[0, 0] = -np.inf
    expected = np.logaddexp.reduce(scores, axis=1) - np.log(width)
    assert _log_means(scores) == pytest.approx(expected, abs=2e-3)


def test_longer_words_are_found_by_their_sounds():
    said = {"eight": "EY T", "late": "L EY T", "eighty": "EY T IY", "later": "L EY T ER"}
    phones = ["EY", "T", "L", "IY", "ER"]
    longer = LongerWords(Dictionary(said), phones, is_default=False)
    assert longer.after([(0, 1)], begins_word=False) == [(4,), (3,)]
    assert longer.after([(0, 1)], begins_word=True) == [(3,)]
    assert longer.before([(0, 1)], ends_word=True) == [(2,)]
