"""The user's cache folder: things that are slow to make, keyed by what they were made from."""

import contextlib
import hashlib
import os
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.errors import InputError, log

#: A path stands for its file's contents.
Ingredient = Path | bytes | str | int | float | np.ndarray
#: Each kind of entry keeps its newest up to this size, and this many whatever their size.
FOLDER_BYTES, ALWAYS_KEPT = 1 << 30, 2
_KEY_LENGTH = 32
_LARGE_FILE = 1 << 21
_CLOCK_TICK = 2.0  # seconds, on the coarsest file systems


def cache_folder() -> Path:
    """Where caches live. `LEXTREE_CACHE` overrides the platform's choice."""
    if chosen := os.environ.get("LEXTREE_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("lextree")


def fingerprint(ingredients: Iterable[Ingredient]) -> str:
    """A digest that changes when any ingredient does."""
    digest = hashlib.sha256()
    for ingredient in ingredients:
        if isinstance(ingredient, Path):
            digest.update(_file_digest(ingredient))
        elif isinstance(ingredient, np.ndarray):
            digest.update(hashlib.sha256(np.ascontiguousarray(ingredient).data).digest())
        elif isinstance(ingredient, bytes):
            digest.update(hashlib.sha256(ingredient).digest())
        else:
            digest.update(hashlib.sha256(str(ingredient).encode()).digest())
    return digest.hexdigest()[:_KEY_LENGTH]


def _file_digest(path: Path) -> bytes:
    """A large file is read once, and again only when the system says that it was touched."""
    with path.open("rb") as stream:
        stamp = _stamp(os.fstat(stream.fileno()))
        if stamp and (note := fetch("digests", stamp)):
            return bytes.fromhex(note.meta["digest"])
        digest = hashlib.file_digest(stream, "sha256").digest()
    if stamp:
        _note("digests", stamp, digest=digest.hex())
    return digest


def _stamp(status: os.stat_result) -> str | None:
    """Stands for a large file's contents, unless it is so new that a change might not show."""
    if status.st_size < _LARGE_FILE or time.time() - status.st_ctime < _CLOCK_TICK:
        return None
    identity = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return fingerprint([str(identity)])


def _note(name: str, stamp: str, **facts: str) -> None:
    """Only a short cut, so a cache that is read-only does without it in silence."""
    with contextlib.suppress(OSError):
        _write(name, stamp, Bundle(facts, {}))


def cached(name: str, ingredients: Iterable[Ingredient], build: Callable[[], Bundle]) -> Bundle:
    """What `build` makes of `ingredients`, from the cache if it is there and whole.

    List the builder's source file among the ingredients, so that new code never meets old data.
    """
    key = fingerprint(ingredients)
    if (bundle := fetch(name, key)) is not None:
        return bundle
    with making(name, key):
        if (bundle := fetch(name, key)) is not None:
            return bundle
        bundle = build()
        store(name, key, bundle)
    # The mapped copy is shared between processes, and lets the builder's memory go.
    return fetch(name, key) or bundle


@contextlib.contextmanager
def making(name: str, key: str) -> Iterator[None]:
    """Wait for whoever else is making an entry, where the system can lock files."""
    path = cache_folder() / name / f".{key}.lock"
    with contextlib.ExitStack() as cleanup:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            lock = cleanup.enter_context(path.open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX)
            cleanup.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a forked child shares the lock
            cleanup.callback(path.unlink, missing_ok=True)
        yield


def fetch(name: str, key: str) -> Bundle | None:
    """An entry, or None if it is absent or damaged."""
    path = cache_folder() / name / key
    with contextlib.suppress(OSError, InputError):
        stamp = _stamp(path.stat())
        was_checked = bool(stamp and fetch("checked", stamp))
        bundle = read_bundle(path, "cache", 1, check=not was_checked)[1]
        if stamp and not was_checked:
            _note("checked", stamp)
        return bundle
    return None


def store(name: str, key: str, bundle: Bundle) -> None:
    """Keep an entry. The write is atomic, so processes may race to make the same one."""
    try:
        _write(name, key, bundle)
    except OSError as error:
        _warn_unwritable(cache_folder(), error.strerror)


def _write(name: str, key: str, bundle: Bundle) -> None:
    folder = cache_folder() / name
    folder.mkdir(parents=True, exist_ok=True)
    _drop_oldest(folder)
    write_bundle(folder / key, "cache", 1, bundle)


def _drop_oldest(folder: Path) -> None:
    with contextlib.suppress(FileNotFoundError):  # another process is doing the same
        entries = [(path.stat(), path) for path in folder.glob("[0-9a-f]" * _KEY_LENGTH)]
        entries.sort(key=lambda entry: -entry[0].st_mtime_ns)
        total = 0
        for newer, (status, path) in enumerate(entries):
            total += status.st_size
            if total > FOLDER_BYTES and newer >= ALWAYS_KEPT:
                path.unlink()


@cache
def announce_first_use() -> None:
    """Explain the wait, once a process."""
    log.info(
        "first use: compiling and building caches in %s; later runs start at once", cache_folder()
    )


@cache
def _warn_unwritable(folder: Path, cause: str) -> None:
    log.warning(
        "%s: %s; every start is slow until LEXTREE_CACHE names a usable folder", folder, cause
    )
