import numpy as np
import pytest

from _lextree.errors import InputError
from lm.clustering import choose_features, merge_tags, read_tag_map, read_tagged_text, write_tag_map
from lm.clustering.bigrams import FIRST
from lm.clustering.tag_merging import TagMerger
from tests.fuzzing import fuzz
from tests.lm.clustering import cases

SAMPLE = """\
# text = Don't buy 2 New York.
1-2	Don't	_	_	_	_	_	_	_	_
1	Do	do	AUX	VB	VerbForm=Fin|Mood=Imp	3	aux	_	_
2	n't	not	PART	RB	_	3	advmod	_	_
3	buy	buy	VERB	VB	VerbForm=Inf	0	root	_	_
3.1	ghost	_	NOUN	_	_	_	_	_	_
4	2	2	NUM	CD	_	5	nummod	_	_
5	New York	_	_	NNP	_	3	obj	_	_
6	.	.	PUNCT	.	_	3	punct	_	_

# only punctuation
1	#	#	PUNCT	.	_	0	root	_	_

1-2	It's	_	_	_	_	_	_	_	_
1	It	it	PRON	PRP	Case=Nom	0	root	_	_
2	's	be	AUX	VBZ	_	1	cop	_	_
"""


def read(tmp_path, content, **options):
    (tmp_path / "text.conllu").write_text(content, encoding="utf-8")
    return read_tagged_text(tmp_path / "text.conllu", **options)


def ambiguous_text(tmp_path, seed):
    return read(tmp_path, cases.randomly_tagged(cases.planted_sentences(seed, sentences=40), seed))


def test_conllu_is_read_as_spoken(tmp_path):
    text = read(tmp_path, SAMPLE)
    assert list(text.sentences()) == [["don't", "buy", "two", "new", "york"], ["it's"]]
    assert [text.tag_set[tag] for tag in text.tags if tag >= FIRST] == [
        *("AUX|Mood=Imp|VerbForm=Fin+PART", "VERB|VerbForm=Inf", "NUM", "NNP", "NNP"),
        "PRON|Case=Nom+AUX",
    ]
    assert list(read(tmp_path, SAMPLE, verbatim=True).sentences())[1:] == [["#"], ["It's"]]


def test_features_are_chosen(tmp_path):
    text = read(tmp_path, SAMPLE)
    chosen = {"AUX|Mood=Imp+PART", "VERB", "NUM", "NNP", "PRON+AUX"}
    assert set(choose_features(text, ["Mood"]).values()) == chosen
    with pytest.raises(InputError, match="no feature Mod; it has Case, Mood, VerbForm"):
        choose_features(text, ["Mod"])


@pytest.mark.parametrize(
    ("content", "cause"), [("# a\n\nplain text\n", "line 3: not CoNLL-U"), ("# a\n", "no tagged")]
)
def test_other_files_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_fuzzed_conllu(tmp_path):
    fuzz(lambda path: merge_tags(read_tagged_text(path), 2), SAMPLE.encode(), tmp_path)


@pytest.mark.parametrize("seed", range(3))
def test_every_loss_equals_the_entropy_recomputed(tmp_path, seed):
    text = ambiguous_text(tmp_path, seed)
    merger, tags = TagMerger(text), text.tags
    for source in range(len(text.tag_set) - 1, FIRST + 3, -1):
        before = cases.soft_likelihood(text.tokens, tags)
        assert merger.log_likelihood() == pytest.approx(before)
        trials = [np.where(tags == source, target, tags) for target in range(FIRST, FIRST + 3)]
        expected = [before - cases.soft_likelihood(text.tokens, trial) for trial in trials]
        assert merger.losses(source, np.arange(FIRST, FIRST + 3)) == pytest.approx(expected)
        merger.merge(source, FIRST + source % 3)
        tags = trials[source % 3]


def test_the_other_tags_join_the_commonest_in_order_of_frequency(tmp_path):
    text = ambiguous_text(tmp_path, 0)
    tags, counts = text.tags, np.bincount(text.tags)
    ranked = sorted(range(FIRST, len(counts)), key=lambda tag: -counts[tag])
    for tag in ranked[3:]:
        trials = [np.where(tags == tag, base, tags) for base in ranked[:3]]
        tags = max(trials, key=lambda trial: cases.soft_likelihood(text.tokens, trial))
    pairs = zip(text.tags[tags >= FIRST], tags[tags >= FIRST], strict=True)
    assert merge_tags(text, 3) == {text.tag_set[old]: text.tag_set[new] for old, new in pairs}


def test_a_feature_that_says_nothing_is_merged_away(tmp_path):
    rng = np.random.default_rng(0)
    sentences = [
        [(word, word[0], f"Noise={rng.choice(3, p=[0.8, 0.1, 0.1])}") for word in sentence]
        for sentence in cases.planted_sentences(0)
    ]
    classes = merge_tags(read(tmp_path, cases.conllu(sentences)), 4)
    assert classes == {f"{c}|Noise={n}": f"{c}|Noise=0" for c in "abcd" for n in range(3)}


def test_one_class_and_more_classes_than_tags(tmp_path, caplog):
    text = ambiguous_text(tmp_path, 0)
    assert len(set(merge_tags(text, 1).values())) == 1
    assert merge_tags(text, 99) == {tag: tag for tag in text.tag_names}
    assert "only 12 tags" in caplog.text


def test_a_tag_map_reads_back_and_lists_each_class_of_a_word(tmp_path):
    text = ambiguous_text(tmp_path, 0)
    classes = merge_tags(text, 5)
    write_tag_map(text, classes, tmp_path / "map")
    assert read_tag_map(tmp_path / "map") == classes
    lines = (tmp_path / "map").read_text().splitlines()
    assert {line for line in lines if line[0] != "<"} == {
        f"{text.vocabulary[word]}\t{classes[text.tag_set[tag]]}"
        for word, tag in zip(text.tokens, text.tags, strict=True)
        if word >= FIRST
    }
    fuzz(read_tag_map, "\n".join(lines[-15:]).encode(), tmp_path)
