def check(tables):
    table = tables.titled("Wake words")
    assert table.column("Found") == sorted(table.column("Found"), reverse=True)
    assert table.number("0.50", "Found") >= 50
    assert table.number("0.50", "False alarms") == 0
    assert max(tables.titled("running speech").column("Found")) >= 50
    assert tables.titled("Live").column("Found")[0] >= 50
    assert 0 < tables.titled("Live").column("Median delay")[0] <= 0.4
