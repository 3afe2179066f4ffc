import re


def check(tables):
    table = tables.titled("Kneser-Ney trigram")
    assert 250 < table.number("Test perplexity", "lextree") < 350
    assert table.number("Bytes an n-gram", "lextree") < 12
    for row in ("Scoring the training text", "Scoring dev and test"):
        cells = table.cell(row, "lextree"), table.cell(row, "KenLM")
        ours, theirs = (float(re.search(r"perplexity ([\d.]+)", cell)[1]) for cell in cells)
        assert abs(ours - theirs) <= 0.02
    differences = tables.titled("KenLM's binary files").column("Largest difference")
    assert len(differences) == 4 and max(differences) < 1e-5
