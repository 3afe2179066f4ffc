def check(tables):
    assert min(tables.titled("en-books, by the number").column("Gain %")) > 7
    assert min(tables.titled("ru-books, by the number").column("Gain %")) > 3
    cuts = tables.titled("A sample of en-books")
    assert cuts.number("one-sided", "Katz, cut") < cuts.number("one-sided", "Katz, uncut")
    assert cuts.number("two-sided", "bigrams") < cuts.number("one-sided", "bigrams")
    assert min(cuts.column("Kneser-Ney")) > 2
