def check(tables):
    table = tables.titled("test perplexity")
    assert table.number("none", "Gain") > 5
    assert table.number("maximal", "Chosen") < table.number("none", "Merged") < 260
    assert table.number("maximal", "Chosen, kB") > 3 * table.number("none", "Merged, kB")
    assert tables.titled("WER on").number("none", "Merged") < 80
