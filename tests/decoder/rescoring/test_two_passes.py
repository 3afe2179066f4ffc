"""Both passes in one recogniser, on tones that leave a word in doubt."""

import numpy as np
import pytest
import soundfile

import lextree
from tests.decoder.lattice.test_neural import Unmerging
from tests.decoder.recognition.test_scorers import RATE, Tones, tones

SOUND = (tones("the cat sat", pause=2) + tones("the bat sat", pause=2)) / 2
LIKES_CATS = lextree.train_model([["the", "cat", "sat"]] * 3 + [["the", "bat", "sat"]], order=2)
LIKES_BATS = lextree.train_model([["the", "bat", "sat"]] * 3 + [["the", "cat", "sat"]], order=2)


class HatesCats(Unmerging):
    def log_prob(self, words):
        return -9.0 if words[-1] == "cat" else -1.0


@pytest.mark.parametrize("second", [LIKES_BATS, HatesCats()], ids=["n-gram", "neural"])
def test_the_second_pass_decides_and_keeps_times_and_confidence(second):
    first = lextree.Recognizer(model=Tones(), lm=LIKES_CATS).transcribe(SOUND, RATE)
    recognizer = lextree.Recognizer(model=Tones(), lm=LIKES_CATS, rescore=second)
    result = recognizer.transcribe(SOUND, RATE, nbest=2, confidence=True)
    assert result.nbest[0].text == result.text != result.nbest[1].text
    assert (first.text, result.text, result.lattice) == ("the cat sat", "the bat sat", None)
    starts = [word.start for word in first.words]
    assert [word.start for word in result.words] == pytest.approx(starts, abs=0.03)  # a frame
    assert all(0 < word.confidence < 1 for word in result.words)


def test_files_and_streams_have_their_own_earlier_sentences_as_context(tmp_path):
    model, long = HatesCats(), np.tile(SOUND, 12)
    recognizer = lextree.Recognizer(model=Tones(), lm=LIKES_CATS, rescore=model, prompt="Pets")
    soundfile.write(tmp_path / "long.wav", long, RATE)
    for _ in range(2):
        model.contexts.clear()
        assert recognizer.transcribe(tmp_path / "long.wav").text == " ".join(["the bat sat"] * 12)
        assert model.contexts[0] == ("Pets", [])
        assert model.contexts[-1][1][0].startswith("the bat sat")

    model.contexts.clear()
    stream = recognizer.stream(RATE)
    finals = [
        final for chunk in np.array_split(np.tile(SOUND, 2), 99) for final in stream.push(chunk)
    ]
    assert [final.text for final in finals] == ["the bat sat"] * 2
    assert model.contexts == [("Pets", []), ("Pets", ["the bat sat"])]
