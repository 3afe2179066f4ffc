"""The user's cache folder: things that are slow to make, keyed by what they were made from."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs

from _lextree.arrayfile import Bundle, read_bundle, write_bundle
from _lextree.errors import InputError, log

#: A path stands for its file's contents.
Ingredient = Path | bytes | str | int | float | np.ndarray
#: Each kind of entry keeps its newest up to this size.
FOLDER_BYTES = 1 << 30
_KEY_LENGTH = 32


def cache_folder() -> Path:
    """Where caches live. `LEXTREE_CACHE` overrides the platform's choice."""
    return Path(os.environ.get("LEXTREE_CACHE") or platformdirs.user_cache_dir("lextree"))


def fingerprint(ingredients: Iterable[Ingredient]) -> str:
    """A digest that changes when any ingredient does."""
    digest = hashlib.sha256()
    for ingredient in ingredients:
        if isinstance(ingredient, Path):
            with ingredient.open("rb") as stream:
                part = hashlib.file_digest(stream, "sha256")
        elif isinstance(ingredient, np.ndarray):
            part = hashlib.sha256(np.ascontiguousarray(ingredient).data)
        elif isinstance(ingredient, bytes):
            part = hashlib.sha256(ingredient)
        else:
            part = hashlib.sha256(str(ingredient).encode())
        digest.update(part.digest())
    return digest.hexdigest()[:_KEY_LENGTH]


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
    with contextlib.suppress(OSError, InputError):
        return read_bundle(cache_folder() / name / key, "cache", 1)[1]
    return None


def store(name: str, key: str, bundle: Bundle) -> None:
    """Keep an entry. The write is atomic, so processes may race to make the same one."""
    folder = cache_folder() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _drop_oldest(folder)
        write_bundle(folder / key, "cache", 1, bundle)
    except OSError as error:
        _warn_unwritable(cache_folder(), error.strerror)


def _drop_oldest(folder: Path) -> None:
    with contextlib.suppress(FileNotFoundError):  # another process is doing the same
        entries = [(path.stat(), path) for path in folder.glob("[0-9a-f]" * _KEY_LENGTH)]
        total = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
            total += status.st_size
            if total > FOLDER_BYTES:
                path.unlink()


@cache
def announce_first_use() -> None:
    """Explain the wait, once a process."""
    log.info("first use: compiling and building caches in %s (up to a minute)", cache_folder())


@cache
def _warn_unwritable(folder: Path, cause: str) -> None:
    log.warning(
        "%s: %s; every start is slow until LEXTREE_CACHE names a usable folder", folder, cause
    )
