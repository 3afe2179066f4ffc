"""Unsupervised adaptation: a first pass says what was said, and a transform is fitted to that."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from _lextree.blas import one_blas_thread
from _lextree.errors import InputError, StrPath, examples, log
from acoustic import FeatureTransform
from acoustic.audio import Audio, Recording, find_recordings
from acoustic.gmm.alignment.aligner import Aligner
from acoustic.gmm.alignment.phone_graph import NO_WORD, PhoneSet, build_phone_graph
from acoustic.gmm.fmllr import fit_transform
from decoder.recognition.finalising import Request
from decoder.recognition.hmm import gaussian_model
from decoder.recognition.passes import Passes
from decoder.recognition.segments import segment_features
from lexicon.text import read_lines

if TYPE_CHECKING:
    from decoder.recognition.recognizer import Recognizer

__all__ = ["estimate_transform", "group_by_speaker", "read_utt2spk"]

#: More speech than this changes a transform little, so the first pass stops here.
_ENOUGH_FRAMES = 30_000


def estimate_transform(
    recognizer: Recognizer, recordings: Iterable[Audio | Recording | StrPath]
) -> FeatureTransform:
    """The fMLLR transform of one speaker. With too little speech it is simpler, or the identity.

    Recordings that cannot be read are passed over, as decoding them will report the cause.
    """
    model = gaussian_model(recognizer.model, "adaptation")
    features = [np.zeros((0, model.mixtures.means.shape[1]), np.float32)]
    senones = [np.zeros(0, np.int32)]
    for frames, labels in _labelled_speech(recognizer, recordings):
        features.append(frames)
        senones.append(labels)
        if sum(map(len, senones)) >= _ENOUGH_FRAMES:
            break
    with one_blas_thread():
        return fit_transform(model, np.concatenate(features), np.concatenate(senones))


def group_by_speaker(
    paths: Iterable[Recording | StrPath], utt2spk: Mapping[str, str] | StrPath | None = None
) -> dict[str, list[Recording]]:
    """The recordings of each speaker: those of one folder, unless `utt2spk` says otherwise.

    A folder's speaker is named by the folder's absolute path.
    """
    given = list(paths)
    recordings = [item for item in given if isinstance(item, Recording)]
    recordings += find_recordings(item for item in given if not isinstance(item, Recording))
    speakers = utt2spk if isinstance(utt2spk, Mapping | None) else read_utt2spk(utt2spk)
    if speakers is not None and (unlisted := [r.id for r in recordings if r.id not in speakers]):
        log.warning(
            "utt2spk lacks %d recording(s), which go by folder: %s",
            len(unlisted),
            examples(unlisted),
        )
    groups: dict[str, list[Recording]] = {}
    for recording in recordings:
        folder = str(Path(recording.path).parent.resolve())
        groups.setdefault((speakers or {}).get(recording.id, folder), []).append(recording)
    return groups


def read_utt2spk(path: StrPath, *, encoding: str | None = None) -> dict[str, str]:
    """The speaker of each utterance, from Kaldi's lines of `utterance speaker`."""
    speakers: dict[str, str] = {}
    for line, text in read_lines(path, encoding=encoding):
        if len(fields := text.split()) != 2:
            raise InputError("expected an utterance's id and its speaker", path, line)
        if speakers.setdefault(fields[0], fields[1]) != fields[1]:
            raise InputError(f"{fields[0][:80]} already has another speaker", path, line)
    return speakers


def _labelled_speech(
    recognizer: Recognizer, recordings: Iterable[Audio | Recording | StrPath]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The frames of each segment's words, and their senones. Pauses say nothing of a voice."""
    model, passes = recognizer.model, recognizer._pipeline
    if not isinstance(passes, Passes):
        raise InputError("adaptation needs free speech: it cannot go with a grammar")
    aligner, phones = Aligner(model.hmms, model.mixtures), PhoneSet.of_model(model)
    for features in _segments(recognizer, recordings):
        # The first pass alone, whose words are spelled as the dictionary has them.
        words = passes.search_blocks(Request(), recognizer._scorer.score_blocks(features)).words
        graph = build_phone_graph([recognizer.dictionary[word.word] for word in words], phones)
        if match := aligner.best_path(graph, features):
            spoken = graph.words[match.occupancy.states // model.hmms.senones.shape[1]] != NO_WORD
            yield features[spoken], match.senones[spoken]


def _segments(
    recognizer: Recognizer, recordings: Iterable[Audio | Recording | StrPath]
) -> Iterator[np.ndarray]:
    for recording in recordings:
        source = recording.path if isinstance(recording, Recording) else recording
        audio = source if isinstance(source, Audio) else Audio(source)
        try:
            for _, features in segment_features(recognizer.model.front_end, audio):
                yield features
        except InputError:
            continue
