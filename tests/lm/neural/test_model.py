import json
import os
import pickle
import sys

import numpy as np
import pytest

import lm
from _lextree.errors import InputError
from lextree.cli.main import lextree
from lm.neural import NeuralLanguageModel, TextStyle, is_neural
from lm.neural.prose import Context
from lm.neural.trees import ROOT, score_tree
from tests.lm.neural.models import BOUNDARY, FAMILIES, Peer, save_small_model

pytestmark = pytest.mark.xdist_group("torch")

WRITTEN = {
    "i saw john": "I saw John.",
    "the ant saw mister zebra": "The ant saw Mr. zebra.",
    "the ant saw a cat": "The ant saw a cat.",
    "THE ANT": "The ant.",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return save_small_model(tmp_path_factory.mktemp("gpt2"))


def word_by_word(model, text):
    state, total = np.array([model.start()]), 0.0
    for word in [*text.split(), "</s>"]:
        log_prob, state = model.score(state, model.vocabulary.ids([word]))
        total += log_prob[0]
    return total


def as_one_tree(model, texts, context=None):
    nodes, paths = {}, []
    for text in texts:
        paths.append([ROOT])
        for word in [*text.split(), "</s>"]:
            paths[-1].append(nodes.setdefault((paths[-1][-1], word), len(nodes)))
    log_probs = score_tree(model, *zip(*nodes, strict=True), context or Context())
    return [log_probs[path[1:]].sum() for path in paths]


@pytest.mark.parametrize("family", FAMILIES)
def test_sentences_score_as_in_transformers(tmp_path, family):
    peer = Peer(save_small_model(tmp_path, family))
    wanted = pytest.approx([peer(text) for text in WRITTEN.values()], abs=2e-3)
    assert as_one_tree(NeuralLanguageModel(tmp_path), WRITTEN) == wanted
    model = NeuralLanguageModel(tmp_path)
    assert [word_by_word(model, text) for text in WRITTEN] == wanted
    assert type(model._tokens._pass).__name__ == "TreePass" or family in ("Bloom", "Mamba")


def test_distilgpt2_scores_as_in_transformers():
    name = "distilbert/distilgpt2"
    model = NeuralLanguageModel(name, quantize=False)
    peer = Peer(name)
    texts = {
        "i'm sure that mister brown went to london": "I'm sure that Mr. brown went to London.",
        "the weather will be unseasonably cold": "The weather will be unseasonably cold.",
    }
    wanted = list(map(peer, texts.values()))
    assert as_one_tree(model, texts) == pytest.approx(wanted, abs=2e-3)


def test_bfloat16_moves_a_score_only_a_little(folder, monkeypatch):
    monkeypatch.setattr("lm.neural.network.has_bfloat16", lambda: True)
    monkeypatch.setattr("lm.neural.halving._SMALLEST", 1)
    wanted = list(map(Peer(folder), WRITTEN.values()))
    gaps = np.subtract(as_one_tree(lm.load_model(folder), WRITTEN), wanted)
    assert 1e-4 < np.abs(gaps).max() < 0.2


def test_plain_style_and_context(folder):
    peer = Peer(folder)
    plain = TextStyle(
        boundary_token=False, sentence_case=False, usual_spelling=False, final_stop=False
    )
    found = word_by_word(NeuralLanguageModel(folder, style=plain), "i saw john")
    assert found == pytest.approx(peer(f"i saw john{BOUNDARY}", start="\n"), abs=1e-3)
    context = Context("Of\n bees", [["i", "saw"]])
    (found,) = as_one_tree(NeuralLanguageModel(folder), ["the dog"], context)
    assert found == pytest.approx(
        peer("Of bees. I saw. The dog.") - peer("Of bees. I saw."), abs=1e-3
    )


def test_a_shared_prefix_is_computed_once_and_a_small_cache_changes_nothing(folder, monkeypatch):
    rng = np.random.default_rng(0)
    texts = ["the " + " ".join(rng.choice(["ant", "bee", "cat"], 5)) for _ in range(60)]
    model, tokens = NeuralLanguageModel(folder), []
    embedding = model._tokens._pass._network.get_input_embeddings()
    embedding.register_forward_hook(lambda _, given, __: tokens.append(given[0].numel()))
    wanted = as_one_tree(model, texts)
    assert sum(tokens) == len({tuple(text.split()[:n]) for text in texts for n in range(7)})
    monkeypatch.setattr("lm.neural.passes._CACHE_BYTES", 1)
    monkeypatch.setattr("lm.neural.passes._BATCH_TOKENS", 7)
    model = NeuralLanguageModel(folder)
    assert as_one_tree(model, texts) == pytest.approx(wanted, abs=1e-3)
    assert len(model._tokens._pass._known) < 20


def test_text_longer_than_the_model_takes(folder):
    context = Context("a bee " * 100, [["cat"] * 100])
    assert np.isfinite(as_one_tree(NeuralLanguageModel(folder), ["ant " * 90 + "x" * 90], context))


def test_a_mixture_is_scored_saved_and_pickled(folder, tmp_path):
    ngram = lm.train_model([["the", "zebra"], ["the", "ant"], ["ant"]], order=2)
    neural = NeuralLanguageModel(folder)
    mixture = lm.Mixture([ngram, neural], [0.3, 0.7])
    assert is_neural(mixture) and not is_neural(ngram)
    peer = Peer(folder)
    log_prob = mixture.score(np.array([mixture.start()]), mixture.vocabulary.ids(["zebra"]))[0]
    theirs = ngram.score(np.array([ngram.start()]), ngram.vocabulary.ids(["zebra"]))[0]
    assert np.exp(log_prob) == pytest.approx(0.3 * np.exp(theirs) + 0.7 * np.exp(peer("Zebra")))

    text = "the zebra saw ant"
    (wanted,) = as_one_tree(mixture, [text])
    lm.save_model(mixture, tmp_path / "mixed.lm")
    for model in (
        mixture,
        lm.load_model(tmp_path / "mixed.lm"),
        pickle.loads(pickle.dumps(mixture)),
    ):
        assert word_by_word(model, text) == pytest.approx(wanted, abs=1e-3)


def test_the_lm_commands_take_it(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text").write_text("\n".join(WRITTEN))

    def measured(name):
        assert lextree(["lm", "ppl", str(name), "text", "--json", "--verbatim"]) == 0
        return json.loads(capsys.readouterr().out)

    alone = measured(folder)
    assert alone["log_prob"] == pytest.approx(sum(map(Peer(folder), WRITTEN.values())), abs=5e-3)
    assert (alone["oovs"], alone["tokens"]) == (0, 19)
    lm.save_model(lm.train_model("text", order=2), "small.lm")
    assert lextree(["lm", "mix", str(folder), "small.lm", "--tune", "text", "-o", "mixed.lm"]) == 0
    assert measured("mixed.lm")["perplexity"] < alone["perplexity"] / 2


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("distilbert", "masked model"),
        ("bert", "masked model"),
        ("t5", "encoder-decoder"),
        ("wav2vec2", "give it to --model"),
        ("homemade", "runs no code"),
        ("gpt2", "no weights"),
    ],
)
def test_other_kinds_of_model_are_refused(tmp_path, kind, message):
    (tmp_path / "config.json").write_text(json.dumps({"model_type": kind}))
    with pytest.raises(InputError, match=f"{tmp_path}.*{message}"):
        lm.load_model(tmp_path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"quantization_config": {"bits": 4}}, "already quantised"),
        ({"attn_implementation": "someone/kernel"}, "names code to fetch"),
    ],
)
def test_settings_that_would_fetch_code_are_refused(tmp_path, settings, message):
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "gpt2", **settings}))
    with pytest.raises(InputError, match=message):
        lm.load_model(tmp_path)


def test_files_that_cannot_be_used(tmp_path, monkeypatch):
    def refused(message):
        with pytest.raises(InputError, match=message):
            NeuralLanguageModel(tmp_path)

    os.truncate(save_small_model(tmp_path) / "model.safetensors", 999)
    refused("cannot load it.*damaged")
    (tmp_path / "model.safetensors").rename(tmp_path / "pytorch_model.bin")
    refused("only pickled weights")
    for path in save_small_model(tmp_path).glob("token*"):
        path.unlink()
    refused("tokenizer")
    monkeypatch.setitem(sys.modules, "torch", None)
    refused(r'pip install "\.\[llm\]"')
