"""How written English stands for speech. Of several readings, the likeliest comes first."""

Readings = dict[str, tuple[str, ...]]


def _table(text: str) -> Readings:
    """From entries such as `dr: doctor / drive`, with commas between them."""
    entries = (entry.split(":") for entry in text.split(","))
    return {key.strip(): tuple(map(str.strip, said.split("/"))) for key, said in entries}


ABBREVIATIONS = _table("""
    mr: mister, mrs: missus / misses / missis, ms: miz / miss / m s, messrs: messieurs,
    mme: madame, mlle: mademoiselle, dr: doctor / drive, prof: professor, st: saint / street,
    jr: junior, sr: senior, esq: esquire, capt: captain, lt: lieutenant, lieut: lieutenant,
    sgt: sergeant, cpl: corporal, cmdr: commander, supt: superintendent, mt: mount,
    ft: fort / feet / foot, blvd: boulevard, rd: road, hwy: highway, dept: department,
    govt: government, ltd: limited, vs: versus, etc: et cetera, etcetera: et cetera,
    approx: approximately, ok: okay / o k, alright: all right
""")
#: Without their full stop, these are words or names.
WITH_A_STOP = _table("""
    gen: general, col: colonel, maj: major, adm: admiral, rev: reverend, fr: father,
    hon: honorable / honourable, gov: governor, sen: senator, rep: representative,
    pres: president, ave: avenue, co: company / county, corp: corporation, inc: incorporated,
    bros: brothers, vol: volume, jan: january, feb: february, apr: april, aug: august,
    sep: september, sept: september, oct: october, nov: november, dec: december
""")
#: Letters with stops between them, which may also be said as these words.
INITIALS = _table("ok: okay, eg: for example, ie: that is")
#: After a number: the word for one, and those for several.
UNITS = _table("""
    m: meter / meters / million, bn: billion / billion, mi: mile / miles,
    km/h: kilometer per hour / kilometers per hour / kilometers an hour,
    km: kilometer / kilometers, cm: centimeter / centimeters, mm: millimeter / millimeters,
    kg: kilogram / kilograms, mg: milligram / milligrams, ml: milliliter / milliliters,
    lb: pound / pounds, lbs: pound / pounds, oz: ounce / ounces, ft: foot / feet,
    mph: mile per hour / miles per hour / miles an hour, hr: hour / hours, hrs: hour / hours,
    min: minute / minutes, mins: minute / minutes, sec: second / seconds,
    ms: millisecond / milliseconds, hz: hertz / hertz, khz: kilohertz / kilohertz,
    kb: kilobyte / kilobytes, mb: megabyte / megabytes, gb: gigabyte / gigabytes,
    am: a m / a m, pm: p m / p m, k: thousand / thousand, ¢: cent / cents, °: degree / degrees,
    °c: degree celsius / degrees celsius, °f: degree fahrenheit / degrees fahrenheit
""")
_PRICE = r"([$€£] ?\d[\d,]*(?:\.\d+)?)"
#: Patterns over lower-case text, and what takes their place.
REWRITES = (
    (rf"{_PRICE} ?k\b", r"\1 thousand"),
    (rf"{_PRICE} ?(?:m|mm|mn|mil)\b", r"\1 million"),
    (rf"{_PRICE} ?(?:b|bn)\b", r"\1 billion"),
    (rf"{_PRICE} ?(?:t|tn)\b", r"\1 trillion"),
    (r"\b(?:us|ca|au|nz)(?=\$\d)", ""),
    (r"(?<![\w$€£.,])(\d[\d,]*(?:\.\d+)?) ?([$€£])(?! ?\d)", r"\2\1"),
    (r"(?:(?<!\w)#|\bno\.|№) ?(?=\d)", " number "),
    (r"¥ ?(\d[\d,]*)", r"\1 yen"),
    (r"₹ ?(\d[\d,]*(?:\.\d+)?)", r"\1 rupees"),
    (r"(?<=\d)½|(?<=\d) 1/2(?![/\d])", " and a half "),
    ("&", " and "),
    (r"\bph\. ?d\b", "p.h.d"),
    ("℃", "°c"),
    ("℉", "°f"),
    (r"(?<!\d)(?<!\d )%(?!\w)|\bper cent\b", " percent "),
    (r"(?<=\w)@(?=\w)|(?<!\S)@(?!\S)", " at "),
    (r"(?<=\w)\.(com|org|net|edu|gov)\b", r" dot \1"),
    (r"\+", " plus "),
    (r"(?<![=<>])=(?![=>])", " equals "),
    (r"(?<=\d) ?× ?(?=\d)", " times "),
    ("½", " one half "),
    ("¼", " one quarter "),
    ("¾", " three quarters "),
    ("§", " section "),
)
MONTHS = """
    january february march april may june july august september october november december
""".split()  # noqa: SIM905
#: Patterns for what transcribers put in round brackets or between stars.
SOUNDS = """
    laugh(?:s|ing|ter)? chuckl(?:es?|ing) cough(?:s|ing)? sigh(?:s|ing)? sniff(?:s|les)? sneezes?
    breath(?:es|ing)? gasps? groans? throat applause cheer(?:s|ing) music noises? static silence
    pause inaudible unintelligible indistinct crosstalk cross-talk lipsmack beeps? sil
""".split()  # noqa: SIM905
