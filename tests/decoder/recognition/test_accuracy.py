"""Bounds on the errors in real speech, a little above what each family makes."""

import pytest

from decoder import Recognizer, word_errors
from lexicon import read_references
from recipes.common import dev_files


@pytest.mark.parametrize(
    ("model", "clips", "most"),
    [(None, slice(0, 16), 0.33), ("facebook/wav2vec2-base-960h", slice(1, 4), 0.06)],
    ids=["HMM", "wav2vec2"],
)
def test_the_wer_on_librispeech(data, model, clips, most):
    recognizer = Recognizer(model=model)
    heard = {file.stem: recognizer.transcribe(file).text for file in dev_files(1)[clips]}
    report = word_errors(read_references(data / "librispeech" / "dev"), heard, skip_missing=True)
    print(report.summary())
    assert report.words > 80
    assert report.wer < most
