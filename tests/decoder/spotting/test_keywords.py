import logging

import pytest

from decoder.spotting import Keyword, read_keywords
from decoder.spotting.keywords import distinct_keywords
from lexicon import InputError


@pytest.fixture
def read(tmp_path):
    def keywords_of(text, encoding="utf-8"):
        (tmp_path / "keywords.txt").write_bytes(text.encode(encoding))
        return read_keywords(tmp_path / "keywords.txt")

    return keywords_of


@pytest.mark.parametrize(
    ("line", "keyword"),
    [
        ("  Hey  Ada  # the wake word", Keyword("Hey Ada")),
        ("stop 0.8", Keyword("stop", 0.8)),
        ("stop\t1", Keyword("stop", 1.0)),
        ('"lights on";0,25', Keyword("lights on", 0.25)),
        ("channel 1", Keyword("channel 1")),
        ("oh mighty computer /1e-40/", Keyword("oh mighty computer")),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_lines(read, line, keyword, encoding):
    assert read(f"# wake words\r\n\r\n{line}\r\n", encoding) == [keyword]


def test_a_list_of_pocketsphinx_loads_with_a_notice(sphinx_testdata, caplog):
    with caplog.at_level(logging.INFO, "lextree"):
        assert Keyword("forward") in read_keywords(sphinx_testdata / "goforward.kws")
    assert "/thresholds/ are not used" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("go\nstop 1.5\n", r"keywords.txt.*2.*from 0 to 1, not 1.5"),
        ("stop /high/\n", "expected a phrase"),
        ("go\n?!\n", "must have a word"),
        ("# nothing\n", "no keywords"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_keyword_counts_once_however_it_is_written():
    assert distinct_keywords(["Stop!", Keyword("stop", 0.9), "STOP"]) == [Keyword("Stop!", 0.9)]
