def check(tables):
    table = tables.titled("unknown words")
    assert table.number("default", "recognised") == 0
    assert table.number("--words", "recognised") >= 5
    assert table.number("--words", "Errors") < table.number("default", "Errors")
