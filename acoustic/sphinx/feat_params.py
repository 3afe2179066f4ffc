"""`feat.params`: the front end's settings, as `-name value` pairs."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from _lextree.errors import InputError
from acoustic.features.settings import LAYOUTS, FeatureSettings
from lexicon.text import read_lines

#: What a model gets where it says nothing. Sphinx removed noise unless told not to from 2014 until
#: PocketSphinx 5.0, so the models that were trained in those years do not mention it.
UNSTATED = FeatureSettings(remove_noise=True)

_YES, _NO = ("yes", "true", "1"), ("no", "false", "0")
_SWITCH = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_MEAN = dict.fromkeys(("batch", "current", "live", "prior"), True) | {"none": False}
_LAYOUT = {name: name for name in LAYOUTS} | {"1s_12c_12d_3p_12dd": "s3_1x39"}


def _one_of(choices: Mapping[str, object]) -> Callable[[str], object]:
    return lambda text: choices[text.lower()]


def _whole_number(text: str) -> int:
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def _subvectors(text: str) -> tuple[tuple[int, ...], ...]:
    """`0-12/13-25,38` and the like."""
    streams = []
    for stream in text.split("/"):
        features: list[int] = []
        for span in stream.split(","):
            if not (ends := re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", span)):
                raise ValueError(span)
            features += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
        if not features or len(set(features)) < len(features):
            raise ValueError(stream)
        streams.append(tuple(features))
    return tuple(streams)


#: The field of `FeatureSettings` that each option sets, and how its value is read.
_OPTIONS: dict[str, tuple[str, Callable[[str], object]]] = {
    "samprate": ("sample_rate", _whole_number),
    "frate": ("frame_rate", _whole_number),
    "wlen": ("window_seconds", float),
    "nfft": ("fft_size", _whole_number),
    "alpha": ("pre_emphasis", float),
    "dither": ("dither", _one_of(_SWITCH)),
    "remove_dc": ("remove_dc", _one_of(_SWITCH)),
    "nfilt": ("filters", _whole_number),
    "lowerf": ("lowest_hertz", float),
    "upperf": ("highest_hertz", float),
    "round_filters": ("round_filters", _one_of(_SWITCH)),
    "unit_area": ("unit_area", _one_of(_SWITCH)),
    "remove_noise": ("remove_noise", _one_of(_SWITCH)),
    "transform": ("transform", _one_of({name: name for name in ("legacy", "dct", "htk")})),
    "ncep": ("cepstra", _whole_number),
    "ceplen": ("cepstra", _whole_number),
    "lifter": ("lifter", _whole_number),
    "cmn": ("subtract_mean", _one_of(_MEAN)),
    "feat": ("layout", _one_of(_LAYOUT)),
    "svspec": ("subvectors", _subvectors),
}

#: Options that leave our features as they are, as long as their value matches.
_NEUTRAL = {
    **dict.fromkeys(
        ("varnorm", "doublebw", "logspec", "smoothspec", "remove_silence"), "|".join(_NO)
    ),
    "agc": "none",
    "warp_type": "inverse_linear",
    "input_endian": "little",
    "ldadim": "0",
    # The number of codebooks tells the kind of model.
    "model": "ptm|semi|cont",
    # A first guess at the live mean. We measure it instead.
    "cmninit": r"[-+.,e\d]+",
}


def read_feat_params(path: Path, encoding: str | None = None) -> FeatureSettings:
    """The settings. One that we do not implement is refused by name."""
    fields: dict[str, Any] = {}
    for line, option, value in _pairs(path, encoding):
        name = option.removeprefix("-")
        if name in _NEUTRAL and re.fullmatch(_NEUTRAL[name], value, re.IGNORECASE):
            continue
        try:
            field, parse = _OPTIONS[name]
            setting = parse(value)
        except KeyError:
            raise InputError(f"{option} {value} is not implemented", path, line) from None
        except ValueError:
            raise InputError(f"{value} is not a valid value for {option}", path, line) from None
        if fields.setdefault(field, setting) != setting:
            raise InputError(f"{option} {value} contradicts an earlier setting", path, line)
    if not fields:
        raise InputError("the file has no settings; delete it to use Sphinx's defaults", path)
    try:
        return replace(UNSTATED, **fields)
    except InputError as error:
        raise InputError(error.cause, path) from None


def format_feat_params(settings: FeatureSettings) -> str:
    """Every setting is spelled out, because the defaults differ between versions of Sphinx."""
    values = {option: getattr(settings, field) for option, (field, _) in _OPTIONS.items()}
    values["nfft"] = settings.fft_points
    values["cmn"] = "batch" if settings.subtract_mean else "none"
    values["svspec"] = "/".join(",".join(map(str, stream)) for stream in settings.subvectors)
    values |= {"agc": "none", "varnorm": False}
    return "".join(
        f"-{option} {('no', 'yes')[value] if isinstance(value, bool) else value}\n"
        for option, value in values.items()
        if value != ""
    )


def _pairs(path: Path, encoding: str | None) -> Iterator[tuple[int, str, str]]:
    for line, text in read_lines(path, encoding=encoding):
        words = text.partition("#")[0].split()
        if len(words) % 2:
            raise InputError(f"expected `-name value`, found `{text[:60]}`", path, line)
        for option, value in zip(words[::2], words[1::2], strict=True):
            yield line, option, value
