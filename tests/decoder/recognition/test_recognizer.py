import logging
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

import decoder
from _lextree.errors import InputError
from acoustic.audio import read_audio
from decoder import Beams, Recognizer, Weights, estimate_transform
from lexicon import Term
from lexicon.dictionary import Dictionary
from lexicon.vocabulary import Vocabulary
from lm import load_model
from tests.conftest import TALK


class Uniform:
    """A language model in plain Python."""

    def __init__(self, words):
        self.vocabulary = Vocabulary(words)

    def start(self):
        return 0

    def score(self, states, words):
        return [self.unigrams()[word] for word in words], [0] * len(words)

    def unigrams(self):
        return np.full(len(self.vocabulary), -np.log(len(self.vocabulary)))


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


@pytest.fixture
def small_dictionary(recognizer):
    return Dictionary({word: recognizer.dictionary[word] for word in TALK.split()})


def test_a_path_and_an_array_give_the_same_words_and_times(recognizer, talk):
    transcript = recognizer.transcribe(talk)
    assert transcript.text == TALK
    assert recognizer.transcribe(*soundfile.read(talk)).words == transcript.words
    times = [time for word in transcript.words for time in (word.start, word.end)]
    assert times == sorted(times)
    assert 0 < times[0] < times[-1] <= soundfile.info(talk).duration


def test_the_default_set_up_warns_of_nothing(caplog):
    with caplog.at_level(logging.WARNING):
        Recognizer()
    assert not caplog.records


def test_a_plain_python_model_decodes_whatever_its_case(talk, small_dictionary):
    model = Uniform(TALK.upper().split())
    assert Recognizer(lm=model, dictionary=small_dictionary).transcribe(talk).text == TALK.upper()


def test_words_without_a_pronunciation_get_one_warning_cached_or_not(caplog, tmp_path):
    (tmp_path / "words.dict").write_text("cold K OW L D\n")
    model = Uniform(["cold", *(f"zork{letter}" for letter in "abcdefg")])
    for _ in range(2):
        caplog.clear()
        Recognizer(lm=model, dictionary=tmp_path / "words.dict", guess_pronunciations=False)
        (warning,) = [record for record in caplog.records if record.levelname == "WARNING"]
        assert "7 words" in warning.message
        assert "zorka, zorkb" in warning.message


def test_no_word_in_common_is_an_error(small_dictionary):
    with pytest.raises(InputError, match="no word in common"):
        Recognizer(lm=Uniform(["zork"]), dictionary=small_dictionary)


def test_a_phone_that_the_model_lacks_is_named_with_its_line(tmp_path):
    (tmp_path / "words.dict").write_text("cold K OW L D\nloch L AA KH\n")
    with pytest.raises(InputError, match=r"words.dict, line 2: .*KH"):
        Recognizer(dictionary=tmp_path / "words.dict")


def test_threads_and_copies_agree(talk, small_dictionary):
    shared = Recognizer(lm=Uniform(TALK.split()), dictionary=small_dictionary)
    expected = shared.transcribe(talk)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(shared.transcribe, [talk] * 3)) == [expected] * 3
    assert pickle.loads(pickle.dumps(shared)).transcribe(talk) == expected


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Recognizer(search="flat"), "search"),
        (lambda: Recognizer(preset="best"), "preset"),
        (lambda: Recognizer(search="stack", beams=Beams()), "beams"),
        (lambda: Beams(word_beam=float("nan")), "word_beam"),
        (lambda: Beams(max_active=0), "max_active"),
        (lambda: Weights(language_weight=-1), "language_weight"),
        (lambda: Weights(insertion_penalty=float("inf")), "insertion_penalty"),
    ],
)
def test_bad_settings_are_refused_by_name(make, named):
    with pytest.raises(InputError, match=named):
        make()


def test_every_public_name_imports():
    assert [getattr(decoder, name).__name__ for name in decoder.__all__] == decoder.__all__


def test_exact_scores_are_those_of_the_model_itself(recognizer, talk):
    search = recognizer.new_search()
    search.start()
    for block in recognizer.model.score(soundfile.read(talk, dtype="float32")[0]):
        search.advance(block)
    exact = search.finish().score
    assert Recognizer(exact_scores=True).transcribe(talk).score == pytest.approx(exact, abs=1e-2)
    assert recognizer.transcribe(talk).score != pytest.approx(exact, abs=1e-2)


def test_a_word_list_changes_what_is_heard_and_how_it_is_written(talk):
    recognizer = Recognizer(words=[Term("Wxyz & Co", sounds_like="weather", weight=300)])
    assert recognizer.transcribe(talk).text == TALK.replace("weather", "Wxyz & Co")
    estimate_transform(recognizer, [talk])
    recognizer.set_words([Term("KOLD", sounds_like="cold", weight=300)])
    assert recognizer.transcribe(talk).text == TALK.replace("cold", "KOLD")
    assert "wxyz_&_co" not in recognizer.lm.vocabulary
    recognizer.set_words(None)
    assert recognizer.transcribe(talk).text == TALK


def test_only_the_default_language_model_alone_has_the_narrow_beams(talk):
    def hmms(**options):
        recognizer = Recognizer(**options)
        search = recognizer.new_search()
        for block in recognizer.model.paired.score(read_audio(talk, 16000)):
            search.advance(block)
        return search.statistics.active_hmms

    wide = hmms(beams=Beams())
    assert hmms() < 0.8 * wide
    assert hmms(lm=load_model("default"), guess_pronunciations=False) == wide
    assert hmms(words=["lextree"]) > 0.9 * wide


def test_a_phrase_wins_where_its_words_alone_do_not(talk):
    def heard(*entries):
        return Recognizer(words=[Term(text, weight=3) for text in entries]).transcribe(talk).text

    assert heard("weather", "will", "bee", "cold") == TALK
    assert heard("weather will bee cold") == TALK.replace("be", "bee")
    assert heard("weather will bee cold at night") == TALK
