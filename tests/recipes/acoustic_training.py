def check(tables):
    ours, peers = tables.titled("Training from a flat start").column("WER")
    assert max(ours, peers) < 60  # from a sixteenth of the speech
    assert abs(ours - peers) < 15
