def check(tables):
    errors = tables.titled("Errors")
    assert max(errors.column("WER")) < 50
    assert errors.number("Books, `accurate`", "All") <= errors.number("pyctcdecode, def", "All")
    hotwords = tables.titled("Hotwords")
    for name in ("`build_ctcdecoder`", "`CtcDecoder`"):
        plain = hotwords.number(f"{name}, none", "Errors")
        assert hotwords.number(f"{name}, never said", "Errors") <= plain
    programs = tables.titled("CPU for an utterance")
    assert programs.number("clear", "Ours") <= programs.number("clear", "Its") + 1
    flashlight = tables.titled("flashlight")
    assert flashlight.number("`default`", "Errors") <= flashlight.number("beam 25", "Errors") < 6
