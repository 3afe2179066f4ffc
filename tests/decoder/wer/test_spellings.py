"""What makes no error, what still does, and how `lextree wer` pairs its files."""

import json
import random

import pytest
from rapidfuzz.distance import Levenshtein

from decoder.wer import align_words, alignment, word_errors
from lexicon import tokenize
from lexicon.transcripts import spoken_words
from lextree.cli.main import lextree


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("Mr. and Mrs. Lee, Jr.", "mister and missus lee junior"),
        ("Dr. Roy of Elm Dr.", "doctor roy of elm drive"),
        ("St. John's St", "saint john's street"),
        ("Gen. Lee's gen", "general lee's gen"),
        ("OK, O.K., okay", "okay okay ok"),
        ("the U.S.A. at 5 p.m.", "the usa at five pm"),
        ("at 10:30am or 9:00", "at ten thirty a m or nine"),
        ("R&D + Q&A = 100 %", "r and d plus q and a equals a hundred per cent"),
        (
            "$5k, £2.5m, €3bn, 20€",
            "five thousand dollars two point five million pounds three billion euros twenty euros",
        ),
        ("$2.50", "two dollars and fifty cents"),
        (
            "101 or 1,500 in 2019",
            "one hundred and one or fifteen hundred in two thousand and nineteen",
        ),
        ("No. 5, #7", "number five number seven"),
        ("1 km at -5°C, 60mph", "one kilometer at minus five degrees celsius sixty miles per hour"),
        ("2½, ann@example.com, etc.", "two and a half ann at example dot com et cetera"),
        ("20-30%, 0.5, 3 1/2", "twenty to thirty percent point five three and a half"),
        ("May 5, Sept. 21, ¥500", "may fifth september the twenty first five hundred yen"),
        ("1.5M at 5 m, 9 km/h", "one point five million at five meters nine kilometers an hour"),
        ("[00:01.50]a Ph.D.", "a phd"),
        ("don`t won´t can′t isn’t", "don't won't can't isn't"),
        ("<NOISE> a ++UM++ b [door slams] c (laughs) *cough* {breath} !SIL <COMMA>", "a b c"),
        ("[laughter-yes] the(2) end&nbsp;", "yes the end"),
    ],
)
def test_spellings_of_the_same_speech_make_no_errors(written, spoken):
    assert word_errors({"a": written}, {"a": spoken}).errors == 0
    assert word_errors({"a": spoken}, {"a": written}).errors == 0
    assert word_errors({"a": written}, {"a": spoken}, verbatim=True).errors > 0


@pytest.mark.parametrize(
    ("written", "heard", "errors", "words"),
    [
        ("Mr. Lee", "missus lee", 1, 2),
        ("101", "one hundred and two", 1, 4),
        ("it was (he said) cold", "it was cold", 2, 5),
        ("go <unk> left", "go left", 1, 3),
        ("[T]he drum", "drum", 2, 3),
        ("x < y and z > w", "x w", 3, 5),
        ("der Dr. und die 5 & das", "der dr und die 5 das", 0, 6),
    ],
)
def test_other_speech_still_does(written, heard, errors, words):
    report = word_errors({"a": written}, {"a": heard})
    assert (report.errors, report.words) == (errors, words)


def test_only_transcripts_are_spelled_out():
    assert spoken_words("Dr. Lee & I [sighs]") == ["doctor", "lee", "and", "i"]
    assert tokenize("Dr. Lee & I [sighs]") == ["dr", "lee", "i", "sighs"]


@pytest.mark.parametrize("seed", range(4))
def test_a_corridor_gives_the_counts_of_the_whole_table(monkeypatch, seed):
    rng = random.Random(seed)

    def words(count):
        return [f"w{int(rng.paretovariate(0.6))}" for _ in range(count)]

    truth = words(1500)
    heard = [
        each
        for word in truth
        for each in ([word] if rng.random() < 0.7 else words(rng.randrange(3)))
    ]
    heard = words(200) + heard[:500] + heard[800:1200] + ["w1", "w2"] * 100 + heard[1200:]
    whole = align_words(truth, heard)
    monkeypatch.setattr(alignment, "_MAX_CELLS", 400_000)
    banded = align_words(truth, heard)
    assert sorted(pair.kind for pair in banded) == sorted(pair.kind for pair in whole)
    assert sum(pair.kind != "C" for pair in banded) == Levenshtein.distance(truth, heard)


def test_long_texts_with_alternatives_or_one_empty_side(monkeypatch):
    monkeypatch.setattr(alignment, "_MAX_CELLS", 100)
    truth = " ".join(f"w{n} {{ a b / c / @ }}" for n in range(300))
    heard = " ".join(f"w{n} {['a b', 'c', '', 'x'][n % 4]}" for n in range(300))
    assert word_errors({"a": truth}, {"a": heard}).errors == 75
    assert word_errors({"a": truth}, {"a": ""}).deletions == 300
    assert word_errors({"a": ""}, {"a": truth}).insertions == 300
    assert word_errors({"a": "{ " + "x " * 200 + "/ y }"}, {"a": "y"}).errors == 0
    assert word_errors({"a": "{ y / " + "x " * 200 + "}"}, {"a": "x " * 200}).errors == 0


MANIFEST = '{"audio_filepath": "a.wav", "text": "go left", "pred_text": "go right"}'
WORDS = [{"word": "go", "start": 0, "end": 1}, {"word": "on", "start": 5, "end": 6}]
TIMED = json.dumps({"id": "t", "text": "go on", "words": WORDS})


@pytest.mark.parametrize(
    ("reference", "hypothesis", "options", "counts", "said"),
    [
        ("the cat sat on the mat", "the cat sat on a mat", [], (1, 6, 1), "no ids"),
        ("Cats sit.\nDogs run\nabout.", "cat sit dogs run about", [], (1, 5, 1), "no ids"),
        ("The cat\nThe dog\nA hen", "the cat\n\na hen", [], (2, 6, 3), "no ids"),
        ("cats sit", "cats sat", [], (1, 1, 1), "--no-ids"),
        ("cats sit", "cats sat", ["--no-ids"], (1, 2, 1), ""),
        ("the cat sat", "the cat sit", ["--ids"], (1, 2, 1), ""),
        ("go go\nleft left\nup up", "go go\nleft lift\nup up", [], (1, 3, 3), "--no-ids"),
        ("u_1 go left", "go right", [], (1, 2, 1), "no ids"),
        ("00:00:00,000 --> 00:00:01,000\ngo left", "u_1 go right", [], (1, 2, 1), ""),
        ("a/x.wav go\nb/x.wav stop", "b-x stop\na-x no", [], (1, 2, 2), ""),
        ("my talk.wav\tgo", "my_talk 1 0.0 1.0 go", [], (0, 1, 1), ""),
        (MANIFEST, MANIFEST, [], (1, 2, 1), ""),
        (
            "t 1 s 0.0 2.0 go\nt 1 s 2.0 9.0 ignore_time_segment_in_scoring",
            TIMED,
            [],
            (0, 1, 1),
            "",
        ),
    ],
)
def test_pairing_the_files(tmp_path, capsys, reference, hypothesis, options, counts, said):
    (tmp_path / "ref").write_text(reference)
    (tmp_path / "hyp").write_text(hypothesis)
    assert lextree(["wer", str(tmp_path / "ref"), str(tmp_path / "hyp"), "--json", *options]) == 0
    shown = capsys.readouterr()
    result = json.loads(shown.out)
    assert (result["errors"], result["words"], result["utterances"]) == counts
    assert said in shown.err and bool(said) == bool(shown.err)
