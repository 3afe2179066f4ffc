"""The speakers' transforms in a batch: fitted in a first pass, saved, and found again."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path, PurePath

from _lextree.errors import InputError, StrPath, examples, log
from _lextree.progress import progress
from _lextree.workers import Workers
from acoustic import FeatureTransform
from acoustic.audio import Audio, Recording
from decoder.recognition.adaptation import estimate_transform
from decoder.recognition.recognizer import Recognizer

SUFFIX = ".transform"


def fit_transforms(
    recognizer: Recognizer,
    speakers: Mapping[str, Sequence[Recording]],
    open_audio: Callable[[Path], Audio],
    workers: Workers,
) -> Iterator[tuple[str, FeatureTransform]]:
    """Each speaker with the transform that fits their recordings."""
    # A pipe can be read only once, and the second pass needs it.
    paths = [
        [each.path.absolute() for each in group if not _is_pipe(each.path)]
        for group in speakers.values()
    ]
    transforms = workers.map(partial(_fit, recognizer, open_audio), paths)
    with progress("adapting", len(speakers), " speakers") as advance:
        for speaker, transform in zip(speakers, transforms, strict=True):
            advance(1)
            yield speaker, transform


def transform_files(folder: StrPath, speakers: Iterable[str]) -> dict[str, Path]:
    """Where to save each speaker's transform: under the shortest name that is theirs alone."""
    names = {speaker: _names(speaker) for speaker in speakers}
    uses = Counter(name.casefold() for choices in names.values() for name in choices)
    files = {
        speaker: Path(folder)
        / next((name for name in choices if uses[name.casefold()] == 1), choices[-1])
        for speaker, choices in names.items()
    }
    if len(set(files.values())) < len(files):
        raise InputError("two speakers' transforms would have one file name", folder)
    return files


def find_transforms(folder: StrPath, speakers: Iterable[str]) -> dict[str, FeatureTransform]:
    """The saved transforms of those speakers that have one."""
    present = {path.name for path in Path(folder).iterdir()}
    transforms, lacking = {}, []
    for speaker in speakers:
        if saved := [name for name in _names(speaker) if name in present]:
            transforms[speaker] = FeatureTransform.load(Path(folder) / saved[-1])
        else:
            lacking.append(_names(speaker)[0])
    if lacking and not transforms:
        raise InputError(f"has no transform for these speakers: {examples(lacking)}", folder)
    if lacking:
        message = "%s: %d speaker(s) have no transform, and are decoded without: %s"
        log.warning(message, folder, len(lacking), examples(lacking))
    return transforms


def _fit(
    recognizer: Recognizer, open_audio: Callable[[Path], Audio], paths: Sequence[Path]
) -> FeatureTransform:
    return estimate_transform(recognizer, map(open_audio, paths))


def _is_pipe(path: Path) -> bool:
    try:
        return path.is_fifo() or path.is_char_device()
    except OSError:
        return False


def _names(speaker: str) -> list[str]:
    """The file names that a speaker may have, shortest first. A folder's take in its parents."""
    parts = PurePath(speaker).parts[bool(PurePath(speaker).anchor) :] or ("speaker",)
    return ["-".join(parts[-depth:]) + SUFFIX for depth in range(1, len(parts) + 1)]
