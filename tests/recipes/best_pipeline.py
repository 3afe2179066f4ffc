def check(tables):
    (table,) = tables
    assert table.number("HMM", "GPT-2") <= table.number("HMM", "First pass") + 2 <= 7
