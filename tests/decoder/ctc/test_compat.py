"""One program, run on `decoder.ctc.compat` and on pyctcdecode."""

import inspect
import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import lm
from decoder.ctc import compat
from lextree import InputError
from recipes.support.ctc_peers import import_pyctcdecode
from tests.conftest import require
from tests.decoder.ctc.cases import LETTERS, SENTENCES, noisy, said, small_model

# Each text has one alignment here, so that the peer's sum over them is our best of them.
DOUBTFUL = said("the dog sat on the mat", "the log sat on the cat")
PIECES = ["<pad>", "▁the", "▁c", "▁d", "at", "og", "▁s", "<unk>", *"nwmlryk"]


@pytest.fixture(scope="module")
def peer():
    try:
        return import_pyctcdecode()
    except ImportError:
        return require(False, "pyctcdecode")


@pytest.fixture(scope="module")
def arpa(tmp_path_factory):
    path = tmp_path_factory.mktemp("compat") / "model.arpa"
    lm.save_model(small_model(), path)
    return str(path)


@pytest.fixture
def both(peer, arpa):
    return [module.build_ctcdecoder(LETTERS, arpa) for module in (compat, peer)]


def assert_alike(ours, theirs):
    """Beams, with or without their states."""
    assert [(beam[0], beam[-3]) for beam in ours] == [(beam[0], beam[-3]) for beam in theirs]
    np.testing.assert_allclose([b[-2:] for b in ours], [b[-2:] for b in theirs], atol=1e-3)
    assert {(type(beam), len(beam)) for beam in ours} == {(type(b), len(b)) for b in theirs}


def test_every_argument_has_the_peers_name_place_and_default(peer):
    def arguments(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    for name in compat.__all__:
        assert arguments(getattr(compat, name)) == arguments(getattr(peer, name))
    for name, _ in inspect.getmembers(peer.BeamSearchDecoderCTC, callable):
        if name[0] != "_" and name != "parse_directory_contents":
            ours, theirs = (getattr(module.BeamSearchDecoderCTC, name) for module in (compat, peer))
            assert arguments(ours) == arguments(theirs), name


@pytest.mark.parametrize(
    "labels",
    [
        LETTERS,
        [" ", "a", "b"],
        ["a", "|", "_"],
        ["a", "|", " ", ""],
        ["[UNK]", "|", "A", "[PAD]", "<s>"],
        PIECES,
        ["[PAD]", "[UNK]", "the", "##re", "a"],
    ],
)
def test_alphabets(peer, labels):
    ours, theirs = (module.Alphabet.build_alphabet(labels) for module in (compat, peer))
    assert (ours.labels, ours.is_bpe) == (theirs.labels, theirs.is_bpe)
    assert peer.Alphabet.loads(ours.dumps()).labels == theirs.labels


@pytest.mark.parametrize(
    "weights", [{}, {"alpha": 1.1, "beta": -0.5}, {"alpha": 0.0}, {"lm_score_boundary": False}]
)
def test_beams_have_the_peers_texts_frames_and_scores(peer, arpa, both, weights):
    built = [module.build_ctcdecoder(LETTERS, arpa, **weights) for module in (compat, peer)]
    for decoder in both:
        decoder.decode(DOUBTFUL)
        decoder.reset_params(**weights)
    scores = said("the dog sat on the mat", "the log sat on the mat") if weights else DOUBTFUL
    for ours, theirs in (built, both):
        beams = ours.decode_beams(scores)
        assert len(beams) > 1
        assert_alike(beams, theirs.decode_beams(scores))
        assert ours.decode(scores) == theirs.decode(scores)


@pytest.mark.parametrize(
    "options",
    [
        {"beam_width": 1},
        {"token_min_logp": -1.0},
        {"beam_prune_logp": -0.5},
        {"hotwords": ["log", "the cat"]},
        {"hotwords": ["cat"], "hotword_weight": 2.0},
    ],
    ids=str,
)
def test_options_mean_what_the_peers_do(both, options):
    ours, theirs = (decoder.decode_beams(DOUBTFUL, **options) for decoder in both)
    assert_alike(ours[:1], theirs[:1])
    assert ours != both[0].decode_beams(DOUBTFUL)


def test_pruning_history_keeps_one_beam_for_a_state(both):
    scores = said("the dog sat on the mat", "the log sat on the mat")
    assert_alike(*(decoder.decode_beams(scores, prune_history=True) for decoder in both))


def test_without_a_language_model(peer):
    both = [module.build_ctcdecoder(LETTERS) for module in (compat, peer)]
    scores = said("the dog", "the log")
    for options in ({}, {"hotwords": ["log"], "hotword_weight": 3.0}):
        ours, theirs = (decoder.decode_beams(np.exp(scores), **options) for decoder in both)
        assert_alike(ours[:1], both[1].decode_beams(scores, **options)[:1])
        assert ours[0][1] is theirs[0][1] is None


def test_word_pieces(peer, arpa):
    scores = np.full((6, len(PIECES)), -25.0)
    scores[range(6), [1, 2, 4, 0, 6, 4]] = 0
    assert_alike(*(m.build_ctcdecoder(PIECES, arpa).decode_beams(scores) for m in (compat, peer)))


def test_batches(both):
    batch = [DOUBTFUL, said("a cat")]
    with ThreadPool(1) as pool:
        assert both[0].decode_batch(pool, batch) == both[1].decode_batch(None, batch)
    for pair in zip(*(decoder.decode_beams_batch(None, batch) for decoder in both), strict=True):
        assert_alike(*pair)


def test_a_beams_state_carries_on(both):
    def second_half(decoder):
        state = decoder.decode_beams(said("the dog sat on"))[0][1]
        return decoder.decode_beams(said("the mat", "the cat"), lm_start_state=state)

    assert_alike(*map(second_half, both))


def test_words_outside_unigrams_are_unknown_and_the_offset_prices_them(peer, arpa):
    scores, known = said("the cat", "the mat", margin=0.1), ["the", "mat"]
    for module in (compat, peer):
        assert module.build_ctcdecoder(LETTERS, arpa).decode(said("a cat", "a mat")) == "a cat"
        assert module.build_ctcdecoder(LETTERS, arpa, known).decode(scores) == "the mat"
        doubtful = said("the dug", "the dog", margin=4)
        texts = [
            module.build_ctcdecoder(LETTERS, arpa, alpha=0.3, unk_score_offset=offset).decode(
                doubtful
            )
            for offset in (0.0, -30.0)
        ]
        assert texts == ["the dug", "the dog"]


def test_an_unknown_hotword_is_found_beyond_the_label_beam(both):
    scores = said("we saw zorvith", "we saw zorvath", margin=6)
    assert [decoder.decode(scores, hotwords=["zorvath"]) for decoder in both] == [
        "we saw zorvath",
        "we saw zorvith",
    ]


def test_beams_are_distinct_sorted_and_begin_with_the_best(both):
    scores = noisy(" ".join(SENTENCES[:2]), 0)
    beams = both[0].decode_beams(scores, beam_width=30)
    totals = [beam[-1] for beam in beams]
    assert len({beam[0] for beam in beams}) == 30 and totals == sorted(totals, reverse=True)
    assert beams[0][0] == both[0].decode(scores, beam_width=30)


def test_each_reads_the_others_folder(peer, both, tmp_path):
    for writer, reader, name in [(both[0], peer, "ours"), (both[1], compat, "theirs")]:
        (tmp_path / name).mkdir()
        writer.reset_params(alpha=0.8, lm_score_boundary=False)
        writer.save_to_dir(str(tmp_path / name))
        loaded = reader.BeamSearchDecoderCTC.load_from_dir(str(tmp_path / name))
        assert_alike(loaded.decode_beams(DOUBTFUL)[:1], writer.decode_beams(DOUBTFUL)[:1])


def test_a_kenlm_model_and_pickling(arpa, both):
    import kenlm

    model = compat.LanguageModel(kenlm.Model(arpa))
    decoder = compat.BeamSearchDecoderCTC(compat.Alphabet.build_alphabet(LETTERS), model)
    copied = pickle.loads(pickle.dumps(decoder))
    assert_alike(copied.decode_beams(DOUBTFUL), both[1].decode_beams(DOUBTFUL))


@pytest.mark.parametrize(
    "options",
    [
        {"beam_width": 0},
        {"beam_prune_logp": 1},
        {"hotword_weight": np.nan},
        {"lm_start_state": "a"},
    ],
    ids=str,
)
def test_bad_options_are_named(both, options):
    with pytest.raises(InputError, match=next(iter(options))):
        both[0].decode(DOUBTFUL, **options)


def test_the_pipeline_of_transformers_gives_word_timestamps(both, tmp_path):
    import json

    import torch
    import transformers

    (tmp_path / "vocab.json").write_text(json.dumps({x: i for i, x in enumerate(LETTERS)}))
    sizes = {"hidden_size": 16, "intermediate_size": 8, "conv_dim": [4] * 7}
    config = transformers.Wav2Vec2Config(
        vocab_size=len(LETTERS), num_hidden_layers=1, num_attention_heads=1, **sizes
    )
    model = transformers.Wav2Vec2ForCTC(config)
    spoken = torch.tensor(said("the cat sot on the mat", SENTENCES[0]))[None]
    model.lm_head.register_forward_hook(lambda *_: spoken)
    ours, theirs = (
        transformers.pipeline(
            "automatic-speech-recognition",
            model=model,
            feature_extractor=transformers.Wav2Vec2FeatureExtractor(),
            tokenizer=transformers.Wav2Vec2CTCTokenizer(tmp_path / "vocab.json"),
            decoder=decoder,
        )(np.zeros(16000, np.float32), return_timestamps="word")
        for decoder in both
    )
    assert ours == theirs and ours["text"] == SENTENCES[0]
    assert ours["chunks"][1] == {"text": "cat", "timestamp": (0.16, 0.26)}
