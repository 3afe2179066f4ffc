import itertools
import math
import pickle
import random

import numpy as np
import pytest

from _lextree.errors import InputError
from lexicon.vocabulary import END_ID
from lm.grammar import as_grammar, automaton, parse_jsgf, read_grammar
from tests.lm.contract import ModelContract, futures, state_after

HEAD = "#JSGF V1.0;\ngrammar test;\n"
WORDS, LONGEST = ("a", "b", "c"), 4
SENTENCES = [s for n in range(LONGEST + 1) for s in itertools.product(WORDS, repeat=n)]


def jsgf(body):
    return parse_jsgf(HEAD + body)


def probability(grammar, sentence):
    state, total = grammar.start(), 0.0
    words = sentence.split() if isinstance(sentence, str) else sentence
    for word in [*grammar.vocabulary.ids(words), END_ID]:
        log_probs, states = grammar.score(np.array([state]), np.array([word], np.int32))
        state, total = states[0], total + float(log_probs[0])
    return math.exp(total)


def after(heads, tails):
    return {head + tail for head in heads for tail in tails if len(head + tail) <= LONGEST}


def random_expansion(rng, depth, earlier, at_the_end):
    """JSGF, and a function from each rule's short sentences to its own."""
    kind = rng.choice(
        ["word", "word", "rule", "special"] if depth == 0 else ["series", "|", "[", "*", "+", "{"]
    )
    if kind == "special":
        name = rng.choice(["NULL", "NULL", "VOID"])
        return f"<{name}>", lambda rules: {()} if name == "NULL" else set()
    if kind == "rule" and (names := earlier + at_the_end):
        name = rng.choice(names)
        return f"<{name}>", lambda rules: rules[name]
    if kind in ("word", "rule"):
        words = tuple(rng.choices(WORDS, k=rng.choice([1, 1, 2])))
        return rng.choice(['"{}"', "({})"]).format(" ".join(words)), lambda rules: {words}
    is_last = kind not in ("series", "*", "+")
    text, first = random_expansion(rng, rng.randrange(depth), earlier, at_the_end * is_last)
    other, second = random_expansion(rng, depth - 1, earlier, at_the_end)

    def repeated(rules):
        once = found = first(rules)
        for _ in range(LONGEST):
            found = found | after(found, once)
        return found

    return {
        "series": (f"({text} {other})", lambda rules: after(first(rules), second(rules))),
        "|": (f"(/2/ {text} | /0.5/ {other})", lambda rules: first(rules) | second(rules)),
        "[": (f"[{text}]", lambda rules: first(rules) | {()}),
        "*": (f"({text}*)", lambda rules: repeated(rules) | {()}),
        "+": (f"({text}+)", repeated),
        "{": (f"({text} {{t{depth}}})", first),
    }[kind]


def test_random_grammars_accept_what_brute_force_lists():
    varied = 0
    for seed in range(200):
        rng = random.Random(seed)
        # The last two rules may end in themselves and in each other.
        rules = {"p": random_expansion(rng, 2, [], ["p"])}
        rules |= {name: random_expansion(rng, 3, ["p"], ["q", "r"]) for name in "qr"}
        listed = dict.fromkeys(rules, frozenset())
        while listed != (grown := {name: rule[1](listed) for name, rule in rules.items()}):
            listed = grown
        expected = listed["q"] | listed["r"]
        text = "".join(f"{'public' * (n != 'p')} <{n}> = {rule[0]};\n" for n, rule in rules.items())
        try:
            grammar = jsgf(text)
        except InputError as error:
            assert "no sentence" in str(error) and expected <= {()}, text
            continue
        assert {s for s in SENTENCES if probability(grammar, s) > 0} == expected, text
        assert {s for s in SENTENCES if grammar.parse(s) is not None} == expected, text
        varied += 2 < len(expected) < len(SENTENCES)
    assert varied > 100


class TestContract(ModelContract):
    test_saving_then_loading_changes_no_score = None  # its file is its text

    @pytest.fixture
    def model(self):
        return jsgf("public <s> = (/3/ a [b] | /1/ a c* | /1/ <t>)+; <t> = d | d e <t>;")

    @pytest.fixture
    def histories(self, model):
        every = (h for n in range(4) for h in itertools.product(range(3, 8), repeat=n))
        return [h for h in every if futures(model, state_after(model, h))[0].max() > -np.inf]


def test_weights_are_probabilities_even_after_a_shared_start():
    grammar = jsgf("public <s> = /6/ go left | /3e0f/ go right [now] | /1./ stop | /0/ never;")
    expected = {"go left": 0.6, "go right": 0.15, "go right now": 0.15, "stop": 0.1, "never": 0}
    assert {s: probability(grammar, s) for s in expected} == pytest.approx(expected, rel=0.01)


def test_missing_weights_are_one_with_a_warning(caplog):
    assert probability(jsgf("public <s> = /3/ a | b;"), "b") == pytest.approx(0.25)
    assert "line 3: only some alternatives" in caplog.text


def test_a_grammar_that_explodes_when_determinised_is_ready_at_once():
    grammar = jsgf("public <s> = (a | b)* a" + " (a | b)" * 40 + ";")
    assert probability(grammar, "b a" + " b" * 40) > 0 == probability(grammar, "a b" + " b" * 40)


@pytest.mark.parametrize(
    ("rules", "sentence", "tags"),
    [
        ("go far away {where};", "go far away", {"where": "away"}),
        ("go (far away){ where } now {a}{b};", "go far away now",
         {"where": "far away", "a": "now", "b": "now"}),
        ("(call <n> {who}) {all}; <n> = ada {first} byron;", "call ada byron",
         {"all": "call ada byron", "who": "ada byron", "first": "ada"}),
        ("((one | two) {digit} [and])+;", "one and two", {"digit": "one two"}),
        ("go [now] {when} [(fast) {how}] {};", "go", {"when": ""}),
        ("one | and <s> {rest};", "and and one", {"rest": "and one"}),
        ("/1/ go {rare} | /2/ go {usual};", "go", {"usual": "go"}),
        ('"New York" {a\\}b; // c} 21 /* | x */ O\'Neil;', "new york twenty one o'neil",
         {"a}b; // c": "new york"}),
        ("very very good+ public grammar import;", "very very good good public grammar import", {}),
    ],
)  # fmt: skip
def test_tags_hold_the_words_under_them(rules, sentence, tags):
    assert jsgf("public <s> = " + rules).parse(sentence) == tags


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("public <s> = a\n<t> = b;", "line 4: syntax error.*lack its ;"),
        ("public <s> =\n(a | b;", r"line 4: syntax error: expected \)"),
        ("public <s> = a | ;", "line 3: syntax error: expected a word"),
        ("public <s> = a {b;", "line 3: syntax error: this tag is not closed"),
        ("public <s> = a;\n<unused> = <t>;", "line 4: the rule <t> is not defined"),
        ("public <s> = a;\n<s> = b;", "line 4: <s> is already defined, on line 3"),
        ("public <s> = b |\na <s> c;", "line 4: <s> is recursive"),
        ("public <s> = <t> a | a;\n<t> = b <s>;", "line 4: <s> is recursive"),
        ("public <s> = /x/ a | /1/ b;", "line 3: a weight must be a number"),
        ("public <s> = /0/ a | /0/ b;", "line 3: the weights"),
        ("public <NULL> = a;", "line 3: a rule cannot be named"),
        ("public <s> = " + "[a " * 3000 + "]" * 3000 + ";", "line 3: <s> is nested too deeply"),
        ("<s> = a;", "no public rule"),
        ("public <s> = a <VOID>;", "no sentence"),
        ("import <absent.*>;\npublic <s> = a;", "line 3: .* no file absent.gram"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_are_refused_with_their_line(body, message):
    with pytest.raises(InputError, match=message):
        jsgf(body)


def test_a_grammar_of_astronomical_size_is_refused(monkeypatch):
    monkeypatch.setattr(automaton, "MAX_ARCS", 1000)
    doubling = "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(60))
    with pytest.raises(InputError, match="line 3: the grammar is too large"):
        jsgf(f"public {doubling} <r60> = a;")


def test_imports(tmp_path):
    (tmp_path / "com/acme").mkdir(parents=True)
    for name, body in {
        "com.acme.pants": "public <color> = blue | <hidden>; <hidden> = black;",
        "com.acme.shirts": "import <com.acme.pants.*>; public <color> = red; public <size> = big;",
        "polite": "public <please> = kindly;",
    }.items():
        (tmp_path / f"{name.replace('.', '/')}.gram").write_text(f"grammar {name}; {body}")

    def read(body):
        imports = "import <com.acme.pants.color>; import <com.acme.shirts.*>;"
        (tmp_path / "com/main.gram").write_text(f"#JSGF V1.0; grammar com.main; {imports}\n{body}")
        return read_grammar(tmp_path / "com/main.gram")

    grammar = read("public <s> = <polite.please> <size> <pants.color> <com.acme.shirts.color>;")
    assert grammar.parse("kindly big black red") == {}
    assert grammar.parse("red") is None  # an imported public rule is no sentence
    assert read("public <s> = <color> <main.color>; <color> = pink;").parse("pink pink") == {}
    with pytest.raises(InputError, match="line 2: <color> is ambiguous"):
        read("public <s> = <color>;")
    with pytest.raises(InputError, match="line 2: the rule <hidden> is not public"):
        read("public <s> = <com.acme.pants.hidden>;")


@pytest.mark.parametrize(
    ("name", "encoding", "word"),
    [("ISO8859-5", "iso8859-5", "свет"), ("JIS", "iso2022_jp", "電気"), ("UTF-16", "utf-16", "é")],
)
def test_the_header_names_the_encoding(tmp_path, name, encoding, word):
    (tmp_path / "g").write_text(f"#JSGF V1.0 {name} ru;\ngrammar g; public <s> = {word};", encoding)
    assert read_grammar(tmp_path / "g", encoding="cp1252").parse([word]) == {}


FSG = """# comment
FSG_BEGIN moves
NUM_STATES 4
S 0
F 3
TRANSITION 0 1 1.0 GO
T 1 2 0.75 left
T 1 2 0.25 right(2)
T 2 2 0.1 <sil>
T 2 3 0.5
T 2 0 0.5 and
FSG_END
"""


def test_fsg(tmp_path):
    (tmp_path / "g").write_text(FSG)
    grammar = read_grammar(tmp_path / "g")
    expected = {"go left": 0.375, "go right and go left": 0.125 * 0.375, "go": 0}
    assert {s: probability(grammar, s) for s in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("T 2 3", "T 2 4", "line 10: there is no state 4"),
        ("0.75", "7.5", "line 7: a probability"),
        ("0.75 left", "0.75 far left", "line 7: expected TRANSITION FROM"),
        ("F 3\n", "", "line 11: there is no FINAL_STATE"),
        ("FSG_END", "", "line 11: the file ends before FSG_END"),
        ("FSG_BEGIN moves", "", "line 3: .* must begin with FSG_BEGIN"),
    ],
)
def test_faults_of_an_fsg(tmp_path, old, new, message):
    (tmp_path / "g").write_text(FSG.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_grammar(tmp_path / "g")


def test_phrases_from_a_file_or_a_list(tmp_path):
    phrases = ["Turn on the light!", "go to room 12", "turn on the light"]
    (tmp_path / "g").write_text("\r\n".join(["# rooms", "", *phrases]), "utf-16")
    for grammar in as_grammar(tmp_path / "g"), pickle.loads(pickle.dumps(as_grammar(phrases))):
        assert probability(grammar, "turn on the light") == pytest.approx(0.5)
        assert probability(grammar, "go to room twelve") == pytest.approx(0.5)
        assert grammar.parse("turn on") is None


@pytest.mark.parametrize("phrases", [[], ["on | off"], [3], 3])
def test_bad_phrases(phrases):
    with pytest.raises(InputError):
        as_grammar(phrases)
