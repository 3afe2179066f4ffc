def check(tables):
    table = tables.titled("Word boundaries")
    assert table.column("Boundaries")[0] >= 40
    assert 85 <= table.column("within 10 ms")[0] <= table.column("within 50 ms")[0]
    assert table.column("within 50 ms")[0] >= 95
