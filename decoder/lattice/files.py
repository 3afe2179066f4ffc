"""Finding lattice files, and working through many of which some may be bad."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from _lextree.errors import InputError, StrPath, log
from _lextree.progress import progress
from _lextree.workers import run_jobs
from decoder.lattice.formats.reading import read_lattice
from decoder.lattice.lattice import Lattice

Result = TypeVar("Result")
#: A file or a folder, or several.
LatticePaths = StrPath | Iterable[StrPath]
_SUFFIXES = (".slf", ".lat", ".htk")
_COMPRESSED = (".gz", ".xz", ".bz2")
_UNSCORED = (
    "%s: the lattice has no language scores (l= or n=), so sound alone chooses the words: "
    "name a language model with --lm"
)


def find_lattices(paths: LatticePaths) -> dict[str, Path]:
    """Lattice files by utterance id: those named, and `*.slf`, `*.lat` or `*.htk` in folders.

    The id is the file's stem, without `.gz`, `.xz` or `.bz2`.
    """
    found: dict[str, Path] = {}
    for given in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        for path in _in_folder(given) if given.is_dir() else [given]:
            other = found.setdefault(_uncompressed(path).stem, path)
            if other.resolve() != path.resolve():
                raise InputError(f"has the same id as {other}: rescore the two apart", path)
    return found


def map_lattices(
    work: Callable[[str, Lattice], Result],
    files: dict[str, Path],
    label: str,
    encoding: str | None,
    jobs: int,
    *,
    keeps_scores: bool = False,
) -> Iterator[tuple[str, Result]]:
    """Each id with what `work` makes of its lattice. A bad one is reported and left out.

    `keeps_scores` says that the work goes by the files' own language scores. The first file that
    has none then gets a warning.
    """

    def attempt(name: str) -> tuple[Result, bool] | InputError:
        try:
            lattice = read_lattice(files[name], encoding=encoding)
            language = lattice.language[lattice.is_word]
            return work(name, lattice), len(language) > 0 and not language.any()
        except InputError as error:
            return InputError(error.cause, error.path or files[name], error.line)
        except OSError as error:
            return InputError(error.strerror or str(error), files[name])

    with progress(label, len(files), " lattices") as advance:
        for name, result in zip(files, run_jobs(attempt, list(files), jobs=jobs), strict=True):
            advance(1)
            if isinstance(result, InputError):
                log.error("%s", result)
                continue
            made, is_unscored = result
            if keeps_scores and is_unscored:
                log.warning(_UNSCORED, files[name])
                keeps_scores = False
            yield name, made


def _in_folder(folder: Path) -> list[Path]:
    files = [path for path in sorted(folder.rglob("[!.]*")) if path.is_file()]
    lattices = [path for path in files if _uncompressed(path).suffix.lower() in _SUFFIXES]
    if not lattices:
        raise InputError("the folder holds no *.slf, *.lat or *.htk file", folder)
    return lattices


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
