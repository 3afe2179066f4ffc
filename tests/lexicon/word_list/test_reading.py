import re

import pytest

from lexicon import InputError, NewWord, Pronunciation, Term, WordList, read_terms
from tests.fuzzing import fuzz

PHONES = re.findall(r"\w+", "AA AE AH AO AY B D EH ER IH IY K L M N NG OW R S SH T V W Y Z")


@pytest.fixture
def read(tmp_path):
    def run(text, name="words.txt", phones=PHONES):
        (tmp_path / name).write_text(text)
        return WordList(read_terms(tmp_path / name, phones=phones))

    return run


@pytest.mark.parametrize("phones", [PHONES, None])
@pytest.mark.parametrize(
    "line",
    [
        "Zorvath Ng",
        "ZORVATH NG",
        "ada ng",
        "Quenby X",
        "Amy B",
        "Li Oh",
        "Sandra Ah",
        "Tolkien R R",
        "TAVRIN OKOLO",
        "Mary K Smith",
    ],
)
def test_names_are_not_taken_for_phones(read, line, phones):
    listed = read(line, phones=phones)
    assert listed.phrases == {tuple(line.split()): 1.0}
    assert not any(new.pronunciations for new in listed.words)


@pytest.mark.parametrize("line", ["JOHN DOE", "JOHN F DOE", "BEN LI"])
def test_short_names_in_capitals(read, line):
    assert list(read(line).phrases) == [tuple(line.split())]


@pytest.mark.parametrize("line", ["owe OW", "shh SH", "eau ow", "Bo B OW", "mm M M", "ZED Z EH D"])
def test_short_pronunciations_stay_pronunciations(read, line):
    word, *phones = line.split()
    spoken = Pronunciation(tuple(map(str.upper, phones)))
    assert read(line).words == [NewWord(word, (spoken,))]


def test_a_phrase_has_its_weight_and_its_words_stand_alone(read):
    listed = read("Ada Lovelace 3\nada 5\nLovelace Road\n")
    assert listed.weights == {"Ada": 5.0, "Lovelace": 3.0, "Road": 1.0}
    assert listed.phrases == {("Ada", "Lovelace"): 3.0, ("Lovelace", "Road"): 1.0}


def test_an_entry_says_how_it_sounds_and_is_written(read):
    listed = read("Siobhan = shivawn | shiv on 2\nAT&T Park=a t and t park\nsiobhan = chevonne\n")
    assert listed.sounds_like == {
        "Siobhan": ("shivawn", "shiv on", "chevonne"),
        "AT&T_Park": ("a t and t park",),
    }
    assert listed.weights == {"Siobhan": 2.0, "AT&T_Park": 1.0}
    assert listed.written == {"siobhan": "Siobhan", "at&t_park": "AT&T Park"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "No.,Keyterm,Boost\n1,zorvath,10\n2,quenby,2\n"),
        ("a.txt", "Our terms\n\nNotes;Weight;Word\nnew, maybe;10,0;zorvath\n;2;quenby\n;;\n"),
        ("a.txt", "word\tweight\nzorvath\t10\nquenby\t2\n"),
        ("a.csv", '"Price","Name","boost"\n"1,50","zorvath","10"\n3,quenby,2\n'),
        ("a.csv", 'word,notes,boost\nzorvath,"two\nlines",10\nquenby,,2\n'),
        ("a.csv", "zorvath,10\nquenby,2\n"),
        ("a.txt", "zorvath:10\nquenby :2\n"),
        ("a.txt", "1. zorvath 10\n- quenby 2\n"),
        ("a.json", '{\n"zorvath": 10,\n"quenby": 2}'),
    ],
)
def test_spreadsheets(read, name, text):
    assert read(text, name).weights == {"zorvath": 10.0, "quenby": 2.0}


@pytest.mark.parametrize(
    "text", ["Terms\nzorvath\nquenby\n", "1,zorvath\n2,quenby\n", "Drug,mg\nzorvath,5\nquenby,9\n"]
)
def test_spreadsheets_without_weights(read, text):
    assert read(text, "a.csv").weights == {"zorvath": 1.0, "quenby": 1.0}


@pytest.mark.parametrize(
    "text",
    [
        "Name,Dept\nAda Lovelace,Sales\nzorvath,Stores\n",
        "ID,Product,Price\n1,Ada Lovelace,9.99\n2,zorvath,5\n",
        "Ada Lovelace, zorvath\n",
        "Ada Lovelace;zorvath;\n",
        '["Ada Lovelace", "zorvath"]',
    ],
)
def test_entries_are_not_run_together(read, text):
    listed = read(text)
    assert listed.phrases == {("Ada", "Lovelace"): 1.0}
    assert list(listed.weights) == ["Ada", "Lovelace", "zorvath"]


def test_a_plain_list_may_begin_with_the_word_name(read):
    assert list(read("name\nword 2\nterm\n").weights) == ["name", "word", "term"]


def test_a_table_of_names_and_sounds(read):
    listed = read("Phrase\tSoundsLike\tDisplayAs\nsiobhan\tshivawn\tSiobhán\nbo\tB OW\t\n")
    assert listed.sounds_like == {"Siobhán": ("shivawn",)}
    assert listed.words[1] == NewWord("bo", (Pronunciation(("B", "OW")),))
    assert list(read("First name,Last name\nAda,Ng\n").phrases) == [("Ada", "Ng")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\n= b\n", "line 2: expected how"),
        ('word,notes\na,"5 ft\nb,c\n', "line 2: a quotation mark"),
        ("word,boost\na,lots\n", "line 2: a weight"),
        ("word;boost\na;1,000\n", "line 2: a weight has thousands"),
        ('[{"word": "a"}]', "a list of strings"),
        ('["a", ', "not valid JSON"),
        ("word,boost\na,1,5\n", "line 2: has 3 cells"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_entries_in_python():
    listed = WordList(["Ada Lovelace", Term("Zoë", sounds_like="zo ee"), NewWord("b", weight=2)])
    assert listed.weights == {"Ada": 1, "Lovelace": 1, "Zoë": 1, "b": 2}
    assert listed.sounds_like == {"Zoë": ("zo ee",)}
    with pytest.raises(InputError, match="not 3"):
        WordList([3])


def test_fuzz(tmp_path):
    fuzz(read_terms, b'No,word,boost,said\n1,"a b",2,x|y\n2,c = d,3,B OW\n', tmp_path)


def test_a_table_with_no_words_says_so(read, caplog):
    with pytest.raises(InputError, match="line 1: no column is headed word"):
        read("No.,Boost\n1,10\n", "a.csv")
    assert not read("word,boost\n")
    assert "has no words" in caplog.text
