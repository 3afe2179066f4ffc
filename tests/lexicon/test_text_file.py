import bz2
import gzip
import io
import lzma
import unicodedata

import pytest

from _lextree.errors import InputError
from lexicon import text_file
from lexicon.text_file import read_chunks, read_lines
from tests.fuzzing import fuzz

TEXT = "it's a café\n\nпривет мир\nlast line\n"
LINES = [(1, "it's a café"), (3, "привет мир"), (4, "last line")]
FORMS = {
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be with a mark": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16-le without": TEXT.encode("utf-16-le"),
    "utf-16-be without": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no last line end": TEXT[:-1].encode(),
    "dos end": TEXT.encode() + b"\x1a",
    "no-break spaces": TEXT.replace(" ", "\xa0").encode(),
    "curly": TEXT.replace("'", "’").encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "invisible": TEXT.replace("last", "\ufeffla\xadst\u200b").encode(),
    "coloured": TEXT.replace("last", "\x1b[1;32mlast\x1b[0m").encode(),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "xz": lzma.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "text"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block_size", [*range(12, 20), 1 << 20])
def test_every_form_reads_as_the_clean_file(path, monkeypatch, form, block_size):
    monkeypatch.setattr(text_file, "_BLOCK_SIZE", block_size)
    path.write_bytes(FORMS[form])
    assert list(read_lines(path)) == LINES
    assert b"".join(read_chunks(path)) == TEXT.encode()


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    assert list(read_lines("-")) == LINES


def test_code_page_must_be_named(path):
    path.write_bytes("one\r\ntwo\r\nit’s café\r\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 3: byte 0x92 is not UTF-8.*--encoding"):
        list(read_lines(path))
    assert list(read_lines(path, encoding="cp1252"))[-1] == (3, "it's café")


@pytest.mark.parametrize("form", ["crlf", "mark", "utf-16"])
def test_unicode_is_read_whatever_encoding_is_named(path, form):
    path.write_bytes(FORMS[form])
    assert list(read_lines(path, encoding="cp1252")) == LINES


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"RIFF\x24\0\0\0WAVEfmt \x10\0\0\0\x80", None, "not a text file"),
        (b"one\ntwo\0\n", None, "line 2: not a text file"),
        (FORMS["xz"][:-20], None, "cut off"),
        (b"text", "klingon", "unknown encoding"),
        (b"text", "base64", "unknown encoding"),
        (None, None, "No such file"),
    ],
)
def test_refusals(path, data, encoding, message):
    if data:
        path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        list(read_lines(path, encoding=encoding))


def test_endless_line_is_refused(path):
    path.write_bytes(b"short\n" + b"a" * (text_file.MAX_LINE_LENGTH + 1))
    with pytest.raises(InputError, match="line 2: the line is longer"):
        list(read_lines(path))


@pytest.mark.parametrize("form", ["crlf", "utf-16", "utf-32", "gzip", "xz", "bzip2"])
def test_fuzz(tmp_path, form):
    fuzz(lambda path: list(read_chunks(path)), FORMS[form], tmp_path)


def test_exact_reading_changes_only_the_line_ends(tmp_path):
    text = "it’s 10\u00a0000 cafe\u0301\x85\ufeff"
    (tmp_path / "text").write_bytes(f"\ufeff{text}\r\nb\rc\x1a".encode())
    assert b"".join(read_chunks(tmp_path / "text", exact=True)) == f"{text}\nb\nc\n".encode()
