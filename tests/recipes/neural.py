def check(tables):
    assert max(tables.titled("a file of").column("WER")) < 15
    live = tables.titled("live")
    assert max(live.column("Files") + live.column("Live")) < 30
    assert -0.2 < live.column("delay")[0] < 2
