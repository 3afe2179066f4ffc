def check(tables):
    two_sided = tables.titled("two-sided classes")
    assert 3 <= two_sided.number("lextree", "Passes") <= 20
    assert 150 < two_sided.number("lextree", "Training perplexity") < 175
    assert tables.titled("one-sided classes").column("Classes") == [1000, 4000]
