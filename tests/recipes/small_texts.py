def check(tables):
    papers = tables.titled("words of text")
    trigram = papers.number("Word trigram", "Perplexity")
    for mixture in ("two-sided", "one-sided", "With merged"):
        assert papers.number(mixture, "Perplexity") < 0.97 * trigram
    assert papers.number("clustered", "Perplexity") != papers.number("unigram", "Perplexity")
    assert max(papers.column("WER %")) <= 15
    auto = tables.titled("--method auto")
    assert auto.number("Test perplexity", "Trigram") == trigram
    assert auto.number("Lower by", "Auto") > 10
    assert auto.number("CTC WER", "Auto") <= 15 and auto.number("HMM WER", "Auto") < 80
