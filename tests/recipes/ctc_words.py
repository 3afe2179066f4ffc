def check(tables):
    assert max(tables.titled("Word times").column("Median distance")) < 80
    confidence = tables.titled("Confidence")
    assert min(confidence.column("Right") + confidence.column("Mean confidence")) > 0.7
