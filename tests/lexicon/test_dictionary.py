import math

import pytest

from lexicon import (
    Dictionary,
    InputError,
    NewWord,
    Pronunciation,
    default_dictionary,
    read_dictionary,
    read_word_list,
)
from lexicon.dictionary import read_fillers
from tests.fuzzing import fuzz

EXPECTED = Dictionary({"read": ["R EH D", "R IY D"], "café": ["K AE F EY"]})
PHONES = EXPECTED.phones
FORMS = {
    "spreadsheet": 'read,R EH D\n,\n"read","1.0","R IY D"\ncafé;1,0;K AE F EY;\n',
    "sphinx": "read R EH D\nread(2) R IY D\ncafé K AE F EY\n",
    "cmudict": ";;; header\nREAD  R EH1 D\nREAD(1)  R IY1 D\nREAD(2)  R IY2 D\n"
    "CAFÉ  K AE0 F EY1 # French\n",
    "kaldi": "!SIL\tSIL\n<UNK>\tSPN\nread\tR EH D\ncafé\tK AE F EY\nread\tR IY D\n",
    "kaldi with probabilities": "read 1.0 R EH D\nread 1 R IY D\ncafé 1.0 0.2 1.3 0.9 K AE F EY\n",
}


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "words").write_text(text)
        return tmp_path / "words"

    return written


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    assert read_dictionary(write(FORMS[form])) == EXPECTED


def test_probabilities(write):
    dictionary = read_dictionary(write("a 1.0 AH0\na 0.25 EY1\na 0.5 EY2\n"))
    assert dictionary["a"] == (Pronunciation(("AH",)), Pronunciation(("EY",), math.log(0.5)))


def test_digits_that_are_not_stress_stay(write):
    dictionary = read_dictionary(write("ma m a1\neux 2\n"))
    assert dictionary.phones == ("2", "a1", "m")


def test_lookup_ignores_case_and_composition():
    assert EXPECTED["CAFE\u0301"] == EXPECTED["café"]
    assert "Read" in EXPECTED
    assert "red" not in EXPECTED


def test_extended_leaves_the_original():
    larger = EXPECTED.extended({"Read": ["R EH D", "R EY D"], "fee": ["F IY"]})
    assert (len(larger), len(larger["read"])) == (3, 3)
    assert (len(EXPECTED), len(EXPECTED["read"])) == (2, 2)


def test_phones_are_matched_to_the_model(write):
    path = write("read r eh1 d\n")
    assert read_dictionary(path, phones=PHONES)["read"][0].phones == ("R", "EH", "D")
    assert read_dictionary(path, phones=["R", "EH", "EH1", "D"]).phones == ("D", "EH1", "R")


def test_unknown_phone_is_named_with_its_line(write):
    path = write("read R EH D\n\nrod R QQ1 D\nrid R QQ1\n")
    with pytest.raises(InputError, match=r"line 3: .* no phone QQ1 \(in rod\)"):
        read_dictionary(path).check_phones(PHONES)
    with pytest.raises(InputError, match=r"line 3: .* no phone QQ1 \(in rod\)"):
        read_dictionary(path, phones=PHONES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a AH\nb\n", "line 2: b has no phones"),
        ("a 0.0 AH\n", "line 1: a probability"),
        ("a" + " AH" * 201, "more than 200 phones"),
        (";;; nothing\n", "no words"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_dictionary(write(text))


def test_fillers(write):
    fillers = read_fillers(write("<s> SIL\n</s> SIL\n<sil> SIL\n[NOISE] +NSN+\n"))
    assert fillers == {"<sil>": "SIL", "[NOISE]": "+NSN+"}


@pytest.mark.parametrize("phones", [None, PHONES])
def test_word_list(write, phones):
    text = "# names\nFred\nReed R IY1 D 2\nreed\t5\tR EH D\nAda, Lovelace;0,5\n"
    assert read_word_list(write(text), phones=phones) == [
        NewWord("Fred"),
        NewWord("Reed", tuple(reversed(EXPECTED["read"])), 5.0),
        NewWord("Ada", (), 0.5),
        NewWord("Lovelace", (), 0.5),
    ]


@pytest.mark.parametrize(
    ("line", "message"), [("reed R II D", "no phone II"), ("reed -1", "a weight"), ("a 1e9", "1e9")]
)
def test_word_list_refusals(write, line, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read_word_list(write(f"fred\n{line}\n"), phones=PHONES)


@pytest.mark.parametrize("read", [read_dictionary, read_word_list])
def test_fuzz(tmp_path, read):
    fuzz(read, "".join(FORMS.values()).encode(), tmp_path)


def test_fuzz_fillers(tmp_path):
    fuzz(read_fillers, b"<s> SIL\n<sil> SIL\n[NOISE] +NSN+\n", tmp_path)


def test_the_default_dictionary_is_what_its_file_says():
    quick, parsed = read_dictionary(), read_dictionary(default_dictionary.path())
    assert list(quick.items()) == list(parsed.items())
    assert (quick.phones, len(quick)) == (parsed.phones, len(parsed))
    assert "READ" in quick and "read(2)" not in quick
    larger = quick.extended({"Read": ["R EY D"], "zorvath": ["Z AO R"]})
    assert (len(larger), len(larger["read"]), len(quick["read"])) == (len(quick) + 1, 3, 2)
    assert larger.digest() != quick.digest()
    with pytest.raises(InputError, match="no phone ZH"):
        quick.check_phones(set(quick.phones) - {"ZH"})


@pytest.mark.parametrize("bad", ["loch L AA X", "loch", "loch 1.5 K AE", "loch" + " K" * 201])
def test_one_bad_line_in_a_large_dictionary_costs_its_word(write, caplog, bad):
    lines = [f"word{n} R EH D" for n in range(40)]
    dictionary = read_dictionary(write("\n".join([*lines[:7], bad, *lines[7:]])), phones=PHONES)
    assert len(dictionary) == 40
    assert "left out (1): line 8" in caplog.text
    with pytest.raises(InputError, match=r"line 1: .* 9 of its 49 lines are bad"):
        read_dictionary(write("\n".join(9 * [bad] + lines)), phones=PHONES)


@pytest.mark.parametrize("has_model", [False, True])
@pytest.mark.parametrize(
    "phones",
    ["e E s S ae AE", 'a: "a "e r\\ @ ? t_S', "t; l, a ,a e;", "1 2 6 9 a1", "ao1 ao2 ao3 er4"],
)
def test_phones_with_punctuation_digits_or_two_cases(write, phones, has_model):
    names = phones.split()
    entries = {f"w{n}": [" ".join(names[n:] + names[:n])] for n in range(len(names))}
    path = write("".join(f"{word} {said} # note\n" for word, (said,) in entries.items()))
    assert read_dictionary(path, phones=names if has_model else None) == Dictionary(entries)


def test_where_case_tells_phones_apart_it_must_match(write):
    with pytest.raises(InputError, match="no phone T"):
        read_dictionary(write("te T e\n"), phones=["t", "e", "E"])


def test_phones_match_a_binary_models_however_they_are_composed(write):
    phones = ("a\u0303", "t\u02bc")
    assert read_dictionary(write(f"w {' '.join(phones)}"), phones=phones)["w"][0].phones == phones


def test_a_header_and_htks_output_symbols_are_skipped(write):
    text = "Word,Pronunciation\nread [Read] R EH D\nread [] R IY D\ncafé K AE F EY\n"
    assert read_dictionary(write(text)) == EXPECTED
