def check(tables):
    table = tables.titled("of speech")
    peer = table.number("PocketSphinx default", "Errors")
    for system in ("lextree default", "lextree exact", "lextree accurate", "stack search"):
        assert table.number(system, "Errors") <= peer + 1
