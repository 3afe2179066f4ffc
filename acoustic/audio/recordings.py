"""Finding the recordings in folders, and giving each an id of its own."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, StrPath, examples, log

RAW_SUFFIXES = frozenset({".raw", ".pcm"})
_CONTAINERS = """
    3gp aac ac3 aif aifc aiff amr ape au avi avr caf flac flv gsm ircam m4a m4b m4v mka mkv mov
    mp2 mp3 mp4 mpeg mpg nist oga ogg ogv opus paf pvf rf64 sd2 sds sf snd sph svx voc vox w64 wav
    wave wavex webm wma wmv wv wve
"""
CONTAINER_SUFFIXES = frozenset(f".{name}" for name in _CONTAINERS.split())
_SUFFIXES = RAW_SUFFIXES | CONTAINER_SUFFIXES


class Recording(NamedTuple):
    """An audio file, and the id that its transcript goes by."""

    id: str
    path: Path


def find_recordings(paths: StrPath | Iterable[StrPath | Recording]) -> list[Recording]:
    """The files named, and in name order the audio at any depth in the folders named.

    An id is the file's stem. Files that share one also get as much of their paths as tells them
    apart. A named file that is missing is listed, so that reading it reports it. A Recording
    keeps the id that it has.
    """
    named = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    files: dict[Path, Path] = {}
    empty = []
    for path in (Path(each) for each in named if not isinstance(each, Recording)):
        found = list(_audio_under(path, set())) if os.path.isdir(path) else [path]  # noqa: PTH112
        if not found:
            empty.append(path)
        for file in found:
            files.setdefault(Path(os.path.normpath(file.absolute())), file)
    if empty and not files:
        raise InputError("there are no audio files in this folder", empty[0])
    for folder in empty:
        log.warning("%s: there are no audio files in this folder", folder)
    given = [each for each in named if isinstance(each, Recording)]
    return [*given, *map(Recording, _distinct_ids(list(files)), files.values())]


def _audio_under(folder: Path, above: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # a link that leads back up
        return
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        yield folder  # reading it will report the cause, and fail no other file
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if os.path.isdir(entry):  # noqa: PTH112 (Path.is_dir raises where this says no)
            yield from _audio_under(entry, above | {real})
        elif entry.suffix.lower() in _SUFFIXES:
            yield entry


def _distinct_ids(paths: Sequence[Path]) -> list[str]:
    in_folder = Counter((path.parent, path.stem) for path in paths)
    names = [path.stem if in_folder[path.parent, path.stem] == 1 else path.name for path in paths]
    ids = list(names)
    for depth in range(1, max((len(path.parts) for path in paths), default=0)):
        uses = Counter(ids)
        for index, path in enumerate(paths):
            if uses[ids[index]] > 1:
                ids[index] = "-".join((*path.parent.parts[1:][-depth:], names[index]))
    seen: Counter[str] = Counter()
    for index, name in enumerate(ids):  # a-b/c and a/b-c can still meet
        seen[name] += 1
        ids[index] = name if seen[name] == 1 else f"{name}~{seen[name]}"
    if changed := [name for name, path in zip(ids, paths, strict=True) if name != path.stem]:
        log.info("%d files share a stem, and get longer ids: %s", len(changed), examples(changed))
    return ids
