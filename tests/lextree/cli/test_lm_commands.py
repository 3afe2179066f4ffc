"""`lextree lm train`, `mix`, `ppl`, `convert` and `info`."""

import io
import json
import subprocess

import pytest

from lextree.cli.main import decode_wav, lextree
from tests.lm.contract import zipf_sentences


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["train.txt", "other.txt", "test.txt"]):
        sentences = zipf_sentences(seed, words=30 + 10 * seed)
        (tmp_path / name).write_text("".join(" ".join(words) + "\n" for words in sentences))

    def run(command, status=0):
        assert lextree(["lm", *command.split()]) == status
        output, messages = capsys.readouterr()
        return json.loads(output) if "--json" in command else output + messages

    return run


def test_from_text_to_a_pruned_mixture(run):
    run("train train.txt -o a.arpa.gz --cutoffs 0 1")
    run("train other.txt -o b.lm --method katz --order 2")
    assert "weights: a.arpa.gz 0." in run("mix a.arpa.gz b.lm -o mix.lm --tune test.txt")
    assert "approximately" in run("convert mix.lm -o mix.arpa")
    run("convert mix.arpa -o small.lm --max-ngrams 200")
    assert sum(run("info small.lm --json")["ngrams"]) == 200
    assert "model 2:\n  kind: backoff\n" in run("info mix.lm")
    exact, merged = (run(f"ppl {name} test.txt --json") for name in ("mix.lm", "mix.arpa"))
    assert merged["perplexity"] == pytest.approx(exact["perplexity"], rel=0.05)
    assert exact["oovs"] < run("ppl a.arpa.gz test.txt --json")["oovs"]


def test_standard_input_and_prose(run, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"Hello, world!\n")))
    run("train - -o m.lm --method uniform")
    (tmp_path / "prose.txt").write_text("HELLO there; world.\n")
    assert run("ppl m.lm prose.txt") == "perplexity 3.00; 1 sentences, 4 tokens, 1 unknown\n"
    assert run("ppl m.lm prose.txt --verbatim --json")["oovs"] == 3


def test_an_impossible_text_has_no_perplexity(run):
    run("train train.txt -o m.lm --method word-pair")
    result = run("ppl m.lm test.txt --json")
    assert result["perplexity"] is None and result["impossible"] > 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train empty.txt -o m.lm", "empty.txt: the text has no words"),
        ("train absent.txt -o m.lm", "absent.txt: No such file"),
        ("train train.txt -o absent/m.lm", "absent/m.lm: there is no such folder"),
        ("train train.txt -o m.lm --pad 1", "--pad is for"),
        ("ppl train.txt train.txt", "train.txt: not a language model"),
        ("mix default default -o m.lm --weights 1", "2 models and 1 weights"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(command, message, run, tmp_path):
    (tmp_path / "empty.txt").write_text("\n...\n")
    assert message in run(command, status=1).splitlines()[-1]
    assert not (tmp_path / "m.lm").exists()


@pytest.mark.parametrize(
    "commands",
    [
        ["train page.txt -o m.arpa"],
        ["train page.txt -o m.lm --method katz --order 5"],
        ["train page.txt -o m.lm --method word-pair"],
        ["train page.txt -o page.lm --method padded", "mix default page.lm -o m.lm --weights 1 1"],
    ],
    ids=["kn", "katz", "word-pair", "mixture"],
)
def test_a_model_of_one_repeated_sentence_decodes(commands, run, program, tmp_path, capsys):
    sentence = "the weather will be cold in the morning"
    (tmp_path / "page.txt").write_text("The weather will be cold, in the morning.\n" * 3)
    subprocess.run([program("flite"), "-voice", "slt", "-t", sentence, "-o", "a.wav"], check=True)
    for command in commands:
        run(command)
    assert decode_wav(["a.wav", "--lm", str(next(tmp_path.glob("m.*")))]) == 0
    assert sentence in capsys.readouterr().out
