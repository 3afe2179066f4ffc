"""Transcripts by utterance id, in the forms that corpora and recognisers write."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence

from _lextree.errors import InputError, StrPath, examples, log
from lexicon.transcripts.entries import Entry, Source, tidy
from lexicon.transcripts.files import Transcripts, by_id, read_transcripts
from lexicon.transcripts.ids import pair_ids
from lexicon.transcripts.lines import read_plain

__all__ = ["read_for_scoring", "read_references", "references_for"]

Names = Mapping[str, Iterable[str]]  # for each id, the other names that it goes by

#: What a transcript's file may add to its recording's name: a language, or a stage of editing.
_QUALIFIER = re.compile(r"\.(?:[a-z]{2,3}(?:[-_]\w{2,4})?|normalized|original)$")
_OPENERS = frozenset(
    """
    the an this that these those there it he she we you they my our his her and but so if when
    what how why in on at to of for as is was do yes no well oh hello hi please okay
    """.split()  # noqa: SIM905
)


def read_references(
    path: StrPath, *, encoding: str | None = None, ids: bool | None = None
) -> dict[str, str]:
    """The text of each utterance in a file, or in the transcript files under a folder.

    The form is found by content. A file that is all about one recording, as subtitles are, gives
    its own stem as the id. So does plain text with `ids=False`: otherwise the first field of each
    line is an id. The texts of formats that have times are `TimedText`s.
    """
    return _texts(by_id(read_transcripts(path, encoding, ids=ids).entries, path))


def references_for(
    recordings: Iterable[tuple[str, StrPath]],
    references: StrPath | Mapping[str, str],
    *,
    encoding: str | None = None,
) -> dict[str, str]:
    """The texts of a file, a folder or a mapping, by the ids of these (id, path) pairs.

    A transcript may name its recording by id, file name or path. For a single recording the file
    may hold just its words. Transcripts of other recordings keep their own ids.
    """
    names = {name: [os.path.abspath(path)] for name, path in recordings}  # noqa: PTH100
    if isinstance(references, Mapping):
        given = {name: Entry(0, name, text) for name, text in references.items()}
        return _renamed(given, _pairs(given, names))
    found = read_transcripts(references, encoding)
    entries = found.entries
    prose = found.doubtful or found.asides
    if prose and len(names) == 1 and not _has_ids_among(entries, names):
        entries = read_plain(prose)
    elif names.keys().isdisjoint(entry.id for entry in entries):
        # Kaldi and Lhotse name the segments of a recording, which together are its transcript.
        entries = [each._replace(id="") if each.times and each.audio else each for each in entries]
    keyed = _by_id(entries, found, references)
    if not (pairs := _pairs(keyed, names)):
        theirs, ours = examples(list(keyed), 3) or "none", examples(list(names), 3)
        raise InputError(f"none of its ids ({theirs}) is a recording's ({ours})", references)
    return _renamed(keyed, pairs)


def read_for_scoring(
    reference: StrPath,
    hypotheses: Sequence[StrPath],
    *,
    encoding: str | None = None,
    ids: bool | None = None,
) -> list[dict[str, str]]:
    """The references, and then each system's results by the references' ids.

    Unless `ids` says so, comparing the files tells whether lines of plain text start with an id.
    """
    paths = [reference, *hypotheses]
    files = [
        read_transcripts(path, encoding, ids=ids, results=place > 0)
        for place, path in enumerate(paths)
    ]
    if ids is None:
        files = [file._replace(doubtful=None) if _is_keyed(file, files) else file for file in files]
    plain = [_plain_source(file, files, ids) for file in files]
    sources = [source for source in plain if source]
    if ids is None:
        _tell_of_guess(files, sources)
    if len(sources) == len(files) and (texts := _line_by_line(sources)):
        return texts
    truth, *systems = (
        _by_id(read_plain(source) if source else file.entries, file, path)
        for source, file, path in zip(plain, files, paths, strict=True)
    )
    return [_texts(truth), *(_renamed(each, _system_pairs(each, truth)) for each in systems)]


def _texts(entries: Mapping[str, Entry]) -> dict[str, str]:
    return {
        name: tidy(each.text) if "\n" in each.text else each.text for name, each in entries.items()
    }


def _renamed(entries: Mapping[str, Entry], pairs: Mapping[str, str]) -> dict[str, str]:
    return {pairs.get(name, name): entry.text for name, entry in entries.items()}


def _by_id(entries: list[Entry], file: Transcripts, path: StrPath) -> dict[str, Entry]:
    try:
        return by_id(entries, path)
    except InputError as error:
        hint = "; each line must start with its recording's id" if file.doubtful else ""
        raise InputError(error.cause + hint, path, error.line) from None


def _names(entries: Mapping[str, Entry]) -> Names:
    def aliases(entry: Entry) -> list[str]:
        audio = entry.audio or entry.id
        return [audio, _QUALIFIER.sub("", audio)] if entry.is_nameless else [audio]

    return {name: aliases(entry) for name, entry in entries.items()}


def _is_one_nameless(entries: Mapping[str, Entry]) -> bool:
    """Whether this is one file's text. In a folder, a file's name is meant as an id."""
    return [entry.is_nameless and not entry.audio for entry in entries.values()] == [True]


def _pairs(entries: Mapping[str, Entry], names: Names) -> dict[str, str]:
    if _is_one_nameless(entries) and len(names) == 1:
        return dict(zip(entries, names, strict=True))
    return pair_ids(_names(entries), names)


def _system_pairs(system: Mapping[str, Entry], truth: Mapping[str, Entry]) -> dict[str, str]:
    if _is_one_nameless(truth) and len(system) == 1:
        return dict(zip(system, truth, strict=True))
    return _pairs(system, _names(truth))


def _has_ids_among(entries: list[Entry], names: Names) -> bool:
    firsts = {entry.id: () for entry in entries}
    return len(firsts) == len(entries) and bool(pair_ids(firsts, names))


def _is_keyed(file: Transcripts, files: list[Transcripts]) -> bool:
    """Whether its one line opens with the name of a file of plain text: `talk ...` and talk.txt."""
    return len(file.entries) == 1 and any(
        other.doubtful
        and other.doubtful.stem == file.entries[0].id
        and all(entry.id != file.entries[0].id for entry in other.entries)
        for other in files
    )


def _plain_source(file: Transcripts, files: list[Transcripts], ids: bool | None) -> Source | None:
    """The lines of `file`, if they hold only words."""
    if not file.doubtful or ids is False:
        return file.doubtful
    firsts = [entry.id for entry in file.entries]
    others = [other for other in files if other is not file]
    theirs = {entry.id or entry.audio: [entry.audio] for o in others for entry in o.entries}
    shared = len(pair_ids(dict.fromkeys(firsts, ()), theirs))
    if not all(other.doubtful for other in others):
        return file.doubtful if not shared and len(theirs) == 1 else None
    if all(len(entry.id) == 1 for each in files for entry in each.entries) and firsts:
        return None
    opens_sentences = any(
        entry.id.lower().strip(',."') in _OPENERS for each in files for entry in each.entries
    )
    return file.doubtful if opens_sentences or not shared else None


def _tell_of_guess(files: list[Transcripts], plain: list[Source]) -> None:
    if plain:
        names = " and ".join(os.fspath(source.path) for source in plain)
        log.info("%s: no ids were found, so every word is scored (--ids says there are)", names)
    elif all(file.doubtful for file in files):
        firsts = [entry.id for entry in files[0].entries]
        log.info(
            "the first word of each line (%s) was taken for its id: if it is none, use --no-ids",
            examples(firsts, 3),
        )


def _line_by_line(sources: list[Source]) -> list[dict[str, str]] | None:
    """Files of as many lines are paired by line. A blank one may be an empty result."""
    for lines in (
        [[line for _, line in source.lines] for source in sources],
        [source.raw_lines for source in sources],
    ):
        if len(set(map(len, lines))) == 1 and len(lines[0]) > 1:
            return [{str(n): tidy(line) for n, line in enumerate(each, 1)} for each in lines]
    return None
