def check(tables):
    errors = tables.titled("Errors after rescoring")
    assert errors.number("HMM", "Default weights") <= errors.number("HMM", "First pass") <= 10
    budgets = tables.titled("Budgets")
    assert 1 <= budgets.number("Budget 2", "states") <= budgets.number("Budget 4", "states") < 5
    cost = tables.titled("The cost of")
    assert cost.number("lextree", "Errors") <= cost.number("transformers", "Errors")
    assert tables.titled("A sentence's score").number("Nats", "Most") < 0.3  # allows bfloat16
    assert tables.titled("Writing").number("default", "Errors") == budgets.number(
        "Budget 2", "errors"
    )
    context = tables.titled("Perplexity with context")
    assert context.number("Air travel", "With it") < context.number("Air travel", "Alone")
