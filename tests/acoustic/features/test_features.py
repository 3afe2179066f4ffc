import shutil

import numpy as np
import pocketsphinx
import pytest

from acoustic import FrontEnd, load_acoustic_model
from acoustic.audio import read_audio
from acoustic.features.settings import FeatureSettings


@pytest.fixture(scope="module")
def speech(sphinx_testdata):
    return read_audio(next(sphinx_testdata.glob("librivox/*0870.wav")), 16000)


@pytest.fixture(scope="module")
def front_end():
    return load_acoustic_model().front_end


def streamed(front_end, samples, chunk):
    stream = front_end.stream()
    pieces = [stream.push(samples[at : at + chunk]) for at in range(0, len(samples), chunk)]
    return np.concatenate([*pieces, stream.finish()])


@pytest.mark.parametrize(
    "params",
    [
        "-lowerf 130 -upperf 6800 -nfilt 25 -transform dct -lifter 22 -remove_noise yes",
        "-lowerf 1 -upperf 4000 -nfilt 20 -round_filters no -remove_dc yes -wlen 0.025",
        "-samprate 8000 -upperf 3500 -nfilt 15 -transform htk -unit_area no -lifter 15 -alpha 0.9",
        "-nfft 1024 -frate 80",
    ],
)
def test_cepstra_agree_with_pocketsphinx(params, speech, sphinx_testdata, tmp_path):
    folder = shutil.copytree(sphinx_testdata / "an4_ci_cont", tmp_path / "model")
    stated = params if "remove_noise" in params else f"{params} -remove_noise no"
    (folder / "feat.params").write_text(stated)
    peer = pocketsphinx.Decoder(hmm=str(folder), lm=None, dict=None, mfclogdir=str(tmp_path))
    peer.add_word("a", "AH")
    peer.set_align_text("a")
    peer.start_utt()
    peer.process_raw((speech * 32768).astype("<i2").tobytes(), full_utt=True)
    peer.end_utt()
    expected = np.fromfile(next(tmp_path.glob("*.mfc")), ">f4")[1:].reshape(-1, 13)
    ours = load_acoustic_model(folder).front_end.cepstra(speech)
    np.testing.assert_allclose(ours, expected, atol=2e-3)


def test_streams_are_the_cepstra_and_their_differences(front_end, speech):
    c = front_end.cepstra(speech)
    c -= c.mean(axis=0)
    last = len(c) - 1
    for t in (0, 1, 200, last):
        at = {k: c[np.clip(t + k, 0, last)] for k in range(-3, 4)}
        expected = [at[0], at[2] - at[-2], (at[3] - at[-1]) - (at[1] - at[-3])]
        np.testing.assert_allclose(front_end.features(speech)[t], np.hstack(expected), atol=1e-4)


def test_digital_silence_stays_out_of_the_mean(front_end, speech):
    padded = front_end.features(np.concatenate([speech, np.zeros(48000, np.float32)]))
    np.testing.assert_allclose(padded[:600], front_end.features(speech)[:600], atol=0.5)


def test_the_level_hardly_matters(front_end, speech):
    difference = front_end.features(speech * 1e-4) - front_end.features(speech)
    assert np.abs(difference).mean() < 0.2


@pytest.mark.parametrize("length", [0, 160, 410, 16000])
@pytest.mark.parametrize("level", [0.0, 1e-9, 1.0])
def test_odd_audio_gives_finite_features_or_none(front_end, length, level):
    samples = (level * np.random.default_rng(0).uniform(-1, 1, length)).astype(np.float32)
    for features in (front_end.features(samples), streamed(front_end, samples, 100)):
        assert features.shape[1] == 39
        assert features.dtype == np.float32
        assert np.isfinite(features).all()
        assert length >= 410 or len(features) == 0


def test_live_features_do_not_depend_on_the_chunks(front_end, speech):
    whole = streamed(front_end, speech, len(speech))
    assert whole.shape == front_end.features(speech).shape
    for chunk in (157, 1600):
        np.testing.assert_allclose(streamed(front_end, speech, chunk), whole, atol=1e-3)


@pytest.mark.parametrize("gain", [1.0, 0.03])
def test_the_live_mean_comes_close_to_the_utterances(front_end, speech, gain):
    error = streamed(front_end, speech * gain, 1600) - front_end.features(speech)
    assert np.abs(error[300:, :13]).mean() < 2.0


def test_live_features_keep_up(front_end, speech):
    assert len(front_end.stream().push(speech[: 4 * 16000])) >= 380


@pytest.mark.parametrize(("rate", "filters", "lifter"), [(16000, 26, 22), (8000, 20, 0)])
def test_cepstra_agree_with_python_speech_features(speech, rate, filters, lifter, monkeypatch):
    peer = pytest.importorskip("python_speech_features")
    settings = FeatureSettings(
        sample_rate=rate,
        window_seconds=0.025,
        fft_size=512,
        filters=filters,
        lowest_hertz=200,
        highest_hertz=3600,
        unit_area=False,
        transform="dct",
        lifter=lifter,
    )
    # Its filters' edges are rounded down to a bin, and ours to the nearest. That is the one
    # difference, so its own triangles are drawn on edges that are half a bin higher.
    in_hertz = peer.base.mel2hz
    monkeypatch.setattr(peer.base, "mel2hz", lambda mel: (in_hertz(mel) + rate / 1024) * 512 / 513)
    options = {"nfilt": filters, "lowfreq": 200, "highfreq": 3600, "ceplifter": lifter}
    scaled = speech.astype(float) * 32768 * np.sqrt(512)  # it divides the power by the FFT's size
    expected = peer.mfcc(scaled, rate, appendEnergy=False, winfunc=np.hamming, **options)
    np.testing.assert_allclose(
        FrontEnd(settings).cepstra(speech)[: len(expected)], expected, atol=1e-3
    )
