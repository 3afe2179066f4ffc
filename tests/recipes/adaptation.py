def check(tables):
    fmllr = tables.titled("fMLLR")
    assert fmllr.number("--adapt", "WER") < fmllr.number("One pass", "WER") < 55
    supervised = tables.titled("MAP")
    assert supervised.number("Adapted", "WER") <= supervised.number("Default", "WER") < 45
