def check(tables):
    lattices = tables.titled("Lattices:")
    assert lattices.number("3-gram", "Oracle WER") <= lattices.number("3-gram", "WER") < 40
    assert lattices.column("Changed by its own model") == [0, 0]
    table = tables.titled("Rescoring trigram lattices")
    assert table.number("Word 3-gram", "WER") == lattices.number("3-gram", "WER")
    assert table.number("3-gram + two", "Perplexity") < 0.9 * table.number("Word 3-gram", "Perpl")
    steps = tables.titled("one thing at a time")
    assert steps.number("The default", "Word 4-gram") == table.number("Word 4-gram", "Errors")
