def check(tables):
    table = tables.titled("of speech")
    peer = table.number("PocketSphinx", "Errors")
    for system in ("fast", "default", "accurate", "stack"):
        assert table.number(system, "Errors") <= peer + 1
