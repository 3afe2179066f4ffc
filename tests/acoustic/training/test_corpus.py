"""Long recordings are cut at the times that their transcripts give."""

import numpy as np
import pytest
import soundfile

from _lextree.workers import Workers
from acoustic.features.front_end import FrontEnd
from acoustic.features.settings import FeatureSettings
from acoustic.gmm.alignment.phone_graph import PhoneSet
from acoustic.gmm.alignment.spelling import Speller
from acoustic.training.corpus import gather_utterances
from acoustic.training.shards import make_shards
from lexicon import Dictionary

SPELLER = Speller(Dictionary({"go": ["G OW"], "oh": ["OW"]}), {"<sil>": "SIL"})
PART = '{{"audio_filepath": "x/call.wav", "offset": {}, "duration": {}, "text": "{}"}}\n'


@pytest.mark.parametrize(
    ("transcript", "parts"),
    [
        ("Go, go. Oh!", [(0, 6, None, 3)]),
        (
            "call A a 0.5 1.5 { go / oh }\ncall A a 1.5 3.0 ignore_time_segment_in_scoring\n"
            "call B b 3.0 5.0 oh (go)\n",
            [(0.5, 1, 0, 1), (3, 2, 1, 2)],
        ),
        (PART.format(3, 2, "oh go") + PART.format(1, 1, "go"), [(1, 1, None, 1), (3, 2, None, 2)]),
        (
            "00:00:00,800 --> 00:00:01,000\nANN: Go,\n\n00:00:01,100 --> 00:00:01,700\ngo.\n\n"
            "00:00:03,000 --> 00:00:03,100\n[music]\n\n00:00:04,300 --> 00:00:04,700\nOh!\n",
            [(0.5, 1.5, None, 2), (4, 1, None, 1)],
        ),
    ],
)
def test_examples_hold_the_sound_of_their_words(tmp_path, transcript, parts):
    sound = np.random.default_rng(0).normal(0, 0.1, (6 * 16000, 2)).astype(np.float32)
    soundfile.write(tmp_path / "call.wav", sound, 16000, "FLOAT")
    (tmp_path / "ref").write_text(transcript)
    utterances = gather_utterances(
        tmp_path, tmp_path / "ref", SPELLER, guess_pronunciations=False, strict=True
    )
    assert [len(utterance.words) for utterance in utterances] == [part[3] for part in parts]

    front_end, phones = FrontEnd(FeatureSettings()), PhoneSet(["G", "OW", "SIL"], 2, {"SIL"})
    with Workers(1) as workers:
        (shard,) = make_shards(utterances, front_end, phones, tmp_path, workers)
    for example, (start, seconds, channel, _) in zip(shard.examples(), parts, strict=True):
        track = sound.mean(axis=1) if channel is None else sound[:, channel]
        samples = track[int(start * 16000) :][: int(seconds * 16000)].copy()
        np.testing.assert_allclose(example.cepstra, front_end.cepstra(samples), atol=1e-3)
