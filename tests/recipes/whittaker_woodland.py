def check(tables):
    assert min(tables.titled("en-books, by the number").column("Gain %")) > 7
    assert min(tables.titled("ru-books, by the number").column("Gain %")) > 3
    best = tables.titled("en-books, the best")
    assert best.number("two-sided", "Singletons") < best.number("one-sided", "Singletons") / 3
    assert min(best.column("nothing cut")) > 6
