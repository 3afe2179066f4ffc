def check(tables):
    lattices = tables.titled("Lattices:")
    assert lattices.number("Oracle WER", "Value") <= lattices.number("WER", "Value") < 50
    assert lattices.number("Changed by", "Value") == 0
    table = tables.titled("Rescoring trigram lattices")
    assert table.number("Word 3-gram", "WER") == lattices.number("WER", "Value")
    assert table.number("3-gram + two", "Perplexity") < 0.9 * table.number("Word 3-gram", "Perpl")
    steps = tables.titled("one thing at a time")
    assert steps.number("The default", "Word 4-gram") == table.number("Word 4-gram", "Errors")
