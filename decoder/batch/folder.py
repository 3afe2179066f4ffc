"""A folder with one result file for each recording, which a later run can complete.

Its hidden index says which recording each result is of, so that two with one stem never share a
file, even in different runs. The index is JSON lines and is only appended to: the first
recording to claim a name owns it, and a line that was cut short is ignored.
"""

import itertools
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import InputError, StrPath
from _lextree.files import atomic_write, remove_abandoned_drafts
from acoustic.audio import Recording

INDEX_NAME, _VERSION = ".lextree-index", 1


class _Entry(NamedTuple):
    name: str
    source: str  # relative to the folder, so that the two can move together
    stamp: str
    text: str


class ResultFolder:
    """The files in `folder` that end in `suffix`."""

    def __init__(self, folder: StrPath, suffix: str) -> None:
        self._folder, self._suffix = make_folder(folder), suffix
        self._index = self._folder / INDEX_NAME
        self._bytes_read = 0
        self._owners: dict[str, str] = {}  # by folded name: some file systems ignore case
        self._entries: dict[str, _Entry] = {}  # by source
        self._catch_up()

    def path(self, recording: Recording) -> Path:
        """The file that holds the recording's result, or else the one that it would get."""
        if entry := self._entries.get(self._source(recording)):
            return self._folder / entry.name
        marks = itertools.chain([""], (f"~{number}" for number in itertools.count(2)))
        names = (f"{recording.id}{mark}{self._suffix}" for mark in marks)
        return self._folder / next(name for name in names if name.casefold() not in self._owners)

    def is_done(self, recording: Recording) -> bool:
        """Whether there is a result, and the audio has not changed since. A file that is not in
        the index is somebody's own, and counts as done so that it is never overwritten."""
        entry = self._entries.get(self._source(recording))
        return self.path(recording).exists() and (not entry or entry.stamp == _stamp(recording))

    def text(self, recording: Recording) -> str | None:
        """The words of the recording's result, if they are known."""
        entry = self._entries.get(self._source(recording))
        return entry.text if entry else None

    def write(self, recording: Recording, text: str, content: bytes) -> Path:
        """Store the recording's result, whose words are `text`."""
        source = self._source(recording)
        if source in self._entries:  # a stale result must not outlive the line that says so
            self.path(recording).unlink(missing_ok=True)
        while True:
            entry = _Entry(self.path(recording).name, source, _stamp(recording), text)
            self._append(entry)
            self._catch_up()
            if source in self._entries:  # or else a run beside this one took the name first
                break
        with atomic_write(self.path(recording)) as stream:
            stream.write(content)
        return self.path(recording)

    def _source(self, recording: Recording) -> str:
        source = os.path.realpath(recording.path.parent) + os.sep + recording.path.name
        with suppress(ValueError):  # on another drive
            return os.path.relpath(source, self._folder.resolve())
        return source

    def _append(self, entry: _Entry) -> None:
        line = json.dumps({"version": _VERSION, **entry._asdict()})
        try:
            with self._index.open("ab", buffering=len(line) + 2) as stream:
                stream.write(f"\n{line}\n".encode())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._folder / entry.name)) from None

    def _catch_up(self) -> None:
        with suppress(FileNotFoundError), self._index.open("rb") as stream:
            stream.seek(self._bytes_read)
            while (line := stream.readline()).endswith(b"\n"):
                self._bytes_read += len(line)
                entry = self._parse(line)
                if entry and entry.name.endswith(self._suffix):
                    owner = self._owners.setdefault(entry.name.casefold(), entry.source)
                    if owner == entry.source:
                        self._entries[owner] = entry

    def _parse(self, line: bytes) -> _Entry | None:
        try:
            fields = json.loads(line)
            newer = fields["version"] > _VERSION
            entry = None if newer else _Entry(*(str(fields[key]) for key in _Entry._fields))
        except (ValueError, KeyError, TypeError, RecursionError):
            return None
        if entry is None:
            raise InputError("a newer lextree wrote this index: upgrade lextree", self._index)
        return entry if Path(entry.name).name == entry.name and "\0" not in entry.name else None


def make_folder(folder: StrPath) -> Path:
    """The folder, made if need be, once it is known to take files."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError("this is a file, where a folder is needed", folder) from None
    if not os.access(path, os.W_OK):
        raise InputError("the folder cannot be written to", folder)
    remove_abandoned_drafts(path)
    return path


def _stamp(recording: Recording) -> str:
    with suppress(OSError):
        status = recording.path.stat()
        return f"{status.st_size} {int(status.st_mtime)}"
    return ""
