def check(tables):
    trees = tables.titled("Trees over 435 words")
    iterations = {row[0]: trees.number(row[0], "Iterations") for row in trees.rows}
    assert iterations["Brown"] == 434 > 5 * iterations["reciprocal"]
    assert iterations["reciprocal"] < iterations["reciprocal, n = 2"]
    assert iterations["reciprocal"] < iterations["reciprocal, tau = 1.5"]
    perplexity = tables.titled("Test perplexity by")
    assert max(perplexity.column("100")) < 0.95 * perplexity.number("Brown", "Words")
    assert perplexity.number("Kneser-Ney", "Words") < perplexity.number("Brown", "100")
    assert perplexity.number("reciprocal", "100") != perplexity.number("tau = 5", "100")
    errors = tables.titled("WER on")
    assert errors.number("Brown", "Test perplexity") < errors.number("Words", "Test perplexity") / 2
    assert max(errors.column("WER %")) < 60
