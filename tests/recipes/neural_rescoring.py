def check(tables):
    # Twenty words cannot show a gain, but a broken second pass would add many errors.
    errors = tables.titled("Errors after rescoring")
    assert errors.number("HMM", "Default weights") <= errors.number("HMM", "First pass") + 2 <= 10
    budgets = tables.titled("Budgets")
    assert 1 <= budgets.number("Budget 2", "states") < budgets.number("Budget 4", "states") < 5
    smallest = budgets.number("Budget 2", "errors")
    assert tables.titled("Writing the words").number("default", "Errors") == smallest
    assert max(tables.titled("The cost of").column("Errors")) <= 4
    assert tables.titled("A sentence's score").number("Nats", "Most") < 0.3  # allows bfloat16
    context = tables.titled("Perplexity with context")
    assert context.number("Books", "With it") < context.number("Books", "Alone")
