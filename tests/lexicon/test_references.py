import pytest

from lexicon import InputError, read_references
from tests.fuzzing import fuzz

EXPECTED = {"u-1": "the cat (sat)", "u-2": "hello", "u-3": ""}
FORMS = {
    "kaldi": "u-1 the cat (sat)\nu-2\thello\nu-3\n",
    "trn": ";; comment\nthe cat (sat) (u-1)\nhello (u-2)\n(u-3)\n",
    "sphinx": "<s> the cat (sat) </s> (u-1)\n<s> hello <sil> </s>(u-2 -1234)\n<s> </s> (u-3)\n",
    "json": "".join(f'{{"id": "{name}", "text": "{text}"}}\n' for name, text in EXPECTED.items()),
}
CTM = "a 1 0.50 0.20 cat 0.9\na 1 0.10 0.40 the 1.0\nb 1 0.00 0.30 hello\n"


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    (tmp_path / "ref").write_text(FORMS[form])
    assert read_references(tmp_path / "ref") == EXPECTED


def test_ctm(tmp_path):
    (tmp_path / "hyp").write_text(CTM)
    assert read_references(tmp_path / "hyp") == {"a": "the cat", "b": "hello"}


@pytest.mark.parametrize("line", ["hello there (my talk (2))", "my talk (2)\thello there"])
def test_id_with_spaces(tmp_path, line):
    (tmp_path / "ref").write_text(line)
    assert read_references(tmp_path / "ref") == {"my talk (2)": "hello there"}


def test_folder_of_one_file_for_each_recording(tmp_path):
    files = {"talk": "Hello\nthere", "b": "b with its id", "quiet": "", "all": "u-1 x\nu-2 y"}
    for stem, text in files.items():
        (tmp_path / f"{stem}.txt").write_text(text)
    expected = {"talk": "Hello there", "b": "with its id", "quiet": "", "u-1": "x", "u-2": "y"}
    assert read_references(tmp_path) == expected


def test_real_corpora(data):
    libri = read_references(data / "librispeech" / "dev")
    assert (len(libri), len(" ".join(libri.values()).split())) == (320, 6699)
    an4 = read_references(data / "an4" / "etc" / "an4_test.transcription")
    assert (len(an4), len(" ".join(an4.values()).split())) == (130, 773)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a x\nb y\na z\n", "line 3: the id a is given twice"),
        ("x (a)\ny (b)\nz (c\n", "line 3: the line does not end in"),
        ('{"id": "a"}\n', "line 1: not a JSON object"),
        (CTM + "b 1 0.3\n", "line 4: not a CTM line"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "ref").write_text(text)
    with pytest.raises(InputError, match=message):
        read_references(tmp_path / "ref")


def test_folder_without_transcripts(tmp_path):
    with pytest.raises(InputError, match="no transcripts"):
        read_references(tmp_path)


@pytest.mark.parametrize("sample", [*FORMS.values(), CTM])
def test_fuzz(tmp_path, sample):
    fuzz(read_references, sample.encode(), tmp_path)
