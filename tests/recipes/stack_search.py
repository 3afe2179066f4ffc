def check(tables):
    fast_match = tables.titled("The fast match")
    assert 0 < fast_match.number("on average", "%") < 1
    assert fast_match.number("Dropped", "Count") <= 1
    for table in (table for table in tables if "Search errors" in table.header):
        assert table.number("envelope", "Search errors") <= table.number("paul", "Search errors")
        assert table.number("envelope", "popped") > table.number("paul", "popped")
    assert tables.titled("background model").number("Background model", "As recorded") < 50
