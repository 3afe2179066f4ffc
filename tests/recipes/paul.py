from tests.recipes.tables import numbers


def check(tables):
    for row in tables.titled("backoff / padded").rows[::2]:
        backoff, padded = numbers(row[-1])
        assert backoff < 0.7 * padded
    grammars = tables.titled("Grammars of")
    assert grammars.number("Word-pair", "Perplexity") > grammars.number("fair", "Perplexity")
    assert grammars.number("fair", "Perplexity") > grammars.number("cheating", "Perplexity")
    assert grammars.number("cheating", "WER %") < 20 and max(grammars.column("WER %")) < 50
    speeds = tables.titled("The stack search against")
    assert speeds.number("No grammar", "Popped, paul") < speeds.number("No grammar", "Popped, env")
    fast_match = tables.titled("The fast match")
    assert 950 < fast_match.number("on average", "Of") <= 991
    assert 1 < fast_match.number("on average", "%") < 25
    assert fast_match.number("Dropped", "Count") <= 1
