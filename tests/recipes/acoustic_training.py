def check(tables):
    table = tables.titled("Training from a flat start")
    print(tables.output)
