"""Settings as people read them."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...analysis.figures.labels import label, unit_text, words
from ...analysis.inputs.units import ZERO_CELSIUS

_STORED = re.compile(r"(-?\d[\d.]*(?:e[-+]?\d+)?) (\S+)")
_COLDEST = 150  # kelvin; less is a difference


class Setting(NamedTuple):
    key: str
    """Dotted, within its table."""
    words: str
    value: str
    std: str
    stated: bool
    """Whether a file gave it, where that is known."""


def as_typed(value: object) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, dict):
        if value.keys() == {"value", "std"}:
            return f"{as_typed(value['value'])} (std {as_typed(value['std'])})"
        return "{ " + ", ".join(f"{key} = {as_typed(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(as_typed, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def settings_in(used: Mapping[str, Any], written: object = None, prefix: str = "") -> Iterator[Setting]:
    """Each value of a table that has its defaults written out. One that is null has an empty `value`."""
    for name, value in used.items():
        key, typed = prefix + name, written.get(name) if isinstance(written, dict) else None
        uncertain = isinstance(value, dict) and value.keys() == {"value", "std"}
        if (
            isinstance(value, list)
            and value
            and all(isinstance(item, dict) and "std" not in item for item in value)
        ):
            value = {str(number): item for number, item in enumerate(value, 1)}
        if isinstance(value, dict) and not uncertain:
            yield from settings_in(value, typed, f"{key}.")
            continue
        shown, std = _quantity(value["value"], value["std"]) if uncertain else _quantity(value)
        in_words = ", ".join(words(None, part) for part in key.split("."))
        yield Setting(key, in_words, shown, std, typed is not None)


def _quantity(value: object, std: Any = None) -> tuple[str, str]:
    """A stored value is in SI. One that an amendment gave stays as it was typed."""
    if isinstance(value, list):
        return ", ".join(_quantity(item)[0] for item in value), ""
    if isinstance(value, bool):
        return "yes" if value else "no", ""
    if isinstance(value, float):
        return f"{value:.7g}", _plain(std, 1, "")
    if not (stored := _STORED.fullmatch(str(value))):
        return "" if value is None else as_typed(value), _plain(std, 1, "")
    try:
        number, unit = float(stored[1]), stored[2]
    except ValueError:
        return str(value), ""
    if unit == "K" and number >= _COLDEST:
        return f"{round(number - ZERO_CELSIUS, 6):.7g} °C", _plain(std, 1, "K")
    in_minutes = unit == "K/s" or (unit == "s" and number >= 120 and number % 30 == 0)
    _, shown, factor = label(None, "", unit, {"K/s": "K/min", "s": "min"}[unit] if in_minutes else None)
    return f"{number * factor:.7g} {shown}", _plain(std, factor, shown)


def _plain(std: object, factor: float, unit: str) -> str:
    if isinstance(std, int | float):
        return f"{std * factor:.3g} {unit}".rstrip()
    return "" if std is None else unit_text(str(std))
