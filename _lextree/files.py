"""Writing files so that a reader never sees half of one."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from _lextree.errors import StrPath

try:
    import fcntl
except ImportError:  # Windows, where an open file cannot be deleted anyway
    fcntl = None  # type: ignore[assignment]

_DRAFTS = f".*.{'[0-9a-f]' * 8}.part"
#: A younger draft may be just about to be locked, or renamed.
_GRACE_SECONDS = 0.5
_swept: set[Path] = set()


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only if the block finishes."""
    if Path(path).exists() and not Path(path).is_file():
        # A device or a pipe must be written to, not replaced.
        with Path(path).open("wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    remove_abandoned_drafts(target.parent, once=True)
    draft = draft_path(target)
    try:
        with draft.open("xb") as stream, in_use(draft):
            yield stream
            stream.flush()
            draft.touch()
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        if draft.exists():
            draft.unlink()


def draft_path(target: Path) -> Path:
    """A hidden name beside `target`, for a file or folder that is not yet whole."""
    return target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")


@contextmanager
def in_use(draft: Path) -> Iterator[bool]:
    """Lock a draft, and yield whether nobody else had. The lock goes with a killed process."""
    if fcntl is None:
        yield True
        return
    descriptor = os.open(draft, os.O_RDONLY | os.O_NONBLOCK)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_ours = True
        except OSError:  # held, or on a file system with no locks
            is_ours = False
        yield is_ours
    finally:
        os.close(descriptor)


def remove_abandoned_drafts(folder: Path, *, once: bool = False) -> None:
    """Delete what killed runs left half written. With `once`, only the first call looks."""
    if once and folder in _swept:
        return
    _swept.add(folder)
    with suppress(OSError):
        for draft in folder.glob(_DRAFTS):
            with suppress(OSError), in_use(draft) as is_abandoned:
                if is_abandoned and time.time() - draft.stat().st_mtime > _GRACE_SECONDS:
                    shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
