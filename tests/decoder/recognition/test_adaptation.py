import numpy as np
import pytest

from _lextree.errors import InputError
from acoustic.audio import Audio, read_audio
from decoder import Recognizer
from decoder.recognition.adaptation import estimate_transform, group_by_speaker, read_utt2spk
from tests.fuzzing import fuzz


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


def test_a_transform_fits_other_speech_of_the_speaker(recognizer, sphinx_testdata):
    other, *paths = sorted(sphinx_testdata.glob("librivox/*.wav"))
    transform = estimate_transform(recognizer, paths)
    features = recognizer.model.front_end.features(read_audio(other, 16000))
    jacobian = len(features) * np.linalg.slogdet(transform.matrix)[1]
    adapted = recognizer.decode_features(features, transform=transform).score + jacobian
    assert adapted > recognizer.decode_features(features).score + 0.3 * len(features)


def test_no_speech_gives_the_identity(recognizer, tmp_path):
    transform = estimate_transform(
        recognizer, [tmp_path / "gone.wav", Audio(np.zeros(9000), 16000)]
    )
    np.testing.assert_array_equal(transform.matrix, np.eye(39))


def test_speakers_are_folders_unless_a_file_says_otherwise(tmp_path, caplog):
    paths = [tmp_path / "x/a.wav", tmp_path / "x/b.wav", tmp_path / "y/c.wav"]

    def ids(utt2spk):
        groups = group_by_speaker(paths, utt2spk).values()
        return [[recording.id for recording in group] for group in groups]

    assert ids(None) == [["a", "b"], ["c"]]
    (tmp_path / "utt2spk").write_text("a ann\nc ann\n")
    assert ids(tmp_path / "utt2spk") == [["a", "c"], ["b"]]
    assert "lacks 1 recording" in caplog.text


def test_a_bad_utt2spk_is_refused_with_its_line(tmp_path):
    (tmp_path / "utt2spk").write_text("a ann\na bob\n")
    with pytest.raises(InputError, match="line 2"):
        read_utt2spk(tmp_path / "utt2spk")
    fuzz(read_utt2spk, b"a ann\nb bob\n", tmp_path)
