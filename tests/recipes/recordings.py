def check(tables):
    assert max(tables[0].column("Errors")) <= 5  # of 10 words
    assert tables.titled("Joined").number("Drift", "Value") <= 30
