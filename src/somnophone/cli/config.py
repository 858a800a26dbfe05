"""Settings from flags and from a TOML file whose keys are the flags' names."""

import datetime
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from somnophone.clock import parse_seconds
from somnophone.errors import SomnophoneError
from somnophone.settings import AUTO_SCORING, Settings
from somnophone.toml_file import read_toml

_TIMING = ("speed", "duration")


def _text(value: object) -> str:
    if not isinstance(value, str | Path):
        raise ValueError
    return str(value)


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list | tuple) else [value]))


def _number(value: object) -> float:
    return float(str(value))


def _count(value: object) -> int:
    return int(str(value))


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError
    return value


def _seconds(value: object) -> float:
    return parse_seconds(value.isoformat() if isinstance(value, datetime.time) else str(value))


def _band(value: Any) -> tuple[float, float]:
    low_hz, high_hz = map(_number, value)
    return low_hz, high_hz


def _pairs(value: object, split: Callable[[str], tuple[str, str, str]]) -> dict[str, str]:
    if isinstance(value, dict):
        return {key: str(item) for key, item in value.items()}
    parts = [split(pair) for pair in _texts(value)]
    if not all(key.strip() and item.strip() for key, _, item in parts):
        raise ValueError
    return {key.strip(): item.strip() for key, _, item in parts}


def _labels(value: object) -> dict[str, str]:
    return _pairs(value, lambda pair: pair.partition("="))


def _numbers(value: object) -> dict[str, float]:
    pairs = _pairs(value, lambda pair: pair.rpartition("="))
    return {key: _number(item) for key, item in pairs.items()}


_TIME = "a time such as 1:30:00, 90m or 45s"
# Flag: the field of Settings, how its value is read, and what that expects.
_FLAGS: dict[str, tuple[str, Callable[[Any], object], str]] = {
    "speed": ("speed", _number, "a number"),
    "duration": ("duration_s", _seconds, _TIME),
    "from": ("from_s", _seconds, _TIME),
    "to": ("to_s", _seconds, _TIME),
    "stems": ("stems", _text, "a folder"),
    "rules": ("rules", _text, "a name"),
    "stager": ("stager", _text, "a name"),
    "stage-model": ("stage_model", _text, "a file"),
    "scoring": ("scoring", _texts, "files, or auto"),
    "breath-band": ("breath_band_hz", _band, "two frequencies in Hz"),
    "channel": ("channels", _labels, "ROLE=LABEL, such as flow=Cannula"),
    "rate": ("rates_hz", _numbers, "ROLE=HZ, such as flow=500"),
    "offset": ("offsets_s", _numbers, "FILE=SECONDS, such as oximeter.csv=-90"),
    "date-order": ("date_order", _text, "dmy or mdy"),
    "stage-codes": ("stage_codes", _text, "codes such as 0=W,1=N1,2=N2,3=N3,4=R"),
    "format": ("format", _text, "wav or flac"),
    "highlights": ("highlights", _count, "a whole number"),
    "features": ("features", _switch, "true or false"),
    "edf-annotations": ("edf_annotations", _switch, "true or false"),
}


def settings_from(parameters: Mapping[str, Any]) -> Settings:
    """Settings from a command's parameters, which are named after their flags.

    A file given as `config` supplies what the flags leave open.
    """
    named = {name.strip("_").replace("_", "-"): value for name, value in parameters.items()}
    flags = {
        flag: value
        for flag, value in named.items()
        if flag in _FLAGS and value is not False and value not in (None, (), [])
    }
    fields = _fields(flags, lambda flag: f"--{flag}")
    if named.get("config"):
        overridden = _TIMING if any(flag in flags for flag in _TIMING) else ()
        for name, value in _read_config(Path(named["config"]), without=overridden).items():
            given = fields.get(name)
            merged = {**value, **given} if isinstance(given, dict) else given
            fields[name] = value if given is None else merged
    return Settings(**fields)


def _fields(values: Mapping[str, object], subject: Callable[[str], str]) -> dict[str, Any]:
    fields = {}
    for flag, value in values.items():
        name, read, expected = _FLAGS[flag]
        try:
            fields[name] = read(value)
        except (ValueError, TypeError):
            shown = " ".join(map(str, value)) if isinstance(value, list | tuple) else value
            raise SomnophoneError(
                subject(flag), f"cannot read {shown!r}", f"Give {expected}."
            ) from None
    return fields


def _read_config(path: Path, *, without: tuple[str, ...]) -> dict[str, Any]:
    table = read_toml(
        path, if_missing="Check --config.", if_malformed='Write lines such as rules = "classic".'
    )
    values = {key.lower().replace("_", "-"): value for key, value in table.items()}
    for key in values:
        if key not in _FLAGS:
            near = get_close_matches(key, _FLAGS, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"Use {', '.join(_FLAGS)}."
            raise SomnophoneError(path, f"{key!r} is not an option", remedy)
    kept = {key: value for key, value in values.items() if key not in without}
    fields = _fields(kept, lambda key: f"{path}, {key}")
    # Paths in the file are meant from where the file lies.
    for name in fields.keys() & {"stems", "stage_model"}:
        fields[name] = path.parent / fields[name]
    if "scoring" in fields:
        fields["scoring"] = [f if f == AUTO_SCORING else path.parent / f for f in fields["scoring"]]
    try:
        Settings(**fields)
    except SomnophoneError as error:
        subject = f"{path}, {error.subject.replace('--', '')}"
        raise SomnophoneError(subject, error.cause, error.remedy) from None
    return fields
