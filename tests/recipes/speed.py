def check(tables):
    table = tables.titled("of speech")
    peer = table.number("PocketSphinx", "Errors")
    for system in ("fast", "default", "accurate", "stack"):
        assert table.number(system, "Errors") <= peer + 1
    start_up = tables.titled("from start to exit")
    assert start_up.number("default", "MB") < 2 * start_up.number("PocketSphinx", "MB")
