def check(tables):
    table = tables.titled("Loose alignment")
    assert table.number("Spoken words placed", "HMM") >= 98
    assert table.number("Unspoken words", "HMM") >= 95
    assert table.number("Word edges", "HMM") >= 90
    assert table.number("untouched words", "HMM") >= 95
    assert table.number("corpus words", "HMM") >= 90
    assert table.number("words inside them", "HMM") == 0
    assert table.number("cues", "HMM") >= 94
