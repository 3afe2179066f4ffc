import math
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest

import lm
from _lextree.arrayfile import Bundle
from _lextree.errors import InputError
from decoder.tree import Beams, TreeSearch
from lexicon.vocabulary import END_ID, START_ID, UNKNOWN_ID
from lm.classes import add_words, train_class_ngram, train_clustered_backoff, train_pos_model
from lm.classes.discounting import count_word_pairs, fit_discount, keep_bigrams
from lm.clustering import cluster_words, merge_tags, read_tagged_text
from lm.text.corpus import read_corpus
from tests.decoder.exhaustive import decode
from tests.decoder.small_cases import small_case, small_corpus
from tests.lm.clustering.cases import conllu, planted_sentences, randomly_tagged
from tests.lm.contract import ModelContract, futures, look_ahead, state_after, zipf_sentences

KINDS = ["two-sided", "one-sided", "clustered-backoff", "pos"]
TEXT = zipf_sentences(0)


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    def read(content):
        path = tmp_path_factory.mktemp("tagged") / "text.conllu"
        path.write_text(content)
        return read_tagged_text(path)

    return read


@pytest.fixture(scope="module")
def train(tagged):
    def train(kind, text=TEXT, count=4, **options):
        if kind == "pos":
            text = tagged(randomly_tagged(text, 0))
            return train_pos_model(text, merge_tags(text, count), **options)
        if kind == "unigram-backoff":
            return train_clustered_backoff(text, None, **options)
        classes = cluster_words(text, count)
        if kind == "clustered-backoff":
            return train_clustered_backoff(text, classes, **{"cutoff": 2, **options})
        return train_class_ngram(text, classes, method=kind, **options)

    return train


def probabilities(model, *history):
    state = state_after(model, model.vocabulary.ids(history))
    return dict(zip(model.vocabulary, np.exp(futures(model, state)[0].astype(float)), strict=True))


class TestTrained(ModelContract):
    @pytest.fixture(
        scope="class",
        ids=str,
        params=[
            *((kind, {}) for kind in [*KINDS, "unigram-backoff"]),
            *((kind, {"smoothing": "katz"}) for kind in KINDS),
            *((kind, {"smoothing": "floor"}) for kind in KINDS),
            ("two-sided", {"smoothing": "floor", "cutoffs": (30,), "epsilon": 0.01}),
            *((kind, {"count": 1}) for kind in KINDS),
            *((kind, {"order": 1}) for kind in KINDS[:2]),
            *((kind, {"order": 4, "cutoffs": (0, 1, 2)}) for kind in KINDS[:2]),
            ("one-sided", {"order": 4, "cutoffs": (1, 1, 1), "smoothing": "katz"}),
            ("clustered-backoff", {"cutoff": 0}),
            ("clustered-backoff", {"cutoff": 10**12}),
        ],
    )
    @staticmethod
    def model(request, train):
        kind, options = request.param
        return train(kind, **options)

    def test_no_word_is_ever_impossible(self, model, histories):
        for history in histories:
            log_probs = futures(model, state_after(model, history))[0]
            assert np.isfinite(np.delete(log_probs, START_ID)).all()

    def test_listed_successors_are_the_same_in_a_batch(self, model, histories):
        states = [state_after(model, history) for history in histories]
        states += set(model.successors(np.array(states)).backoff_states) - {lm.UNIGRAM_STATE}
        states = np.random.default_rng(0).permutation(states)
        batch = model.successors(states)
        for row, state in enumerate(states):
            alone, span = model.successors(np.array([state])), slice(*batch.offsets[row : row + 2])
            np.testing.assert_array_equal(batch.words[span], alone.words)
            np.testing.assert_array_equal(batch.log_probs[span], alone.log_probs)
            assert batch.backoff_states[row] == alone.backoff_states[0]
            assert batch.backoff_weights[row] == alone.backoff_weights[0]

    @pytest.mark.parametrize(("state", "word"), [(10**9, 3), (0, 10**9), (0, -1)])
    def test_a_foreign_query_is_refused(self, model, state, word):
        with pytest.raises(InputError):
            model.score(np.array([state]), np.array([word], np.int32))


class TestWithAddedWords(ModelContract):
    @pytest.fixture(scope="class", params=KINDS)
    @staticmethod
    def model(request, train):
        model = add_words(train(request.param), like={"twin": "w1"})
        classes = {"novel": model.membership.names[4]}
        return add_words(model, like={"triplet": "twin"}, classes=classes, weight=3)


class TestMixedWithWords(ModelContract):
    @pytest.fixture(scope="class", params=KINDS)
    @staticmethod
    def model(request, train):
        return lm.Mixture([lm.train_model(TEXT), train(request.param)], [0.6, 0.4])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_the_tree_search_equals_the_exhaustive_decoder(train, kind, seed):
    case = small_case(seed, train(kind, small_corpus(seed), 3))
    beams = Beams(**dict.fromkeys(vars(Beams()), math.inf))
    search = TreeSearch(case.network, case.language_model, case.weights, beams)
    search.start()
    search.advance(case.scores)
    found, exact = search.finish(), decode(case, n=3)
    assert found.score == pytest.approx(exact[0].score, abs=1e-3)
    assert found.text in [one.text for one in exact if one.score > exact[0].score - 1e-3]


@pytest.mark.parametrize("kind", KINDS[:3])
def test_look_ahead_is_sharper_than_unigrams(train, kind):
    model = train(kind, planted_sentences(0))
    state = state_after(model, model.vocabulary.ids(["au", "bu"]))
    exact = futures(model, state)[0][3:]
    errors = [abs(guess[3:] - exact) for guess in (look_ahead(model, state), model.unigrams())]
    assert np.exp(exact) @ errors[0] < np.exp(exact) @ errors[1] / 2


@pytest.mark.parametrize("smoothing", ["kn", "katz"])
def test_two_sided_is_a_word_model_of_the_classes_times_membership(smoothing):
    text = planted_sentences(1, sentences=50)
    counts = Counter(word for sentence in text for word in sentence)
    model = train_class_ngram(text, {word: word[0] for word in counts}, smoothing=smoothing)
    of_classes = lm.train_model([[word[0] for word in line] for line in text], method=smoothing)
    expected, found = probabilities(of_classes, "c", "a"), probabilities(model, "cu", "av")
    for word, count in counts.items():
        membership = count / sum(n for other, n in counts.items() if other[0] == word[0])
        assert found[word] == pytest.approx(expected[word[0]] * membership, rel=1e-5)


@pytest.mark.parametrize("smoothing", ["kn", "katz"])
def test_one_sided_with_a_class_for_each_word_is_the_word_model(smoothing):
    words = lm.train_model(TEXT, method=smoothing)
    classes = {word: f"class-{word}" for word in words.vocabulary}
    model = train_class_ngram(TEXT, classes, method="one-sided", smoothing=smoothing)
    known = [[word for word in line if word in words.vocabulary] for line in zipf_sentences(1)]
    assert lm.perplexity(model, known).log_prob == pytest.approx(
        lm.perplexity(words, known).log_prob
    )


@pytest.mark.parametrize("epsilon", [1e-3, 1e-6])
@pytest.mark.parametrize("kind", KINDS)
def test_the_floor_gives_an_unseen_pair_epsilon(tagged, kind, epsilon):
    text, options = [["a", "b"]] * 3 + [["a", "c"]], {"smoothing": "floor", "epsilon": epsilon}
    classes = {word: word for word in "abc"}
    if kind == "pos":
        model = train_pos_model(tagged(conllu([[(w, w, "_") for w in s] for s in text])), **options)
    elif kind == "clustered-backoff":
        model = train_clustered_backoff(text, classes, cutoff=9, **options)
    else:
        model = train_class_ngram(text, classes, method=kind, **options)
    expected = dict.fromkeys(["<unk>", "</s>", "a"], epsilon) | {"<s>": 0}
    expected |= {"b": epsilon + 0.75 * (1 - 5 * epsilon), "c": epsilon + 0.25 * (1 - 5 * epsilon)}
    assert probabilities(model, "a") == pytest.approx(expected, rel=1e-5)


def test_a_pair_that_is_cut_falls_to_the_floor():
    text, classes = [["a", "b"]] * 3 + [["a", "c"]], {word: word for word in "abc"}
    model = train_class_ngram(text, classes, smoothing="floor", epsilon=0.01, cutoffs=[1])
    assert [probabilities(model, "a")[word] for word in "bc"] == pytest.approx([0.96, 0.01])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"smoothing": "floor", "epsilon": 0.2}, "below 1/6"),
        ({"smoothing": "floor", "epsilon": 0}, "above 0"),
        ({"smoothing": "floor", "epsilon": math.nan}, "above 0"),
        ({"smoothing": "floor", "order": 3}, "for bigrams"),
        ({"epsilon": 1e-5}, "for floor"),
    ],
)
def test_a_bad_floor_is_named(train, options, cause):
    with pytest.raises(InputError, match=cause):
        train("two-sided", **options)


@pytest.mark.parametrize("smoothing", ["kn", "katz"])
@pytest.mark.parametrize("method", KINDS[:2])
def test_both_kinds_drop_just_their_own_singletons(method, smoothing):
    classes = cluster_words(TEXT, 12)
    model = train_class_ngram(TEXT, classes, method=method, smoothing=smoothing, cutoffs=(1, 1))
    trigrams = Counter(
        (classes.get(u, u), classes[v], classes.get(w, w) if method == "two-sided" else w)
        for line in TEXT
        for u, v, w in zip(["<s>", *line], line, [*line[1:], "</s>"], strict=False)
    )
    assert len(trigrams) > model.describe()["ngrams"][2] == sum(n > 1 for n in trigrams.values())


def test_the_two_sided_look_ahead_is_the_class_bigram():
    text = planted_sentences(0)
    classes = {word: word[0] for line in text for word in line}
    bigram, trigram = (train_class_ngram(text, classes, order=order) for order in (2, 3))
    listed = trigram.successors(np.array([trigram.start()]))
    exact = futures(bigram, bigram.start())[0]
    assert len(listed.words) >= 24
    np.testing.assert_allclose(listed.log_probs, exact[listed.words], atol=1e-5)


def test_one_sided_pools_the_histories_of_a_class():
    text = [["a", "x"]] * 30 + [["b", "y"]] * 10 + [["c", "z"]] * 10
    classes = {"a": "1", "b": "1", **dict.fromkeys("cxyz", "2")}
    model = train_class_ngram(text, classes, method="one-sided", order=2, smoothing="katz")
    assert probabilities(model, "b")["x"] == pytest.approx(30 / 41)


def test_clustered_backoff_follows_its_formula():
    classes, cutoff, held_out = cluster_words(TEXT, 4), 2, zipf_sentences(1)
    model = train_clustered_backoff(TEXT, classes, cutoff=cutoff, held_out=held_out)
    lower = probabilities(train_class_ngram(TEXT, classes, order=2), "w1")
    pairs = [pair for line in TEXT for pair in pairwise([*line, "</s>"])]
    counts, found = Counter(w for v, w in pairs if v == "w1"), probabilities(model, "w1")
    kept = {word: count for word, count in counts.items() if count > cutoff}
    rarest = min(kept, key=kept.get)
    discount = (1 - found[rarest] * counts.total() / kept[rarest]) ** (1 / kept[rarest])
    own = {word: (1 - discount**k) * k / counts.total() for word, k in kept.items()}
    weight = (1 - sum(own.values())) / (1 - sum(lower[word] for word in kept))
    assert 0 < len(kept) < len(counts)
    assert found == pytest.approx({w: own.get(w, weight * lower[w]) for w in found}, rel=1e-3)
    everywhere = Counter(pair for line in TEXT for pair in pairwise(["<s>", *line, "</s>"]))
    assert model.describe()["ngrams"][1] == sum(count > cutoff for count in everywhere.values())


@pytest.mark.parametrize("cutoff", [0, 2])
def test_the_fitted_discount_is_the_best(cutoff):
    tokens, vocabulary = read_corpus(TEXT)
    other, spellings = read_corpus(zipf_sentences(1))
    size, held_out = len(vocabulary), vocabulary.ids(spellings)[other]
    bigrams = count_word_pairs(tokens, size)
    seen = Counter(pair for pair in pairwise(held_out.tolist()) if pair[0] != END_ID)

    def log_likelihood(discount):
        firsts, seconds, log_probs, left = keep_bigrams(bigrams, size, cutoff, discount)
        own = dict(zip(zip(firsts, seconds, strict=True), log_probs.tolist(), strict=True))
        return sum(n * own.get(pair, math.log(left[pair[0]])) for pair, n in seen.items())

    best = max(np.arange(1, 100) / 100, key=log_likelihood)
    assert fit_discount(bigrams, count_word_pairs(held_out, size), size, cutoff) == best


def test_the_discount_is_fitted_on_held_out_text_or_else_on_the_text_itself():
    """Pairs that all recur need no discount."""
    recurring = [[f"a{n}", f"b{n}"] for n in range(51)] * 2
    assert probabilities(train_clustered_backoff(recurring, None), "a0")["b0"] > 0.9
    misled = train_clustered_backoff(recurring, None, held_out=[["b1", "a0", "b1"]])
    assert probabilities(misled, "a0")["b0"] < 0.5


def test_a_known_word_that_was_never_seen_counts_as_half():
    corpus = read_corpus([["a"]], vocabulary=["a", "b"])
    found = probabilities(train_class_ngram(corpus, {"a": "1", "b": "1"}))
    assert found["b"] == pytest.approx(found["a"] / 2)


def test_a_word_that_always_has_the_same_successor_leaves_room_for_others():
    model = train_clustered_backoff([["to", "fro"]] * 3000, {"to": "1", "fro": "2"})
    assert probabilities(model, "to")["to"] > 1e-9


def test_the_pos_model_is_equation_2(tagged):
    text = tagged(randomly_tagged(TEXT, 0))
    lexicon, tags = defaultdict(Counter), [text.tag_set[tag] for tag in text.tags]
    for word, tag in zip(text.tokens, tags, strict=True):
        lexicon[text.vocabulary[word]][tag] += 1
    lines = [line.split() for line in " ".join(tags).split("</s>")[:-1]]
    of_tags, totals, model = lm.train_model(lines, order=2), Counter(tags), train_pos_model(text)
    assert max(map(len, lexicon.values())) > 2
    for previous in ("w1", "w2", "w3"):
        found = probabilities(model, previous)
        after = {tag: probabilities(of_tags, tag) for tag in lexicon[previous]}
        for word in lexicon:
            expected = sum(
                in_w / totals[d] * after[c][d] * in_v / lexicon[previous].total()
                for c, in_v in lexicon[previous].items()
                for d, in_w in lexicon[word].items()
            )
            assert found[word] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_word_behaves_as_the_one_it_is_like(train, kind):
    options = {"cutoff": 10**9} if kind == "clustered-backoff" else {}
    model = add_words(train(kind, **options), like={"new": "w2"}, weight=0.5)
    assert probabilities(model, "w1")["new"] == pytest.approx(probabilities(model, "w1")["w2"] / 2)
    assert probabilities(model, "w1", "new") == pytest.approx(probabilities(model, "w1", "w2"))


def test_a_word_added_to_a_class_gets_an_average_share():
    text = [["to", "rome"]] * 9 + [["to", "oslo"]] * 3
    old = train_class_ngram(text, {"to": "TO", "rome": "CITY", "oslo": "CITY"})
    before = probabilities(old, "to")
    after = probabilities(add_words(old, classes={"bern": "CITY"}), "to")
    assert after["bern"] == pytest.approx((before["rome"] + before["oslo"]) / 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"like": {"w1": "w2"}}, "already has w1"),
        ({"like": {"new": "absent"}}, "no word 'absent'"),
        ({"like": {"two words": "w1"}}, "not a single word"),
        ({"classes": {"new": "</s>"}}, "no class '</s>'"),
        ({"like": {"new": "w1"}, "classes": {"new": "0"}}, "both"),
        ({"like": {"new": "w1"}, "weight": 0}, "weight"),
    ],
)
def test_bad_additions_are_named(train, options, cause):
    with pytest.raises(InputError, match=cause):
        add_words(train("two-sided"), **options)


@pytest.mark.parametrize("kind", KINDS)
def test_an_unknown_word_is_remembered_as_the_rarest_words_are(tagged, kind):
    text = [["mister", f"name{index}", "said"] for index in range(20)] + [["so", "on"]] * 50
    classes = {word: word[:4] for line in text for word in line}
    if kind == "pos":
        lines = [[(word, word[:4], "_") for word in line] for line in text]
        model = train_pos_model(tagged(conllu(lines)))
    elif kind == "clustered-backoff":
        model = train_clustered_backoff(text, classes)
    else:
        model = train_class_ngram(text, classes, method=kind)
    assert model.vocabulary.id("nobody") == UNKNOWN_ID
    assert probabilities(model, "mister", "nobody")["said"] > 0.8


def test_the_words_beyond_a_limit_train_the_unknown_class(tagged):
    lines = [[("mister", "NOUN", "_"), (f"name{chr(97 + n)}", "PROPN", "_")] for n in range(9)]
    text = tagged(conllu(lines + [[("so", "ADV", "_")]] * 5)).limited(2)
    assert text.vocabulary.words[3:] == ("mister", "so")
    assert text.tag_names == ("NOUN", "ADV")
    model = train_pos_model(text, merge_tags(text, 1))
    assert probabilities(model, "mister")["<unk>"] > 0.5
    assert probabilities(model, "mister", "nobody")["</s>"] > 0.8


def test_words_that_the_map_lacks_share_a_class_and_case_is_ignored(caplog):
    model = train_class_ngram([["a", "a", "b", "b", "c", "d"]], {"A": "1", "b": "2", "zzz": "3"})
    assert "lacks 2 of the 4 words" in caplog.text
    assert model.membership.names.words[3:] == ("1", "2", "<unlisted>")
    assert probabilities(model, "c") == probabilities(model, "d")


def test_a_map_for_other_text_is_refused(tagged):
    with pytest.raises(InputError, match="other text"):
        train_class_ngram(TEXT, {"chien": "1", "w9": "2"})
    with pytest.raises(InputError, match="other text"):
        train_pos_model(tagged(randomly_tagged(TEXT, 0)), {"NN": "1"})


@pytest.mark.parametrize("kind", KINDS)
def test_inconsistent_arrays_reach_no_kernel(train, kind):
    model = add_words(train(kind), like={"new": "w1"})
    arrays = model.to_bundle().arrays
    for name in ("member_words", "member_classes", "member_counts", "stand_ins", "transitions"):
        if name in arrays:
            damaged = arrays[name][1:] if name == "transitions" else -1 - arrays[name]
            with pytest.raises(ValueError, match="inconsistent"):
                type(model).from_bundle(Bundle({}, {**arrays, name: damaged}))
