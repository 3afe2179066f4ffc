"""What corpora call the columns of their tables and the fields of their manifests."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

# Each list is in order of preference.
_TEXT = """
    text sentence transcription transcript normalized_text text_normalized normalized_transcription
    raw_text text_original raw_transcription reference ground_truth wrd words txt
    label
"""
#: A recogniser's results are often added to a copy of the references.
_RESULT = "pred_text prediction predicted_text hypothesis hyp"
_AUDIO = """
    audio_filepath file_name path wav_filename audio_path audio_file file_path filepath filename
    wav_path audio wav file audio_name recording_id recording clip
"""
_ID = "id utt_id utterance_id uttid utt audio_id file_id key utterance name"
_TIMES = "offset start start_time begin begin_time", "end end_time stop", "duration"


class Columns(NamedTuple):
    """Where a record has its text, its recording and its id."""

    text: int | None
    audio: int | None
    id: int | None


def find_columns(names: Iterable[str], *, results: bool = False) -> Columns:
    """Names match in any case and spacing. With `results`, a prediction is the text."""
    plain = list(map(_plain, names))
    texts = f"{_RESULT} {_TEXT}" if results else f"{_TEXT} {_RESULT}"
    return Columns(*(_place(known, plain) for known in (texts, _AUDIO, _ID)))


@lru_cache(maxsize=64)
def find_time_columns(names: tuple[str, ...]) -> tuple[str | None, ...]:
    """The names of the start, the end and the duration."""
    places = (_place(known, list(map(_plain, names))) for known in _TIMES)
    return tuple(None if place is None else names[place] for place in places)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def _place(known: str, plain: list[str]) -> int | None:
    wanted = known.replace("_", "").split()
    return next((plain.index(name) for name in wanted if name in plain), None)
