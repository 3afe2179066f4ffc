import itertools
import random

import numpy as np
import pytest
import soundfile
import soxr

from decoder import Transcript, Word
from decoder.batch import Batch
from decoder.recognition.segments import join_transcripts
from tests.decoder.recordings import CARDS, RATE, cards_at, default_recognizer, true_starts

STARTS = (3.0, 47.123, 190.5)


@pytest.fixture(scope="module")
def long_file(sphinx_testdata, tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "long.wav"
    samples = soxr.resample(cards_at(sphinx_testdata, STARTS, 200), RATE, 22050)
    soundfile.write(path, samples, 22050)
    return path


def test_times_are_true_to_a_long_file(long_file, sphinx_testdata):
    transcript = default_recognizer().transcribe(long_file)
    assert transcript.text == " ".join(CARDS.values())
    starts = [word.start for word in transcript.words]
    assert np.median(np.abs(np.subtract(starts, true_starts(sphinx_testdata, STARTS)))) < 0.02
    assert starts == pytest.approx(true_starts(sphinx_testdata, STARTS), abs=0.2)


@pytest.mark.parametrize("background", [0, 1e-5])
def test_digital_silence_gives_no_words(sphinx_testdata, background):
    samples, recognizer = (
        cards_at(sphinx_testdata, (1, 5, 9), 12, background),
        default_recognizer(),
    )
    assert recognizer.transcribe(samples, RATE).text == " ".join(CARDS.values())
    assert [final.text for final in recognizer.stream(RATE).push(samples)] == list(CARDS.values())


def test_the_joined_lattice_and_nbest_agree_with_the_transcript(long_file):
    transcript = default_recognizer().transcribe(long_file, lattice=True, nbest=5)
    best = transcript.lattice.best()
    assert best.text == transcript.text == transcript.nbest[0].text
    assert best.words[-1].end == pytest.approx(transcript.words[-1].end, abs=1e-3)
    scores = [other.score for other in transcript.lattice.nbest(5)]
    assert [other.score for other in transcript.nbest] == pytest.approx(scores, abs=0.1)


def test_workers_share_the_segments_of_one_file(long_file):
    alone, shared = (list(Batch(default_recognizer(), jobs=n).run(long_file)) for n in (1, 2))
    assert alone == shared


@pytest.mark.parametrize("seed", range(20))
def test_joined_nbest_equals_listing_every_combination(seed):
    rng = random.Random(seed)

    def part():
        texts = rng.sample(["", "a", "b", "a a", "a b", "b a"], rng.randint(1, 6))
        scores = sorted((-rng.random() for _ in texts), reverse=True)
        ranked = tuple(
            Transcript(tuple(Word(word, 0, 1) for word in text.split()), score)
            for text, score in zip(texts, scores, strict=True)
        )
        return Transcript(ranked[0].words, ranked[0].score, nbest=ranked)

    parts, best = [part() for _ in range(3)], {}
    for choice in itertools.product(*(each.nbest for each in parts)):
        text = " ".join(word.word for each in choice for word in each.words)
        best[text] = max(best.get(text, -9), sum(each.score for each in choice))
    joined = join_transcripts(parts, [0, 10, 20], nbest=6).nbest
    assert [each.text for each in joined] == sorted(best, key=best.get, reverse=True)[:6]
