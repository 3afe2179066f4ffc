"""The recogniser with a scorer of the user's own, which hears each letter as a tone."""

import json
import logging
import pickle

import numpy as np
import pytest
import soundfile

import lextree
from lextree import InputError, Recognizer, Term

RATE, FRAME = 8000, 160
LABELS = ["<blank>", "|", *"abcdefghijklmnopqrstuvwxyz"]
TEXT = "the cat sat"


def tones(text, pause=0.5):
    labels = [
        step for letter in text.replace(" ", "|") for step in [LABELS.index(letter)] * 3 + [0]
    ]
    time = np.arange(FRAME) / FRAME
    sound = [0.3 * np.sin(2 * np.pi * 2 * label * time) for label in labels]
    quiet = np.zeros(round(pause * RATE))
    samples = np.concatenate([quiet, *sound, quiet])
    return (samples + np.random.default_rng(0).normal(0, 1e-3, len(samples))).astype(np.float32)


class Tones:
    sample_rate, frame_rate, units = RATE, RATE / FRAME, LABELS

    def score(self, samples):
        frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
        levels = np.abs(np.fft.rfft(frames))[:, : 2 * len(LABELS) : 2] / 2
        levels[:, 0] = 6
        return levels - np.log(np.exp(levels).sum(axis=1, keepdims=True))


@pytest.fixture(scope="module")
def model():
    return lextree.train_model([TEXT.split(), ["the", "dog", "sat"], ["a", "cat"]] * 3, order=2)


@pytest.fixture
def recognizer(model):
    return Recognizer(model=Tones(), lm=model)


def test_words_times_and_all_that_comes_of_a_lattice(recognizer):
    result = recognizer.transcribe(tones(TEXT), RATE, lattice=True, nbest=2, confidence=True)
    assert result.text == result.nbest[0].text == result.lattice.best().text == TEXT
    assert [word.start for word in result.words] == pytest.approx([0.5, 0.82, 1.14], abs=0.12)
    assert min(word.confidence for word in result.words) > 0.5
    assert recognizer.transcribe(tones(TEXT), RATE, consensus=True).text == TEXT
    assert pickle.loads(pickle.dumps(recognizer)).transcribe(tones(TEXT), RATE).text == TEXT


def test_silence_gives_no_words(recognizer):
    result = recognizer.transcribe(np.zeros(RATE, np.float32), RATE, lattice=True, confidence=True)
    assert result.text == result.lattice.best().text == ""


def test_unknown_words_are_spelled_unless_the_vocabulary_is_closed(model):
    def heard(**options):
        return Recognizer(model=Tones(), **options).transcribe(tones("the zyx sat"), RATE).text

    assert heard(lm=model) == heard(lm="none") == heard() == "the zyx sat"
    assert set(heard(lm=model, closed_vocabulary=True).split()) <= set(model.vocabulary)


def test_a_long_file_is_the_same_on_two_workers(recognizer, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.tile(tones(TEXT, pause=2), 12), RATE)
    one, two = (next(lextree.Batch(recognizer, jobs=n).run(tmp_path)).transcript for n in (1, 2))
    assert one == two
    assert one.text == " ".join([TEXT] * 12)
    assert one.words[-3].start == pytest.approx(11 * 4.88 + 2, abs=0.15)


def test_a_stream_takes_up_a_new_word_list_between_utterances(recognizer):
    stream, finals = recognizer.stream(RATE), []
    for words in (None, [Term("Kätz Ltd", sounds_like="cat")], []):
        recognizer.set_words(words)
        for chunk in tones(TEXT, pause=1).reshape(-1, FRAME):
            finals += stream.push(chunk)
    assert [final.text for final in finals] == [TEXT, "the Kätz Ltd sat", TEXT]


def test_the_weights_of_a_published_language_model_come_with_it(model, tmp_path):
    (tmp_path / "language_model").mkdir()
    lextree.save_model(model, tmp_path / "language_model" / "2gram.arpa")
    (tmp_path / "language_model" / "attrs.json").write_text(json.dumps({"alpha": 0.9, "beta": 2}))
    scorer = Tones()
    scorer.folder = tmp_path
    for found in (Recognizer(model=scorer), Recognizer(model=Tones(), lm=tmp_path)):
        assert "dog" in found.lm.vocabulary
        assert (found.weights.language_weight, found.weights.insertion_penalty) == (0.9, -2)
    changed = Recognizer(model=scorer, weights={"insertion_penalty": 1}).weights
    assert (changed.language_weight, changed.insertion_penalty) == (0.9, 1)
    assert Recognizer(model=scorer, lm="none").lm is None


@pytest.mark.parametrize("language", ["en", "eng", "ind", None])
def test_only_an_english_model_gets_the_english_language_model(language):
    scorer = Tones()
    scorer.language = language
    lm = Recognizer(model=scorer).lm
    assert "weather" in lm.vocabulary if language in ("en", "eng") else lm is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dictionary": "a.dict"}, "dictionary is for HMM"),
        ({"search": "stack"}, "stack search is for HMM"),
        ({"guess_pronunciations": False}, "letter-to-sound"),
        ({"beams": lextree.Beams()}, "takes CtcBeams"),
        ({"beams": {"word_beam": 3}}, "--word-beam means nothing"),
        ({"weights": {"noise_log_prob": -1}}, "no silence or noise"),
        ({"language": "fra"}, "multilingual"),
        ({"prompt": "cats"}, "--rescore"),
    ],
)
def test_options_that_make_no_sense_say_so(options, message):
    with pytest.raises(InputError, match=message):
        Recognizer(model=Tones(), **options)


def test_adaptation_says_that_it_needs_gaussians(recognizer):
    with pytest.raises(InputError, match="adaptation is for Gaussian"):
        lextree.Batch(recognizer, adapt=True)


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (np.full((5, 28), np.nan), "Broken gave scores that are NaN"),
        (np.zeros(28), "Broken gave scores of shape"),
        (np.zeros((5, 9)), "9"),
    ],
)
def test_a_broken_scorer_is_named(scores, message):
    class Broken(Tones):
        def score(self, samples):
            return [scores]

    with pytest.raises(InputError, match=message):
        Recognizer(model=Broken()).transcribe(tones(TEXT), RATE)
    with pytest.raises(InputError, match="object is not a Scorer: it lacks sample_rate"):
        Recognizer(model=object())


def test_a_setting_that_leaves_no_words_is_named(model, caplog):
    with caplog.at_level(logging.WARNING):
        Recognizer(model=Tones(), lm=model).transcribe(tones("a", pause=1.5), RATE)
        assert not caplog.records
        weights = {"insertion_penalty": 900}
        Recognizer(model=Tones(), lm=model, weights=weights).transcribe(tones(TEXT, 1), RATE)
    assert "the likely cause is --insertion-penalty 900" in caplog.text


def test_a_users_scorer_of_senones_decodes_as_the_model_that_it_wraps(talk):
    model = lextree.load_scorer()

    class Senones:
        sample_rate, frame_rate, units = model.sample_rate, model.frame_rate, model.units

        def score(self, samples):
            return model.score(samples)

    assert Recognizer(model=Senones()).transcribe(talk).text == Recognizer().transcribe(talk).text
