"""Working out a CTC model's alphabet, spelling words in it, and reading its files."""

import json

import pytest

from lexicon import Alphabet, InputError
from lexicon.spelling import read_labels


@pytest.mark.parametrize(
    ("labels", "options", "size", "blank", "boundary"),
    [
        (["<pad>", "<s>", "</s>", "<unk>", "|", "E", "T"], {}, 7, 0, 4),
        (["a", "b", "|", "[UNK]", "[PAD]"], {}, 5, 4, 2),
        ([" ", "a", "b", "'"], {}, 5, 4, 0),
        (["-", "|", "E", "T"], {}, 4, 0, 1),
        (["_", "a", " "], {}, 3, 0, 2),
        (["<pad>", "<blk>", "_", "<space>", "a"], {}, 5, 1, 3),
        (["a", "", "<pad>", "|"], {}, 4, 1, 3),
        (["<unk>", "▁the", "s", "▁", "|"], {}, 6, 5, 3),
        (["[PAD]", "the", "##s"], {}, 3, 0, None),
        ({"b": 2, "<pad>": 0, "|": 1}, {}, 3, 0, 1),
        (["a", "b", " "], {"blank": 0}, 4, 0, 3),
        (["a", "b", " "], {"blank": -1}, 4, 3, 2),
        (["*", "a", " "], {"blank": 0}, 3, 0, 2),
        (["<s>", "<pad>", "a", "|"], {"blank": "<s>"}, 4, 0, 3),
        (["<pad>", "|", " ", "a"], {"boundary": "|"}, 4, 0, 1),
    ],
)
def test_the_blank_and_the_boundary(labels, options, size, blank, boundary):
    alphabet = Alphabet(labels, **options)
    assert (len(alphabet), alphabet.blank, alphabet.boundary) == (size, blank, boundary)


@pytest.mark.parametrize(
    ("labels", "options", "cause"),
    [
        (["<blank>", "<eps>", "a"], {}, "say which with blank="),
        (["<pad>", "|", " ", "a"], {}, "say which with boundary="),
        (["<pad>", "a", "a"], {}, "'a' is listed twice"),
        (["<pad>", "<unk>", "|"], {}, "writes a letter"),
        ([], {}, "one or more strings"),
        (["a", 1], {}, "one or more strings"),
        (["a", "b"], {"blank": "<pad>"}, "not among the labels"),
        (["a", "b"], {"blank": 7}, "index up to 2"),
        (["_", "a"], {"boundary": 0}, "other than the blank"),
        ({"a": 0, "b": 2}, {}, "no label has the index 1"),
        ({"a": 0, "b": 0}, {}, "both have the index 0"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(labels, options, cause):
    with pytest.raises(InputError, match=cause):
        Alphabet(labels, **options)


@pytest.mark.parametrize(
    ("letters", "word", "spelled"),
    [
        ("ABCDEFO'", "Café", "cafe"),
        ("acfé", "CAFE\u0301", "café"),
        ("abcdefo'", "o’dea", "o'dea"),
        ("abcdefo", "a.d.", "ad"),
        ("abcdefo", "co-ed", "co ed"),
        ("abcdefo-", "co-ed", "co-ed"),
        ("aemrst", "Maße", "masse"),
        ("οδσ", "οδός", "οδοσ"),
        ("abc", "b52", None),
        ("abc", "c#", None),
        ("abc", "...", None),
    ],
)
def test_spelling(letters, word, spelled):
    assert Alphabet(["<pad>", "|", *letters]).spell(word) == spelled


@pytest.mark.parametrize(
    ("labels", "word", "wanted"),
    [
        (["_", "|", "A", "B"], "ab-ba", ["A", "B", "|", "B", "A"]),
        (["▁a", "▁ab", "b", "a", "ba", "▁"], "abba", ["▁ab", "ba"]),
        (["▁a", "▁ab", "b", "a", "ba", "▁"], "bab", ["▁", "ba", "b"]),
        (["a", "ab", "##b", "##ba"], "abba", ["ab", "##ba"]),
        (["a", "ab", "##b", "##ba"], "ba", None),
        (["日", "本"], "日本", ["日", "本"]),
    ],
)
def test_encoding_takes_the_fewest_labels(labels, word, wanted):
    found = Alphabet(labels).encode(word)
    assert (found and [labels[label] for label in found]) == wanted


LABELS = ["<blk>", " ", "é", "1"]
FILES = [
    ("vocab.json", json.dumps({"é": 2, " ": 1, "<blk>": 0, "1": 3})),
    ("vocab.json", "\ufeff" + json.dumps(LABELS, ensure_ascii=False)),
    ("alphabet.json", json.dumps({"labels": LABELS, "is_bpe": False})),
    ("tokens.txt", "<blk> 0\n  1\né 2\n1 3\n"),
    ("tokens.txt", "é\t2\r\n<blk>\t0\r\n \t1\r\n1\t3\r\n\r\n"),
    ("tokens.txt", "<blk>\n \né\n1"),
]


@pytest.mark.parametrize(("name", "text"), FILES)
def test_files_and_their_folders(name, text, tmp_path):
    (tmp_path / name).write_bytes(text.encode())
    assert read_labels(tmp_path / name) == list(Alphabet(tmp_path).labels) == LABELS


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("vocab.json", '{"a": 0,\n', "line 2: not JSON"),
        ("vocab.json", '{"eng": {"a": 0}, "fra": {"a": 0}}', "several languages"),
        ("vocab.json", '{"a": "0"}', "whole number"),
        ("vocab.json", "7", "expected a list"),
        ("tokens.txt", "a 0\nb c\n", "not 'b c'"),
        ("tokens.txt", "", "one or more"),
    ],
)
def test_a_bad_file_is_named(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        Alphabet(tmp_path / name)
