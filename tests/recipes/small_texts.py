import pytest


def check(tables):
    papers = tables.titled("words of text")
    trigram = papers.number("Word trigram", "Perplexity")
    for mixture in ("two-sided", "one-sided", "With merged"):
        assert papers.number(mixture, "Perplexity") < 0.97 * trigram
    assert papers.number("clustered", "Perplexity") != papers.number("unigram", "Perplexity")
    assert max(papers.column("WER %")) <= 30
    auto = tables.titled("--method auto")
    assert auto.number("Trigram", "Test perplexity") == pytest.approx(trigram, abs=0.06)
    assert auto.number("seed 0", "Lower by") > 10 and max(auto.column("WER %")) <= 30
    assert tables.titled("the HMM model").number("seed 0", "WER %") < 80
