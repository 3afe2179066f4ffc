def check(tables):
    small, large = tables.titled("Scaling").column("WER %")
    assert large < small
