def check(tables):
    staging = tables.titled("Staging")
    assert staging.number("Staged", "Passes") > staging.number("Direct", "Passes")
    assert all(100 < value < 400 for value in staging.column("Test perplexity"))
    perplexity = tables.titled("Test perplexity.")
    plain, clustered = perplexity.column("Unigram backoff"), perplexity.column("Clustered backoff")
    assert clustered[0] < plain[0] and clustered[-1] < 0.7 * plain[-1]
    assert perplexity.number("inf", "Clustered kB") < perplexity.number("1", "Clustered kB")
    assert max(tables.titled("WER on").column("Clustered backoff")) < 60
    headline = tables.titled("The headline")
    assert headline.number("Clustered", "Bigrams") < headline.column("Bigrams")[0] / 5
    assert max(headline.column("WER %")) < 70
    assert min(headline.column("Active HMMs")) > 100
