import gzip
import math
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from _lextree.errors import InputError
from decoder.lattice import empty_lattice, read_lattice, rescore_lattice, write_lattice
from decoder.lattice.calibration import Calibration
from decoder.lattice.files import map_lattices
from lm import load_model
from tests.decoder.lattice.listing import all_paths, random_lattice
from tests.decoder.small_cases import RandomModel
from tests.fuzzing import fuzz

AWKWARD = (
    "'em",
    "'n'",
    '"a"',
    "back\\slash",
    "\\101",
    "two words",
    "a=b#",
    "ёж",
    "it’s",
    "e\u0301",
)

# One lattice in several conventions: "ant bee" scores -30 - 2 * 3, and "cat bee" -31 - 2 * 4.
ON_LINKS = """VERSION=1.1
UTTERANCE=u1
lmscale=2
N=4\tL=4
I=0\tt=0.00
I=1\tt=0.50
I=2\tt=1.00
I=3\tt=1.00
J=0\tS=0\tE=1\tW=ant\tv=0.000000\ta=-10.000000\tl=-1.000000
J=1\tS=0\tE=1\tW=cat\tv=0.000000\ta=-11.000000\tl=-2.000000
J=2\tS=1\tE=2\tW=bee\tv=0.000000\ta=-20.000000\tl=-2.000000
J=3\tS=2\tE=3\tW=!NULL\tv=0.000000\ta=-0.000000\tl=-0.000000
"""
ON_NODES = """# backwards, and with long names
lmscale=2.00 wdpenalty=0.00 tscale=0.01
NODES=6 LINKS=6
I=5 time=0 WORD=!NULL
I=4 time=0 WORD=<s>
I=3 time=50 WORD="ant" var=1
I=2 time=50 WORD=\\143at
I=1 time=100 WORD=bee
I=0 time=100 WORD=</s>
J=0 START=1 END=0
J=1 START=2 END=1 acoustic=-2e1 language=-2 d=:b,0.2:iy,0.3:
J=2 START=3 END=1 acoustic=-20. language=-2
J=3 START=4 END=2 acoustic=-1.1E+1 language=-2 # the rival
J=4 START=4 END=3 acoustic=-9 r=-1 language=-1
J=5 START=5 END=4"""
SEVERAL_ENDS = """lmscale=2 acscale=0.5
N=5 L=4
I=0 t=0
I=1 t=.5
I=2 t=.5
I=3 t=1
I=4 t=1
J=0 S=0 E=1 W=ant a=-20 l=-1
J=1 S=0 E=2 W=cat a=-22 l=-2
J=2 S=1 E=3 W=bee a=-40 l=-2
J=3 S=2 E=4 W=bee a=-40 l=-2
"""
NGRAM_SCORES = ON_LINKS.replace("lmscale=2", "lmscale=7 ngscale=2").replace("\tl=", "\tn=")
BOTH_SCORES = (
    ON_LINKS.replace("lmscale=2", "lmscale=2 ngscale=4")
    .replace("l=-1.000000", "l=-0.5 ngram=-0.25")
    .replace("l=-2.000000", "n=-0.5 l=-1")
)
IMPOSSIBLE_LINKS = ON_LINKS.replace("L=4", "L=7") + (
    "J=4 S=0 E=1 W=x a=-1 l=-inf\nJ=5 S=0 E=2 W=y a=-Infinity l=0\nJ=6 S=1 E=2 W=z a=-3.4E38 l=0\n"
)
WORDS_ON_START_NODES = """dir=b lmscale=2
N=5 L=5
I=0 t=0 W=!NULL
I=1 t=0 W=ant a=-10
I=2 t=0 W=cat a=-11
I=3 t=.5 W=bee a=-20
I=4 t=1 W=!NULL
J=0 S=0 E=1
J=1 S=0 E=2
J=2 S=1 E=3 l=-1
J=3 S=2 E=3 l=-2
J=4 S=3 E=4 l=-2
"""
AGAINST_TIME = "dir=b\n" + re.sub(r"START=(.) END=(.)", r"START=\2 END=\1", ON_NODES)
# A word's time is its start, and its scores are on the links that lead to it.
BY_SPHINX4 = f"""VERSION=1.1
UTTERANCE=test
base=1.0001
lmscale=9.5
start=0
end=1
#
# Size line.
#
NODES=5    LINKS=5
I=2    t=0.25    W=ant
I=1    t=1.0    W=!NULL
I=3    t=0.5    W=bee
I=0    t=0.0    W=!NULL
I=4    t=0.75    W=++NOISE++
J=0    S=0    E=2    a=-1.0E5    l={-1 / math.log(1.0001)}
J=1    S=2    E=3    a=-2.0E5    l={-2 / math.log(1.0001)}
J=2    S=3    E=4    a=0.0    l=0.0
J=3    S=4    E=1    a=0.0    l={-3 / math.log(1.0001)}
J=4    S=0    E=3    a=-9.0E5    l=0.0
"""


def in_base(base):
    def convert(match):
        log = float(match[2])
        return f"{match[1]}={log / math.log(base) if base else math.exp(log)}"

    return f"base={base}\n" + re.sub(r"\b([al])=(\S+)", convert, ON_LINKS)


def read_text(tmp_path, text):
    (tmp_path / "u.slf").write_text(text)
    return read_lattice(tmp_path / "u.slf")


@pytest.mark.parametrize("name", ["u.slf", "u.lat.gz"])
@pytest.mark.parametrize(
    "lattice", [random_lattice(0), random_lattice(5, 30, AWKWARD), empty_lattice(0.5)]
)
def test_ours_survive_writing_and_reading(tmp_path, lattice, name):
    lattice = lattice.trim()
    write_lattice(lattice, tmp_path / name)
    found = read_lattice(tmp_path / name)
    for column in ("times", "sources", "targets", "acoustic", "language"):
        np.testing.assert_array_equal(getattr(found, column), getattr(lattice, column))
    assert [found.labels[w] for w in found.words] == [lattice.labels[w] for w in lattice.words]
    assert (found.fillers, found.weights) == (lattice.fillers, lattice.weights)
    if name.endswith(".gz"):
        assert gzip.decompress((tmp_path / name).read_bytes()).startswith(b"VERSION=")


@pytest.mark.parametrize(
    "text",
    [
        *(ON_LINKS, ON_NODES, SEVERAL_ENDS, in_base(10), in_base(1.0001), in_base(0)),
        *(NGRAM_SCORES, BOTH_SCORES, ON_LINKS.replace("\tl=", "\tn="), IMPOSSIBLE_LINKS),
        "lmscale=0 ngscale=2\n" + ON_LINKS.replace("lmscale=2", "").replace("\tl=", " l=-inf n="),
        *(WORDS_ON_START_NODES, WORDS_ON_START_NODES.replace("dir=b", ""), "dir=b\n" + ON_LINKS),
        *(AGAINST_TIME, "start=0 end=5\n" + AGAINST_TIME, "start=5 end=0\n" + AGAINST_TIME),
    ],
    ids=lambda text: "",
)
def test_each_convention_gives_the_same_lattice(tmp_path, text):
    lattice = read_text(tmp_path, text)
    found = lattice.nbest(5)
    assert [each.text for each in found] == ["ant bee", "cat bee"]
    assert [each.score for each in found] == pytest.approx([-36, -39])
    assert [(word.start, word.end) for word in found[0].words] == [(0, 0.5), (0.5, 1)]
    for path in all_paths(lattice):
        labels = [lattice.labels[lattice.words[link]] for link in path.links]
        assert labels.index("</s>") == len(labels) - 1


def test_the_calibration_travels_with_the_lattice(tmp_path):
    usual = random_lattice(0).trim()
    halved = tuple(value / 2 for value in Calibration().coefficients)
    lattice = replace(
        usual, calibration=Calibration(scale=0.3, flattening=0.9, coefficients=halved)
    )
    for version, written in enumerate([usual, lattice], 1):
        write_lattice(written, tmp_path / "u.slf")
        found = read_lattice(tmp_path / "u.slf")
        assert f'"version": {version}' in (tmp_path / "u.slf").read_text()
        assert found.calibration == written.calibration
        np.testing.assert_allclose(found.posteriors(), written.posteriors())
    text = (tmp_path / "u.slf").read_text()
    for old, new in [("0.3,", "NaN,"), ("0.3,", '"x",'), ("[-", "[[], -"), ("flat", "")]:
        with pytest.raises(InputError, match="line 2: the lextree comment is damaged"):
            read_text(tmp_path, text.replace(old, new, 1))


def test_every_weight_travels_with_the_lattice(tmp_path):
    lattice = random_lattice(0)
    changed = {name: value + 0.5 for name, value in vars(lattice.weights).items()}
    write_lattice(replace(lattice, weights=replace(lattice.weights, **changed)), tmp_path / "u.slf")
    assert vars(read_lattice(tmp_path / "u.slf").weights) == changed


def test_sphinx4s_times_are_starts(tmp_path):
    lattice = read_text(tmp_path, BY_SPHINX4)
    best = lattice.best()
    assert [(w.word, w.start, w.end) for w in best.words] == [
        ("ant", 0.25, 0.5),
        ("bee", 0.5, 0.75),
    ]
    assert best.score == pytest.approx(-3e5 * math.log(1.0001) - 9.5 * 6)
    assert not lattice.fillers  # or rescoring would keep the score of `</s>`, and add its own


def test_a_backward_lattice_without_times(tmp_path):
    assert read_text(tmp_path, re.sub(r"time=\d+", "", AGAINST_TIME)).best().text == "ant bee"
    untimed = re.sub(r" t=\S+", "", WORDS_ON_START_NODES)
    assert read_text(tmp_path, untimed).best().text == "ant bee"


def test_node_lines_are_optional(tmp_path):
    text = re.sub(r"I=.*\n", "", ON_LINKS)
    for listing in (text, text.replace("N=4", "N=9")):
        found = read_text(tmp_path, listing).nbest(5)
        assert [(each.text, each.score) for each in found] == [("ant bee", -36), ("cat bee", -39)]
    with pytest.raises(InputError, match="line 7: the link names node 7"):
        read_text(tmp_path, text.replace("S=1\tE=2", "S=1\tE=7"))


def test_scores_that_are_left_out_get_a_warning(tmp_path, caplog):
    read_text(tmp_path, "x1scale=0.0 duscale=0\n" + ON_LINKS)
    assert not caplog.messages
    read_text(tmp_path, "x1scale=0.5\n" + ON_LINKS)
    assert "x1scale are left out" in caplog.text


@pytest.mark.parametrize("keeps_scores", [False, True])
def test_missing_language_scores_are_named_once(tmp_path, caplog, keeps_scores):
    bare = re.sub(r"\tl=\S+", "", ON_LINKS)
    files = {name: tmp_path / name for name in "abcd"}
    for path, text in zip(files.values(), [ON_LINKS, "N=1 L=0\nI=0", bare, bare], strict=True):
        path.write_text(text)
    done = map_lattices(lambda name, _: name, files, "", None, 1, keeps_scores=keeps_scores)
    assert len(list(done)) == 4
    warned = [message.split(":")[0] for message in caplog.messages if "no language" in message]
    assert warned == [str(files["c"])] * keeps_scores


def test_kaldis_bare_quotes_and_fillers(tmp_path):
    text = ON_LINKS.replace("ant", "'em").replace("bee", "[noise]").replace("cat", "<unk>")
    assert [each.text for each in read_text(tmp_path, text).nbest(2)] == ["'em", "<unk>"]


def test_a_lattice_without_times_or_links(tmp_path):
    best = read_text(tmp_path, re.sub(r"\tt=\S+", "", ON_LINKS)).best()
    assert best.words[0].start < best.words[0].end == best.words[1].start
    assert read_text(tmp_path, "N=1 L=0\nI=0\n").best().text == ""


def test_a_lattice_that_pocketsphinx_wrote(tmp_path, sphinx_testdata):
    from pocketsphinx import Decoder

    peer = Decoder(samprate=16000)
    peer.start_utt()
    peer.process_raw((sphinx_testdata / "goforward.raw").read_bytes(), full_utt=True)
    peer.end_utt()
    expected = [(s.word, s.start_frame, s.end_frame + 1) for s in peer.seg() if s.word.isalpha()]
    peer.get_lattice().write_htk(str(tmp_path / "u.slf"))
    best = rescore_lattice(read_lattice(tmp_path / "u.slf"), load_model("default")).best()
    assert best.text == "go forward ten meters"
    assert [(w.word, round(100 * w.start), round(100 * w.end)) for w in best.words] == expected


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("J=3\tS=2\tE=3", "J=3\tS=2\tE=1", 12, "cycle"),
        ("J=2\tS=1\tE=2", "J=2\tS=1\tE=1", 11, "cycle"),
        ("S=1\tE=2", "S=1\tE=7", 11, "node 7"),
        ("S=1\tE=2", "S=1", 11, "lacks"),
        ("N=4", "N=5", 4, "has 4 nodes"),
        ("L=4", "L=3", 4, "has 4 links"),
        ("L=4", "L=99999999999", 4, "limit"),
        ("I=2", "I=1", 7, "same number"),
        ("a=-11.0", "a=-11,0", 10, "not a number"),
        ("a=-11.000000", "a=1e99", 10, "out of range"),
        ("W=cat", "W=", 10, "name=value"),
        ("W=cat", "W=\\377", 10, "UTF-8"),
        ("UTTERANCE=u1", "start=9", 2, "not there"),
        ("UTTERANCE=u1", "start=2 end=1", 4, "no path"),
        ("UTTERANCE=u1", "SUBLAT=x", 2, "sub-lattices"),
        ("UTTERANCE=u1", "base=1", 2, "usable"),
        ("UTTERANCE=u1", '# lextree {"version": 3}', 2, "upgrade"),
        ("UTTERANCE=u1", "dir=x", 2, "neither f nor b"),
        ("a=-11.000000", "a=inf", 10, "out of range"),
        ("a=-11.000000", "a=nan", 10, "not a number"),
        ("\tl=-0.000000\n", "", 12, "cut off"),
        ("l=-0.000000\n", "l=0\n" + ON_LINKS, 15, "one lattice"),
    ],
)
def test_a_bad_lattice_is_refused_with_its_line(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_text(tmp_path, ON_LINKS.replace(old, new))
    assert (caught.value.path, caught.value.line) == (tmp_path / "u.slf", line)


def test_ours_is_refused_wherever_it_is_cut_off(tmp_path):
    write_lattice(random_lattice(0, nodes=6), tmp_path / "whole.slf")
    text = (tmp_path / "whole.slf").read_text()
    for length in range(0, len(text) - 1, 5):
        with pytest.raises(InputError, match="slf, line"):
            read_text(tmp_path, text[:length])


@pytest.mark.parametrize("sample", [None, ON_NODES, in_base(0), AGAINST_TIME], ids=lambda text: "")
def test_fuzzed_lattices(tmp_path, sample):
    def use(path):
        lattice = rescore_lattice(read_lattice(path), RandomModel(0))
        lattice.consensus()
        write_lattice(lattice, tmp_path / "out.slf")

    write_lattice(random_lattice(1, 6, AWKWARD), tmp_path / "ours.slf")
    fuzz(use, sample.encode() if sample else (tmp_path / "ours.slf").read_bytes(), tmp_path)


def test_openfst_finds_the_same_best_path(tmp_path, program):
    lattice = random_lattice(3)
    write_lattice(lattice, tmp_path / "u.fst.txt")
    tables = "--isymbols=u.syms --osymbols=u.syms"
    pipeline = f"{program('fstcompile')} {tables} u.fst.txt | fstshortestpath | fsttopsort"
    pipeline += f" | fstprint {tables}"
    printed = subprocess.check_output(pipeline, shell=True, cwd=tmp_path, text=True)
    arcs = [line.split() for line in printed.splitlines()[:-1]]
    assert " ".join(arc[2] for arc in arcs if arc[2][0] != "<") == lattice.best().text
    assert sum(float(arc[4]) for arc in arcs) == pytest.approx(-lattice.best().score, abs=1e-3)


def test_graphviz_draws_every_link_and_marks_the_best_path(tmp_path, program):
    lattice = random_lattice(4, words=('"a"', "b\\", "ёж")).trim()
    write_lattice(lattice, tmp_path / "u.dot")
    drawn = subprocess.check_output([program("dot"), "-Tplain", tmp_path / "u.dot"], text=True)
    edges = [line for line in drawn.splitlines() if line.startswith("edge")]
    assert len(edges) == len(lattice)
    assert sum(edge.endswith("red") for edge in edges) == len(all_paths(lattice)[0].links)
