"""Random trn, STM and CTM files, scored by us and by sclite."""

import random
import re
import subprocess

import pytest

from _lextree.errors import InputError
from decoder.wer import compare_systems, word_errors
from lexicon import read_references
from lexicon.transcripts import TimedText

WORDS = [a + b for a in "bcd" for b in "aeiu"]


def random_text(rng, most=10, depth=0):
    """The marked words of a reference, and one reading of them."""
    marked, reading = [], []
    for _ in range(rng.randint(1, most)):
        word, kind = rng.choice(WORDS), rng.random()
        if kind < 0.15 and depth < 2:
            options = [random_text(rng, 2, depth + 1) for _ in range(rng.randint(1, 2))]
            options.append(rng.choice([(["@"], []), random_text(rng, 2, depth + 1)]))
            rng.shuffle(options)
            marked += ["{", *" / ".join(" ".join(words) for words, _ in options).split(), "}"]
            reading += rng.choice(options)[1]
        elif kind < 0.25:
            marked.append(f"({word})")
            reading += [word] * rng.randint(0, 1)
        else:
            marked.append(word)
            reading.append(word)
    return marked, reading


def misheard(words, rng, rate=0.25):
    heard = []
    for word in words:
        slips = ([], [rng.choice(WORDS)], [word, rng.choice(WORDS)])
        heard += rng.choice(slips) if rng.random() < rate else [word]
    return heard


def ctm_lines(track, words, start, end):
    step = (end - start) / max(len(words), 1)
    tags = {"{": "<ALT_BEGIN>", "/": "<ALT>", "}": "<ALT_END>"}
    return [
        f"{track} * * {tags[word]}"
        if word in tags
        else f"{track} {start + place * step:.2f} {step:.2f} {word}"
        for place, word in enumerate(words)
    ]


def trn_files(rng):
    texts = [random_text(rng) for _ in range(200)]
    heard = [
        misheard(reading, rng) if n % 5 else random_text(rng, 2)[0]
        for n, (_, reading) in enumerate(texts)
    ]
    sides = ([marked for marked, _ in texts], heard)
    return [[f"{' '.join(words)} (s-{n})" for n, words in enumerate(side)] for side in sides]


def stm_files(rng):
    stm, ctm = [], []
    for track in (f"call{n} {channel}" for n in range(8) for channel in "AB"[: 1 + n % 2]):
        end, spoken_until = 1.0, 0.0
        for _ in range(12):
            start = end + rng.choice([0, 0, 0.8])
            end = start + rng.randint(10, 40) / 10
            marked, reading = random_text(rng)
            text = "IGNORE_TIME_SEGMENT_IN_SCORING" if rng.random() < 0.15 else " ".join(marked)
            stm.append(f"{track} anna {start:.2f} {end:.2f} {rng.choice(['', '<o,f0>'])} {text}")
            # The words stray over the segment's ends, and into the gaps.
            first, spoken_until = max(spoken_until, start - 0.5), end + rng.uniform(-0.4, 0.4)
            ctm += ctm_lines(track, misheard(reading, rng), first, spoken_until)
    return stm, ctm


def ctm_files(rng):
    reference, hypothesis = [], []
    for track in (f"call{n:02} {channel}" for n in range(40) for channel in "AB"):
        marked, reading = random_text(rng, depth=1)
        reference += ctm_lines(track, ["ba", *marked, "ba"], 0, 5)
        hypothesis += ctm_lines(track, ["ba", *misheard(reading, rng), "ba"], 0, 5)
    return reference, hypothesis


def counts_of(alignment):
    kinds = [pair.kind for pair in alignment]
    return tuple(map(kinds.count, "CSDI"))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("make", "formats"),
    [(trn_files, ("trn", "trn")), (stm_files, ("stm", "ctm")), (ctm_files, ("ctm", "ctm"))],
)
def test_each_utterance_has_sclites_counts(program, tmp_path, make, formats, seed):
    paths = [tmp_path / "reference", tmp_path / "hypothesis"]
    for path, lines in zip(paths, make(random.Random(seed)), strict=True):
        path.write_text("\n".join(lines) + "\n")
    command = [program("sctk"), "sclite", "-r", paths[0], formats[0], "-h", paths[1], formats[1]]
    command += ["-D", "-o", "pralign", "stdout", *(["-i", "spu_id"] * (make is trn_files))]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    theirs = [tuple(map(int, row.split())) for row in re.findall(r"#I\) ([\d ]+)", shown)]
    report = word_errors(*map(read_references, paths))
    ours = [counts_of(alignment) for alignment in report.alignments.values()]
    differing = [pair for pair in zip(ours, theirs, strict=True) if pair[0] != pair[1]]
    # By its weights, sclite now and then takes an alignment with more errors than need be.
    assert [(one, other) for one, other in differing if sum(one[1:]) >= sum(other[1:])] == []
    assert len(differing) <= 0.03 * len(ours)


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "file").write_text(text)
        return read_references(tmp_path / "file")

    return written


CALL = "call A ann 0 2.0 good morning\ncall B bob 0.5 3.0 hello\n"


def test_channels_go_by_letter_or_number(read, caplog):
    heard = read("call 1 0.1 0.4 good\ncall 2 0.6 0.4 hello\ncall 1 1.0 0.4 morning\n")
    assert word_errors(read(CALL), heard).errors == 0
    one_side = word_errors(read(CALL), read("call B 0.6 0.4 hello\ncall C 0.6 0.4 hi\n"))
    assert (one_side.deletions, one_side.missing, one_side.extra) == (2, ("call-A",), ("call-C",))
    assert "counted as deleted" in caplog.text


def test_hypotheses_with_no_channels_or_times_get_a_warning(read, caplog):
    mixed = TimedText.of_words([(0, 1, "good"), (1, 2, "morning"), (2, 3, "hello")])
    assert word_errors(read(CALL), {"call": mixed}).errors == 0
    assert "scored as one" in caplog.text
    talk = read("talk 1 a 0 1.0 yes\ntalk 1 a 1.0 2.0 ignore_time_segment_in_scoring\n")
    assert (
        word_errors(talk, {"talk": TimedText.of_words([(0, 1, "yes"), (1, 2, "um")])}).errors == 0
    )
    assert "no word times" not in caplog.text
    assert word_errors(talk, {"talk": "yes um"}).insertions == 1
    assert "no word times" in caplog.text


def test_brackets_make_a_word_optional_only_in_nists_formats(read):
    assert word_errors(read("go (now) (u1)"), {"u1": "go"}).errors == 0
    assert word_errors(read("u1 go (now) then"), {"u1": "go then"}).errors == 1


def test_systems_that_take_different_alternatives_can_be_compared(read):
    truth = read("so { it is / it's } fine by me { um / @ } today (u1)")
    result = compare_systems(
        truth, {"u1": "so it's fine by me today"}, {"u1": "no it is fine by me um day"}
    )
    assert (result.first.words, result.second.words, result.segments) == (6, 8, 2)


def test_systems_cut_differently_are_not_compared(read):
    with pytest.raises(InputError, match="cannot be compared"):
        compare_systems(read(CALL), {"call": "hello"}, read("call A 0.1 0.4 good\n"))
