"""Words and phrases that matter, in the CTC search."""

import pytest

from lexicon.word_list import as_word_list
from lextree import CtcDecoder, InputError, Term, read_grammar
from tests.decoder.ctc.cases import LETTERS, said, small_model


@pytest.fixture(scope="module", params=["trigram", "no model"])
def decoder(request):
    return CtcDecoder(LETTERS, small_model() if request.param == "trigram" else None)


def test_a_listed_word_wins_a_doubt_and_is_written_as_listed(decoder):
    scores = said("we saw zorvith", "we saw zorvath", margin=2)
    assert decoder.with_words(["Zorvath"]).decode(scores).text == "we saw Zorvath"
    assert decoder.decode(scores).text == "we saw zorvith"


def test_a_listed_word_is_not_heard_where_it_was_not_said(decoder):
    scores = said("we saw the dog", "we saw the dig", margin=9)
    assert decoder.with_words(["dig", "zorvath"]).decode(scores) == decoder.decode(scores)


def test_weights_move_the_balance(decoder):
    scores = said("zorvith", "zorvath", margin=9.5)
    lists = ([Term("zorvath", weight=weight)] for weight in (1e-3, 1e4))
    assert [decoder.with_words(one).decode(scores).text for one in lists] == ["zorvith", "zorvath"]


def test_a_listed_word_may_join_two(decoder):
    scores = said("a lex tree", "a lex_tree", margin=5)
    assert decoder.with_words(["lextree"]).decode(scores).text == "a lextree"


def test_an_entry_is_heard_as_it_sounds_and_written_as_it_is(decoder, tmp_path):
    (tmp_path / "words.txt").write_text("Siobhan = shivawn | shiv on\nC3PO = see three pee oh\n")
    listening = decoder.with_words(tmp_path / "words.txt")
    found = listening.decode(said("shivawn saw shiv on saw siobhan saw see three pee oh saw see"))
    assert found.text == "Siobhan saw Siobhan saw Siobhan saw C3PO saw see"


def test_a_finished_phrase_gains_and_a_begun_one_does_not(decoder):
    listening = decoder.with_words(["new york"])
    assert listening.decode(said("the new work", "the new york", margin=0.3)).text == "the new york"
    for text in ("a new jersey", "the new", "to york", "york new"):
        found, plain = (one.decode(said(text)) for one in (listening, decoder))
        assert found.text == text and found.score == pytest.approx(plain.score)


def test_a_phrase_rescues_its_first_word():
    scores = said("few york", "new york", margin=3)
    assert CtcDecoder(LETTERS, words=["new york"]).decode(scores).text == "new york"


def test_a_phrase_inside_another_earns_too(decoder):
    def gain(*phrases):
        scores = said("to new york")
        return decoder.with_words(phrases).decode(scores).score - decoder.decode(scores).score

    apart = gain("to new york"), gain("new york")
    assert min(apart) > 1 and gain("to new york", "new york") == pytest.approx(sum(apart))


def test_a_word_that_cannot_be_spelled_is_reported(decoder, caplog):
    assert decoder.with_words(["R2D2"]).decode(said("a cat")).text == "a cat"
    assert "cannot spell R2D2" in caplog.text


def test_a_bad_weight_is_refused(decoder):
    with pytest.raises(InputError, match="weight"):
        decoder.with_words([Term("cat", weight=-1)])


def test_a_list_alone_can_be_the_vocabulary():
    decoder = CtcDecoder(LETTERS, words=["yes", "no"], closed_vocabulary=True)
    assert decoder.decode(said("yas no", "yes no", margin=20)).text == "yes no"


def test_a_grammars_word_can_have_a_sound(tmp_path):
    (tmp_path / "g.txt").write_text("call siobhan\ncall sharon\n")
    words = as_word_list([Term("siobhan", sounds_like="shivawn"), "extra"]).unboosted()
    decoder = CtcDecoder(LETTERS, read_grammar(tmp_path / "g.txt"), words=words)
    assert decoder.decode(said("call shivawn")).text == "call siobhan"
