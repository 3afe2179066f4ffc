"""Grammars through the recogniser: in a language of tones for CTC, and in real speech for HMMs."""

import numpy as np
import pytest

from decoder import Recognizer
from lexicon import InputError
from lm.grammar import parse_jsgf
from tests.decoder.alignment.tones import ToneScorer, say
from tests.decoder.recordings import CARDS, RATE, card_path, card_samples, cards_at

LIGHTS = """#JSGF V1.0; grammar lights;
public <switch> = turn (on | off) {state} the (hall | back door) {place} light [please];
"""
HALL = {"state": "on", "place": "hall"}
DOOR = {"state": "off", "place": "back door"}
PLAYING = """#JSGF V1.0; grammar cards;
public <card> = (two | five | seven | ten) {rank} of (clubs | hearts | spades) {suit};
"""


@pytest.fixture(scope="module")
def tones():
    return Recognizer(model=ToneScorer(), grammar=parse_jsgf(LIGHTS))


@pytest.fixture(scope="module")
def cards():
    return Recognizer(grammar=parse_jsgf(PLAYING))


def live(recognizer, samples):
    stream = recognizer.stream(RATE)
    finals = [final for chunk in np.array_split(samples, 50) for final in stream.push(chunk)]
    return finals + stream.finish()


def outcomes(results):
    return [None if result.rejected else result.tags for result in results]


@pytest.mark.parametrize(
    ("sentences", "expected"),
    [
        (["turn on the hall light"], [HALL]),
        (["um turn off the uh back door light please"], [DOOR]),
        (["turn on the", "", "", "hall light"], [HALL]),
        (["turn on the hall light", "turn off the back door light"], [HALL, DOOR]),
        (["what a lovely day", "", "", "turn on the hall light"], [None, HALL]),
        (["turn on the"], [None]),
        (["turn on the kitchen light"], [None]),
    ],
)
def test_each_command_is_a_result_in_files_and_live(tones, sentences, expected):
    samples, _ = say(sentences)
    assert outcomes(tones.transcribe(samples, RATE).commands) == expected
    assert outcomes(live(tones, samples)) == expected


def test_words_have_their_times_and_hesitations_are_left_out(tones):
    samples, times = say(["", "", "", "", "", "turn on the um hall light"])
    result = tones.transcribe(samples, RATE, confidence=True)
    assert result.text == "turn on the hall light"
    del times[3]
    assert np.allclose([word.start for word in result.words], [t for t, _ in times], atol=0.05)
    assert all(word.confidence > 0.9 for word in result.words)


@pytest.mark.parametrize(
    ("reject", "heard"), [(0, [True, True]), (0.5, [True, False]), (1, [False, False])]
)
def test_reject_runs_from_taking_all_to_taking_nothing(reject, heard):
    recognizer = Recognizer(model=ToneScorer(), grammar=["lights on"], reject=reject)
    results = [recognizer.transcribe(say([text])[0], RATE) for text in ("lights on", "nine cats")]
    assert [result.text == "lights on" for result in results] == heard
    assert [not result.rejected for result in results] == heard


def test_a_bad_threshold_is_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        Recognizer(model=ToneScorer(), grammar=["yes"], reject=float("nan"))


def test_a_stream_follows_a_switch_and_a_grammar_stays_ready(tmp_path):
    path = tmp_path / "phrases.txt"
    path.write_text("wake up\n")
    recognizer = Recognizer(model=ToneScorer(), grammar=path)
    first, stream = recognizer.lm, recognizer.stream(RATE)

    def hear(text):
        return [final.text for final in stream.push(say([text, "", "", ""])[0])]

    assert hear("wake up") == ["wake up"]
    recognizer.set_grammar(["good night"])
    assert hear("wake up") + hear("good night") == ["", "good night"]
    recognizer.set_grammar(None)
    assert hear("any words") == ["any words"]
    recognizer.set_grammar(path)
    assert recognizer.lm is first
    path.write_text("get up now\n")
    recognizer.set_grammar(path)
    assert hear("get up now") == ["get up now"]


def test_real_commands_in_a_long_recording_and_live(cards, sphinx_testdata):
    samples = cards_at(sphinx_testdata, (1, 20, 41), 45)
    expected = [{"rank": "ten", "suit": "clubs"}, {"rank": "seven", "suit": "clubs"}, None]
    whole = cards.transcribe(samples, RATE)
    assert outcomes(whole.commands) == outcomes(live(cards, samples)) == expected
    assert whole.text == "ten of clubs seven of clubs"
    assert 20 <= whole.commands[1].words[0].start < 20.5


def test_other_speech_noise_and_silence_are_rejected(cards, talk):
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * RATE) * np.hanning(2 * RATE)
    results = [cards.transcribe(samples, RATE) for samples in (noise, np.zeros(RATE), np.zeros(0))]
    for result in [*results, cards.transcribe(talk)]:
        assert (result.rejected, result.text, result.words, result.tags) == (True, "", (), {})


def test_exact_scores_are_honoured(cards, sphinx_testdata):
    exact = Recognizer(model=cards.model, grammar=parse_jsgf(PLAYING), exact_scores=True)
    one, other = (each.transcribe(card_path(sphinx_testdata, "001")) for each in (exact, cards))
    assert one.text == other.text == CARDS["001"]
    assert one.score > other.score


def test_a_small_model_is_not_confident_of_words_that_were_not_said(cards, sphinx_testdata, talk):
    recognizer = Recognizer(model=cards.model, lm=parse_jsgf(PLAYING))
    said = recognizer.transcribe(card_samples(sphinx_testdata, "001"), RATE, confidence=True)
    forced = recognizer.transcribe(talk, confidence=True)
    assert np.mean([word.confidence for word in said.words]) > 0.6
    assert np.mean([word.confidence for word in forced.words]) < 0.2
