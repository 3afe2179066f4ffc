def check(tables):
    table = tables.titled("Letter-to-sound")
    right = table.column("Words right")
    assert right == sorted(right)
    assert 42 < table.number("4500", "Words right") < table.number("4500", "in 3 guesses")
    assert table.number("4500", "Phones right") > 85
