def check(tables):
    (words,) = tables.titled("live streams").column("Words heard")
    assert 8 <= words <= 24
