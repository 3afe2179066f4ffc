import pickle
from dataclasses import replace

import pytest

from _lextree.errors import InputError
from decoder.lattice import rescore_lattice
from decoder.rescoring import Rescorer
from decoder.transcript import Transcript
from lm import save_model, train_model
from tests.decoder.lattice.listing import all_paths, random_lattice
from tests.decoder.lattice.test_neural import Unmerging, sausage
from tests.decoder.small_cases import small_corpus

NGRAM = train_model(small_corpus(0), order=3)


def first_pass(lattice):
    return replace(lattice.best(), id="talk", lattice=lattice)


def test_an_ngram_by_name_gives_all_that_is_asked(tmp_path):
    save_model(NGRAM, tmp_path / "small.lm")
    rescorer = pickle.loads(pickle.dumps(Rescorer(tmp_path / "small.lm")))
    lattice = random_lattice(3)
    result = rescorer.begin().rescore(first_pass(lattice), nbest=3, confidence=True)
    best = all_paths(lattice, NGRAM)[0]
    assert (result.id, result.text, result.lattice) == ("talk", best.text, None)
    assert result.score == pytest.approx(best.score, abs=1e-3)
    assert len(result.nbest) == 3 and all(0 < word.confidence < 1 for word in result.words)
    assert rescorer.begin().rescore(Transcript(id="x")) == Transcript(id="x")


def test_models_apply_in_turn():
    lattice = random_lattice(5)
    result = Rescorer([NGRAM, Unmerging()]).begin().rescore(first_pass(lattice), lattice=True)
    assert (
        result.score == rescore_lattice(rescore_lattice(lattice, NGRAM), Unmerging()).best().score
    )
    assert result.lattice.best().text == result.text


def test_context_stays_within_one_recording():
    model = Unmerging()
    rescorer = Rescorer(model, prompt="Letters")
    one, other = rescorer.begin(), rescorer.begin()
    texts = [each.rescore(first_pass(sausage(3))).text for each in (one, other, one)]
    assert model.contexts == [("Letters", []), ("Letters", []), ("Letters", texts[:1])]


def test_a_prompt_needs_a_neural_model():
    with pytest.raises(InputError, match="neural language model"):
        Rescorer(NGRAM, prompt="Letters")
