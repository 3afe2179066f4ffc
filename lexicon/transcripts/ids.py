"""Ids that differ in spelling and mean one recording: `wavs/a1.wav`, `A1.flac` and `a1`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate

from lexicon.text import fold

_MEDIA = """
    3gp aac ac3 aif aifc aiff amr ape au avi caf flac flv gsm m4a m4b m4v mka mkv mov mp2 mp3 mp4
    mpeg mpg nist oga ogg ogv opus pcm raw sph vox w64 wav wave webm wma wmv wv
"""
_MEDIA_SUFFIX = re.compile(rf"(?<=.)\.(?:{'|'.join(_MEDIA.split())})$", re.IGNORECASE)
_DEEPEST = 5


def is_audio_name(name: str) -> bool:
    """Whether `name` ends as the name of an audio or video file does."""
    return bool(_MEDIA_SUFFIX.search(name))


def stem(name: str) -> str:
    """A file's name without its folders, whether of Windows or Unix, and its suffix."""
    return _MEDIA_SUFFIX.sub("", name.replace("\\", "/").rpartition("/")[2])


def looks_like_id(field: str) -> bool:
    """Whether the first field of a line could hardly be the first word of a sentence."""
    is_number = re.fullmatch(r"\W*\d[\d.,:]*(?:st|nd|rd|th|'?s)\W*|\W+\d.*|\d+[.,]\d+\W*", field)
    return is_audio_name(field) or (not is_number and bool(re.search(r"\d|\w[_/\\]\w", field)))


def pair_ids(
    ours: Mapping[str, Iterable[str]], theirs: Mapping[str, Iterable[str]]
) -> dict[str, str]:
    """Which of `theirs` each of `ours` means. Both give the other names that each id goes by.

    Equal ids pair first. Two others pair if some end of a path belongs to them alone.
    """
    pairs = {name: name for name in ours if name in theirs}
    if len(pairs) in (len(ours), len(theirs)):
        return pairs
    taken = set(pairs)
    our_keys, their_keys = (
        {key: name for name in ids if name not in taken for key in _all_keys(name, ids[name])}
        for ids in (ours, theirs)
    )
    if not (shared := our_keys.keys() & their_keys.keys()):
        return pairs
    owners = Counter(
        key for ids in (ours, theirs) for name in ids for key in _all_keys(name, ids[name]) & shared
    )
    for key in sorted(shared, key=lambda key: (-len(key), key)):
        one, other = our_keys[key], their_keys[key]
        if owners[key] == 2 and one not in pairs and other not in taken:
            pairs[one] = other
            taken.add(other)
    return pairs


def _all_keys(name: str, aliases: Iterable[str]) -> set[str]:
    return {key for spelling in {name, *aliases} for key in _keys(spelling)}


def _keys(name: str) -> Iterator[str]:
    """The ends of a path, joined as the ids of recordings that share a stem are."""
    # CTM writes the spaces of an id as underscores.
    *folders, file = fold(name).strip('":').replace(" ", "_").replace("\\", "/").split("/")
    for last in {file, _MEDIA_SUFFIX.sub("", file)} - {""}:
        ends = [last, *reversed(folders[-_DEEPEST:])]
        yield from accumulate(ends, lambda end, folder: f"{folder}-{end}")
