def check(tables):
    staging = tables.titled("Staging")
    assert staging.number("Staged", "Passes") > staging.number("Direct, from random", "Passes")
    assert all(340 < value < 400 for value in staging.column("Test perplexity"))
    perplexity = tables.titled("Test perplexity.")
    assert perplexity.number("1", "half the bigrams") < perplexity.number("1", "Unigram backoff")
    assert perplexity.number("inf", "Clustered backoff") < 0.7 * perplexity.number(
        "inf", "Unigram b"
    )
    assert perplexity.number("inf", "Clustered kB") < perplexity.number("1", "Clustered kB")
    assert max(tables.titled("WER on").column("Clustered backoff")) < 60
    assert min(tables.titled("no cap").column("Clustered backoff")) > 100
