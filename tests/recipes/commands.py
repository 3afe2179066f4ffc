def check(tables):
    table = tables.titled("Commands and rejection")
    assert table.number("quiet", "Orders right") == 100
    assert table.number("noise", "Orders right") < 100  # so the noise is there
    assert table.column("Other speech rejected") == [100, 100]
    assert tables.titled("CPU").column("Orders right") == [100, 100]
    assert tables.titled("A large grammar").column("Names") == [100]
