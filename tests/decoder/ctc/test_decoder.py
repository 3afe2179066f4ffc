"""`CtcDecoder` as its users meet it: their arrays, blocks, batches and mistakes."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

import lextree
from lextree import CtcBeams, CtcDecoder, InputError
from tests.decoder.ctc.cases import LETTERS, SENTENCES, log_softmax, noisy, said, small_model
from tests.decoder.ctc.test_search import Called

TEXT = SENTENCES[0]
EVERYTHING = {"nbest": 5, "confidence": True}


@pytest.fixture(scope="module")
def decoder():
    return CtcDecoder(LETTERS, small_model())


def test_the_model_settles_a_doubt_and_confidence_shows_it(decoder):
    scores = said("the cat sot on the mat", TEXT)
    assert CtcDecoder(LETTERS).decode(scores).text == "the cat sot on the mat"
    found = decoder.decode(scores, **EVERYTHING)
    assert [other.text for other in found.nbest] == [TEXT, "the cat sot on the mat"]
    assert min(found.words, key=lambda word: word.confidence).word == "sat"


def test_unknown_words_are_spelled_unless_the_vocabulary_is_closed(decoder):
    scores = said("the yak sat", "the cat sat", margin=15)
    assert decoder.decode(scores).text == "the yak sat"
    closed = CtcDecoder(LETTERS, decoder.lm, closed_vocabulary=True)
    assert closed.decode(scores).text == "the cat sat"


def test_unknown_words_do_not_run_together(decoder):
    scores = said("quixotic zebras vex jumpy wolves", "quixotic_zebras_vex_jumpy_wolves", margin=6)
    dear = lextree.Weights(language_weight=1.0, insertion_penalty=0.0, unknown_log_prob=-9.0)
    guarded = CtcDecoder(LETTERS, decoder.lm, weights=dear)
    unguarded = CtcDecoder(LETTERS, decoder.lm, weights=dear, beams=CtcBeams(boundary_beam=99))
    assert [len(one.decode(scores).words) for one in (guarded, unguarded)] == [5, 1]


def test_a_model_trained_with_unk_does_not_prefer_unknown_words():
    model = lextree.train_model([line.split() for line in SENTENCES] * 3, order=1, max_words=6)
    assert "the" in model.vocabulary and model.unigrams()[0] > -2
    assert CtcDecoder(LETTERS, model).decode(said("thy", "the", margin=2)).text == "the"


def test_a_model_without_unk_still_spells_unknown_words(tmp_path):
    arpa = "\\data\\\nngram 1=4\n\n\\1-grams:\n-99 <s>\n-.5 </s>\n-.5 the\n-.6 cat\n\n\\end\\\n"
    (tmp_path / "m.arpa").write_text(arpa)
    assert CtcDecoder(LETTERS, tmp_path / "m.arpa").decode(said("the yak")).text == "the yak"


def test_words_are_written_in_the_language_models_case(decoder):
    upper = [label if len(label) > 1 else label.upper() for label in LETTERS]
    assert CtcDecoder(upper, decoder.lm).decode(said("the yak")).text == "the yak"
    shouting = lextree.train_model([TEXT.upper().split()], verbatim=True)
    assert CtcDecoder(LETTERS, shouting).decode(said("the yak")).text == "THE YAK"


def test_a_script_without_spaces_is_parted_by_the_model():
    labels = ["<blank>", *"日本語を話す"]
    model = lextree.train_model([["日本語", "を", "話す"], ["日本", "を"]] * 3, order=2)
    found = CtcDecoder(labels, model).decode(said("日本語を話す", labels=labels))
    assert found.text == "日本語 を 話す"


@pytest.mark.parametrize("rate", [25, 50])
def test_word_times_enclose_their_letters(decoder, rate):
    scores = said("_" * 10 + "the" + "_" * 10 + " cat" + "_" * 10)
    words = CtcDecoder(LETTERS, decoder.lm, frame_rate=rate).decode(scores).words
    for word, (first, end) in zip(words, [(20, 25), (48, 53)], strict=True):
        assert 0 <= first / rate - word.start < 0.1 and 0 <= word.end - end / rate < 0.1


FORMS = {
    "logits": lambda x: x + np.arange(len(x))[:, None] - 9,
    "probabilities": np.exp,
    "float16 probabilities": lambda x: np.exp(x).astype(np.float16),
    "float16": lambda x: x.astype(np.float16),
    "big-endian": lambda x: x.astype(">f8"),
    "columns first": np.asfortranarray,
    "read-only": lambda x: np.broadcast_to(x.astype(np.float32), x.shape),
    "lists": np.ndarray.tolist,
    "a batch of one": lambda x: x[None],
    "minus infinity": lambda x: np.where(x < -14, -np.inf, x),
    "padded with -100": lambda x: np.pad(x, ((0, 9), (0, 0)), constant_values=-100),
    "padded with 0": lambda x: np.pad(x, ((0, 9), (0, 0))),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_scores(decoder, form):
    scores = noisy(TEXT, 0)
    wanted, found = decoder.decode(scores), decoder.decode(FORMS[form](scores))
    assert found.text == wanted.text and found.score == pytest.approx(wanted.score, abs=0.02)


def test_tensors(decoder):
    import torch

    tensor = torch.tensor(said(TEXT), requires_grad=True)
    assert decoder.decode(tensor).text == decoder.decode(tensor.bfloat16()).text == TEXT
    found = decoder.decode_batch(torch.stack([tensor, tensor]), torch.tensor([len(tensor), 6]))
    assert [one.text for one in found] == [TEXT, "the"]


def test_many_labels_are_normalised_and_shortlisted():
    labels = [f"▁{number}" for number in range(1003)]
    logits = np.random.default_rng(0).normal(0, 4, (50, 1004))
    found = CtcDecoder(labels).decode(logits)
    assert found.text.split() == [str(label) for label in logits.argmax(axis=1)]
    assert found.score == pytest.approx(log_softmax(logits).max(axis=1).sum(), abs=1e-3)


@pytest.mark.parametrize("wrap", [lambda model: model, Called], ids=["read", "called"])
def test_blocks_of_any_size_give_the_whole_arrays_result(decoder, wrap):
    decoder = CtcDecoder(LETTERS, wrap(decoder.lm), words=["new york", "logs"])
    scores = noisy(" ".join(SENTENCES * 5), 1)  # longer than the search's own blocks and pools
    whole, search = decoder.decode(scores, **EVERYTHING), decoder.new_search()
    random_cuts = np.sort(np.random.default_rng(0).integers(len(scores), size=300))
    for cuts in (range(len(scores)), random_cuts, [1025]):
        search.start()
        for block in np.split(scores, cuts):
            search.advance(block)
        assert search.finish(**EVERYTHING) == whole
    assert all(one.start < one.end <= other.start for one, other in pairwise(whole.words))


def test_partial_results_grow(decoder):
    search, texts = decoder.new_search(), []
    for block in np.split(said("the cat sat "), 3):
        search.advance(block)
        texts.append(search.partial().text)
    assert texts == ["the", "the cat", "the cat sat"]
    assert search.finish() == search.finish() == search.partial()
    with pytest.raises(InputError, match="start"):
        search.advance(said("a"))


@pytest.mark.parametrize("text", ["", "___", " _ "])
def test_nothing_said(decoder, text):
    scores = said(text) if text else np.zeros((0, len(LETTERS)))
    found = decoder.decode(scores, lattice=True, **EVERYTHING)
    assert found.text == found.lattice.best().text == found.nbest[0].text == ""


def test_threads_and_pickles_give_the_same_results(decoder):
    batch = [noisy(sentence, seed) for seed in range(5) for sentence in SENTENCES]
    wanted = [decoder.decode(scores, nbest=2) for scores in batch]
    assert decoder.decode_batch(batch, threads=4, nbest=2) == wanted
    assert pickle.loads(pickle.dumps(decoder)).decode(batch[0], nbest=2) == wanted[0]


def spoiled(value, label=3):
    scores = said(TEXT)
    scores[7, label] = value
    return scores


@pytest.mark.parametrize(
    ("scores", "cause"),
    [
        (spoiled(np.nan), "frame 7 hold NaN"),
        (spoiled(-np.nan), "frame 7 hold NaN"),
        (spoiled(np.nan, -1), "frame 7 hold NaN"),
        (np.exp(spoiled(np.nan)), "frame 7 hold NaN"),
        (spoiled(np.nan, slice(None)), "frame 7 hold NaN"),
        (spoiled(np.inf, slice(None)), "frame 7 hold NaN or infinity"),
        (spoiled(np.inf), "frame 7 hold NaN or infinity"),
        (said(TEXT).T, "transpose"),
        (said(TEXT)[0], r"must be \[frame, label\]"),
        (np.stack([said(TEXT)] * 2), "decode_batch"),
        (said(TEXT)[:, :20], "29 labels"),
        (np.zeros((5, 30)), "another column"),
        (np.zeros((5, 29), int), "floating-point"),
        ([[0.0], [0.0, 1.0]], "not an array"),
    ],
)
def test_bad_scores_are_named_and_do_no_harm(decoder, scores, cause):
    with pytest.raises(InputError, match=cause):
        decoder.decode(scores)
    assert decoder.decode(said(TEXT)).text == TEXT


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: CtcDecoder(["_", " ", *"абв"], d.lm), "cannot spell most.*the"),
        (lambda d: CtcDecoder(LETTERS, preset="quick"), "preset"),
        (lambda d: CtcDecoder(LETTERS, frame_rate=0), "frame_rate"),
        (lambda d: CtcDecoder(d.alphabet, blank=0), "to the Alphabet"),
        (lambda d: CtcDecoder(LETTERS, "missing.arpa"), "missing.arpa"),
        (lambda d: CtcDecoder(LETTERS, closed_vocabulary=True).decode(said("a")), "needs a lang"),
        (lambda d: CtcDecoder(LETTERS, beams=lextree.Beams()), "CtcBeams"),
        (lambda d: CtcBeams(max_active=0), "max_active"),
        (lambda d: CtcBeams(beam=np.nan), "beam"),
        (lambda d: d.decode(said("a"), nbest=-1), "nbest"),
        (lambda d: d.decode_batch([said("a")], [9]), "length 9"),
        (lambda d: d.decode_batch([said("a")], [1, 1]), "2 lengths"),
        (lambda d: d.decode_batch([said("a")], threads=0), "threads"),
        (lambda d: d.new_search().start(state=1 << 40), "state"),
    ],
)
def test_bad_arguments_are_named(decoder, call, cause):
    with pytest.raises(InputError, match=cause):
        call(decoder)


def test_a_hub_folder_brings_its_weights(decoder, tmp_path):
    lextree.build_ctcdecoder(LETTERS, decoder.lm, alpha=0.9, beta=0.25).save_to_dir(tmp_path)
    loaded = CtcDecoder(tmp_path, tmp_path)
    assert (loaded.weights.language_weight, loaded.weights.insertion_penalty) == (0.9, -0.25)
    assert loaded.decode(said("the cat sot", "the cat sat")).text == "the cat sat"
