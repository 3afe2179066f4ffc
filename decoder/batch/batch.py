"""The order of work on many files: skip what is done, adapt, decode, and store."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from _lextree.errors import InputError, StrPath, log
from _lextree.progress import progress
from _lextree.workers import Workers
from acoustic import FeatureTransform
from acoustic.audio import Audio, Recording, find_recordings
from acoustic.audio.quality import once_per_topic
from decoder.batch.folder import ResultFolder, make_folder
from decoder.output.formats import CONFIDENCE_FORMATS, check_format, encode, format_transcript
from decoder.recognition.finalising import Request
from decoder.recognition.hmm import adapted, gaussian_model
from decoder.recognition.recognizer import Recognizer
from decoder.recognition.segments import Mapper
from decoder.transcript import Transcript

_Task = tuple[Recording, FeatureTransform | None]


class Result(NamedTuple):
    """What became of a recording. With no transcript and no error, an earlier run did it."""

    id: str
    path: Path
    #: The words, also where an earlier run found them.
    text: str | None = None
    transcript: Transcript | None = None
    error: InputError | None = None


@dataclass(frozen=True)
class Batch:
    """How to transcribe many files. A file's result does not depend on `jobs` or `scheduler`.

    Args:
        jobs: The number of worker processes, which share the models' memory.
        scheduler: The address of a Dask cluster, whose workers must see the same audio paths.
        open_audio: Makes the Audio of a path, such as `partial(Audio, channel=0)`.
        out_dir: A folder for one result a file, in `format`. What it already holds is skipped.
        lattice_dir: A folder for one lattice a file, named ID.slf.
        nbest, confidence, consensus: As in `Recognizer.transcribe`.
        adapt: Fit a transform to each speaker in a first pass, and decode with it in a second.
        utt2spk: A Kaldi file that gives the speakers. Without it, each folder is one.
        save_transforms: A folder for the transforms that `adapt` makes.
        transform: One transform or its file, for everybody; or a folder of saved transforms.
        encoding: Of `utt2spk`.
    """

    recognizer: Recognizer
    _: KW_ONLY
    jobs: int = 1
    scheduler: str | None = None
    open_audio: Callable[[Path], Audio] = Audio
    out_dir: StrPath | None = None
    format: str = "text"
    lattice_dir: StrPath | None = None
    nbest: int = 0
    confidence: bool = False
    consensus: bool = False
    adapt: bool = False
    utt2spk: StrPath | None = None
    save_transforms: StrPath | None = None
    transform: FeatureTransform | StrPath | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.out_dir is not None:
            check_format(self.format, self.nbest)
        self.recognizer._pipeline.listener(self._request())  # refuses what it cannot give
        if self.adapt or self.transform is not None:
            gaussian_model(self.recognizer.model, "adaptation")
        if self.adapt and self.transform is not None:
            raise InputError("either adapt, or use a saved transform, not both")
        if self.save_transforms is not None and not self.adapt:
            raise InputError("there are no transforms to save without --adapt")
        if self.utt2spk is not None and not self.adapt and self.transform is None:
            raise InputError("utt2spk is of use only with --adapt or --transform")

    def run(self, paths: StrPath | Iterable[StrPath | Recording]) -> Iterator[Result]:
        """Transcribe files and folders. A bad file gives a result with an error, and stops no
        other. Results come in order, or with `out_dir` as soon as each is stored."""
        recordings = find_recordings(paths)
        folder = None
        if self.out_dir is not None:
            folder = ResultFolder(self.out_dir, "." + self.format.replace("text", "txt"))
        for name in (self.lattice_dir, self.save_transforms):
            if name is not None:
                make_folder(name)
        pending = []
        for recording in recordings:
            if folder and self._is_done(recording, folder):
                yield Result(*recording, folder.text(recording))
            else:
                pending.append(recording)
        if done := len(recordings) - len(pending):
            log.info("%s: %d of %d files are done already", self.out_dir, done, len(recordings))
        if not pending:
            return
        with once_per_topic(), Workers(self.jobs, self.scheduler) as workers:
            if self.jobs > 1 and self.scheduler is None:
                self._warm_up()
            transforms = self._transforms(recordings, pending, workers)
            tasks = [(each, transforms.get(each.id)) for each in pending]
            for result in self._results(tasks, workers):
                yield self._store(result, folder)

    def _is_done(self, recording: Recording, folder: ResultFolder) -> bool:
        lattice = self._lattice_path(recording, folder)
        return folder.is_done(recording) and (lattice is None or lattice.exists())

    def _lattice_path(self, recording: Recording, folder: ResultFolder | None) -> Path | None:
        name = folder.path(recording).stem if folder else recording.id
        return None if self.lattice_dir is None else Path(self.lattice_dir) / f"{name}.slf"

    def _warm_up(self) -> None:
        """Load the kernels and build a search before the fork, so that the workers share them."""
        rate = self.recognizer.model.sample_rate
        sweep = np.sin(np.arange(rate // 4) ** 2 / 3000, dtype=np.float32)
        self.recognizer._pipeline.warm_up(self._request(), sweep / 10)
        if self.adapt:
            _ = self.recognizer.dictionary  # read on first use

    def _transforms(
        self, recordings: Sequence[Recording], pending: Sequence[Recording], workers: Workers
    ) -> Mapping[str, FeatureTransform]:
        """The transform of each pending recording that has one, by id."""
        given, ids = self.transform, {recording.id for recording in pending}
        if given is None and not self.adapt:
            return {}
        if isinstance(given, str | PathLike) and not Path(given).is_dir():
            given = FeatureTransform.load(given)
        if isinstance(given, FeatureTransform):
            return dict.fromkeys(ids, given)

        from decoder.batch.speakers import find_transforms, fit_transforms, transform_files
        from decoder.recognition.adaptation import group_by_speaker, read_utt2spk

        listed = read_utt2spk(self.utt2spk, encoding=self.encoding) if self.utt2spk else None
        everybody = group_by_speaker(recordings, listed)
        # Files that are done still count for their speaker, so that resuming changes no result.
        speakers = {
            name: group for name, group in everybody.items() if any(r.id in ids for r in group)
        }
        if given is not None:
            found = find_transforms(given, speakers)
        else:
            files = transform_files(self.save_transforms, everybody) if self.save_transforms else {}
            found = {}
            for name, fitted in fit_transforms(self.recognizer, speakers, self.open_audio, workers):
                found[name] = fitted
                if files:
                    fitted.save(files[name])
        return {recording.id: found[name] for name in found for recording in speakers[name]}

    def _results(self, tasks: Sequence[_Task], workers: Workers) -> Iterator[Result]:
        if len(tasks) == 1:  # the workers share its segments
            yield self._transcribe(tasks[0], workers.map, show_progress=True)
            return
        work = self._transcribe if self.scheduler is None else partial(self._elsewhere, Path.cwd())
        with progress("transcribing", len(tasks), " files") as advance:
            for result in workers.map(work, tasks, ordered=self.out_dir is None):
                advance(1)
                yield result

    def _elsewhere(self, working_folder: Path, task: _Task) -> Result:
        """A cluster's workers have working folders of their own."""
        recording, transform = task
        located = recording._replace(path=working_folder / recording.path)
        return self._transcribe((located, transform))._replace(path=recording.path)

    def _transcribe(self, task: _Task, mapper: Mapper = map, show_progress: bool = False) -> Result:
        recording, transform = task
        try:
            pipeline, audio = self.recognizer._pipeline, self.open_audio(recording.path)
            scorer = adapted(pipeline.scorer, transform)
            transcript = pipeline.transcribe(audio, self._request(), scorer, mapper, show_progress)
        except InputError as error:
            named = InputError(error.cause, error.path or recording.path, error.line)
            return Result(*recording, error=named)
        return Result(*recording, transcript.text, replace(transcript, id=recording.id))

    def _request(self) -> Request:
        shown = self.out_dir is not None and self.format in CONFIDENCE_FORMATS
        return Request(
            lattice=self.lattice_dir is not None,
            nbest=self.nbest,
            confidence=self.confidence or shown,
            consensus=self.consensus,
        )

    def _store(self, result: Result, folder: ResultFolder | None) -> Result:
        recording, transcript = Recording(result.id, result.path), result.transcript
        if transcript is None:
            return result
        if folder and not folder.is_done(recording):  # or else only its lattice was missing
            # The file's name says whose words they are.
            shown = replace(transcript, id="") if self.format == "text" else transcript
            folder.write(recording, transcript.text, encode(format_transcript(shown, self.format)))
        if (path := self._lattice_path(recording, folder)) and transcript.lattice is not None:
            from decoder.lattice import write_lattice

            write_lattice(transcript.lattice, path)
        return result
