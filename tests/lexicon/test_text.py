import random

import pytest

from lexicon.text import read_normalized_chunks, read_sentences, tokenize
from lexicon.text_file import read_chunks
from tests.fuzzing import fuzz

SPOKEN = {
    "“Don’t,” she said—‘go’!": "don't she said go",
    "the dogs' well-known _bark_ in new_york": "the dogs well known bark in new_york",
    "i 'd fly at 9 a.m.": "i 'd fly at nine a m",
    "<s> Hello <UNK> </s>": "<s> hello <unk> </s>",
    "Кто-то пришёл - в 1812 году": "кто-то пришёл в 1812 году",
    "Ich habe 3 Kätzchen.": "ich habe 3 kätzchen",
    "नमस्ते, दुनिया।": "नमस्ते दुनिया",
    "fine 👩\u200d🎨 ❤\ufe0f": "fine",
    "0 13 42 101": "zero thirteen forty two one hundred one",
    "1,234 or 2500000": "one thousand two hundred thirty four or two million five hundred thousand",
    "1905, 1984, 2005, 2024": "nineteen oh five nineteen eighty four two thousand five "
    "twenty twenty four",
    "the 1990s, '60s": "the nineteen nineties sixties",
    "1st 22nd 103rd": "first twenty second one hundred third",
    "3.14, .5, -7 and 10-12%": "three point one four point five minus seven and ten twelve percent",
    "$1, $2.50, £0.01": "one dollar two dollars fifty cents one penny",
    "€1.5 million": "one point five million euros",
    "at 9:00, 10:05pm, 17:30": "at nine o'clock ten oh five pm seventeen thirty",
    "007 on mp3, 5km": "zero zero seven on mp3 five km",
    "1/2 of covid-19": "one half of covid nineteen",
}


@pytest.mark.parametrize("written", SPOKEN)
def test_tokenize(written):
    assert tokenize(written) == SPOKEN[written].split()


def test_verbatim_only_cleans():
    assert tokenize("It’s\xa021,  OK?", verbatim=True) == ["It's", "21,", "OK?"]


def test_huge_number_is_read_digit_by_digit():
    assert tokenize("7" * 5000) == ["seven"] * 5000


@pytest.mark.parametrize("verbatim", [False, True])
def test_files_and_lines_give_the_same_words(tmp_path, verbatim):
    """The short cut for clean blocks, and the work on whole blocks, must change nothing."""
    rng, path = random.Random(0), tmp_path / "text"
    for _ in range(1500):
        letters = rng.choice(["ads", "ads", "яю", "aяé"]) * 5
        text = "".join(rng.choices(letters + "  \n'-" + rng.choice("a_A.\t"), k=rng.randint(0, 9)))
        path.write_text(text)
        expected = [tokenize(line, verbatim=verbatim) for line in text.split("\n")]
        assert list(read_sentences(path, verbatim=verbatim)) == list(filter(None, expected))
        joined = "".join(" ".join(words) + "\n" for words in expected if words)
        assert b"".join(read_normalized_chunks(path, verbatim=verbatim)) == joined.encode()


def test_language_is_judged_from_the_whole_file(tmp_path):
    (tmp_path / "de").write_text("Das ist nicht gut.\nKapitel 3\n")
    assert list(read_sentences(tmp_path / "de"))[-1] == ["kapitel", "3"]


@pytest.mark.parametrize("corpus", ["en-books", "ru-books"])
def test_clean_corpora_are_unchanged(data, corpus):
    path = data / "text" / corpus / "dev.txt"
    assert b"".join(read_normalized_chunks(path)) == path.read_bytes()
    text = b"".join(read_chunks(path)).decode()
    assert tokenize(text) == text.split()


def test_fuzz(tmp_path):
    sample = "\n".join(line for line in SPOKEN if line.isascii() or "$" in line).encode()
    fuzz(lambda path: list(read_sentences(path)), sample, tmp_path, rounds=400)
