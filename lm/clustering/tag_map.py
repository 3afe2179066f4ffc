"""Class maps for tagged text, in which a word has a line for each of its classes.

A tag in angle brackets stands where a word would, and says which class the tag's tokens have:

    <NOUN|Case=Acc|Number=Sing><TAB>NOUN|Case=Nom|Number=Sing
"""

from collections.abc import Mapping

from _lextree.errors import InputError, StrPath
from lexicon.vocabulary import SPECIAL_WORDS
from lm.clustering.bigrams import FIRST
from lm.clustering.class_map import read_entries, write_rows
from lm.clustering.conllu import TaggedText


def write_tag_map(text: TaggedText, classes: Mapping[str, str], path: StrPath) -> None:
    """Write the classes of the text's words, and then the class of each tag."""
    retagged = text.retagged(classes)
    words, tags, _ = retagged.lexicon()
    rows = [
        (text.vocabulary[word], retagged.tag_set[tag])
        for word, tag in zip(words, tags, strict=True)
        if word >= FIRST
    ]
    write_rows([*rows, *((f"<{tag}>", name) for tag, name in classes.items())], path)


def read_tag_map(path: StrPath, *, encoding: str | None = None) -> dict[str, str]:
    """Each tag's class. The lines of words follow from these and the text, and are not used."""
    classes: dict[str, str] = {}
    for number, key, name in read_entries(path, encoding):
        is_tag = key.startswith("<") and key.endswith(">") and key not in SPECIAL_WORDS
        if is_tag and classes.setdefault(key[1:-1], name) != name:
            raise InputError(f"the tag {key} is listed twice", path, number)
    if not classes:
        raise InputError("the map gives no tag a class: make it with --method pos", path)
    return classes
