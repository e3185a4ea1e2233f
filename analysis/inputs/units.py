"""Quantities written as text, such as "69.4 mm" or "10 W/(m²·K)", turned into SI."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from .errors import InputError

ZERO_CELSIUS = 273.15
_MAX_LENGTH = 80


@dataclass(frozen=True)
class Unit:
    """A multiple of powers of the metre, kilogram, second, kelvin and ampere."""

    scale: float
    powers: tuple[int, ...] = (0, 0, 0, 0, 0)

    def times(self, other: "Unit", exponent: int = 1) -> "Unit":
        powers = tuple(a + exponent * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.scale * other.scale**exponent, powers)


_LENGTH, _TIME, _TEMPERATURE = (1, 0, 0, 0, 0), (0, 0, 1, 0, 0), (0, 0, 0, 1, 0)
_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXABLE = {
    "m": Unit(1, _LENGTH),
    "g": Unit(1e-3, (0, 1, 0, 0, 0)),
    "s": Unit(1, _TIME),
    "K": Unit(1, _TEMPERATURE),
    "A": Unit(1, (0, 0, 0, 0, 1)),
    "Hz": Unit(1, (0, 0, -1, 0, 0)),
    "J": Unit(1, (2, 1, -2, 0, 0)),
    "W": Unit(1, (2, 1, -3, 0, 0)),
    "V": Unit(1, (2, 1, -3, 0, -1)),
    "ohm": Unit(1, (2, 1, -3, 0, -2)),
    "B": Unit(1),
}
_UNITS = {
    **{
        p + name: Unit(f * u.scale, u.powers) for name, u in _PREFIXABLE.items() for p, f in _PREFIXES.items()
    },
    **_PREFIXABLE,
    **dict.fromkeys(["sec", "second", "seconds"], Unit(1, _TIME)),
    **dict.fromkeys(["min", "minute", "minutes"], Unit(60, _TIME)),
    **dict.fromkeys(["h", "hr", "hour", "hours"], Unit(3600, _TIME)),
    "in": Unit(0.0254, _LENGTH),
    "degC": Unit(1, _TEMPERATURE),
    "degF": Unit(5 / 9, _TEMPERATURE),
    "fps": _PREFIXABLE["Hz"],
    "%": Unit(0.01),
    "1": Unit(1),
}
_ZERO_OF_SCALE = {"degC": ZERO_CELSIUS, "degF": ZERO_CELSIUS - 32 * 5 / 9}
_SPELLINGS = [
    (r"(?:°|[Dd]eg(?:rees?)?) ?([CF])\b", r"deg\1"),
    (r"^([CF])$", r"deg\1"),
    (r"(?i)^celsius$", "degC"),
    (r"(?i)^(kelvin|°K)$", "K"),
    (r"μ", "u"),
    (r"Ω|[Oo]hms?", "ohm"),
    (r"% ?(?i:rh)", "%"),
    (r"\*\*", "^"),
    (r"[·⋅×*.]", " "),
]
_FACTOR = re.compile(r"\s*(/?)\s*(?:\(([^()]*)\)|([A-Za-z%]+|1))(?:\^?(-?\d))?\s*")
_RUN_TOGETHER = re.compile(r"(?<=[mg])(?=K|deg[CF])|(?<=W)(?=c?m)|(?<=J)(?=k?g|c?m)")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_NO_NUMBER = re.compile(r"\s*+[-+−]?[\d.]{0,80}(?:[⁰¹²³⁴-⁹¼-¾⅐-⅞]|\s+(?!1\s*/)[\d.]|\.\d*\.)")
"""Such as "10² m", "1 100 mm" and "1.5.1", whose first digits would pass for the number."""


def fold_symbols(text: str) -> str:
    """Fold superscripts, look-alike signs and special spaces."""
    return unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).replace("−", "-").strip()


def _spelt(unit: str) -> str:
    unit = fold_symbols(unit)
    for pattern, replacement in _SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return unit


def _product(text: str, written: str) -> Unit:
    # Whatever follows a slash divides, so that "W/m·K" means what physicists mean by it.
    unit, position, sign = Unit(1), 0, 1
    while position < len(text):
        factor = _FACTOR.match(text, position)
        if factor is None or (factor[2] is None and factor[3] not in _UNITS):
            raise InputError(f"unknown unit {written!r}")
        sign = -1 if factor[1] else sign
        base = _UNITS[factor[3]] if factor[2] is None else _product(factor[2], written)
        unit, position = unit.times(base, sign * int(factor[4] or 1)), factor.end()
    return unit


def _fitting(text: str, written: str, wanted: Unit) -> Unit:
    """The mK of "W/mK" is a metre and a kelvin, wherever only that gives the quantity that is wanted."""
    with suppress(InputError):
        if (apart := _product(_RUN_TOGETHER.sub(" ", text), written)).powers == wanted.powers:
            return apart
    return _product(text, written)


@lru_cache(maxsize=256)
def conversion(unit: str, si: str, *, absolute: bool = False) -> tuple[float, float]:
    """Scale and offset that take a number in `unit` to `si`. Only an `absolute` temperature has an offset."""
    if len(unit) > _MAX_LENGTH:
        raise InputError(f"a unit has at most {_MAX_LENGTH} characters")
    spelt = _spelt(unit)
    try:
        wanted = _product(si, si)
        given = _fitting(spelt, unit, wanted)
    except ArithmeticError:
        raise InputError(f"unknown unit {unit!r}") from None
    if given.powers != wanted.powers:
        raise InputError(f"the unit {unit!r} does not convert to {si or 'a plain number'}")
    return given.scale / wanted.scale, _ZERO_OF_SCALE.get(spelt, 0.0) if absolute else 0.0


def parse_quantity(written: object, si: str, *, absolute: bool = False) -> float:
    """The SI value of a string with a unit, or of a bare number. An `absolute` temperature needs its unit."""
    example = '"25 degC" or "298.15 K"' if absolute else f'"1.5 {si}"' if si else "0.5"
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise InputError(f"expected a quantity, such as {example}")
    text = fold_symbols(str(written))
    match = _QUANTITY.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if match is None or _NO_NUMBER.match(str(written)):
        raise InputError(f"{str(written)[:_MAX_LENGTH]!r} is not a quantity; write it like {example}")
    number, unit = float(match[1]), match[2]
    if unit.startswith(","):
        raise InputError(f"{written!r} has a comma; write a decimal point, and no thousands separator")
    if absolute and not unit:
        raise InputError(f'a temperature must name its unit: write it like "{text} degC"')
    try:
        scale, offset = conversion(unit or si, si, absolute=absolute)
    except InputError as error:
        raise InputError(f"{error}; write it like {example}") from None
    value = number * scale + offset
    if not math.isfinite(value):
        raise InputError(f"{written!r} is too large")
    if absolute and value <= 0:
        raise InputError(f"{written!r} is below absolute zero")
    return value


def written_unit(written: object) -> str:
    """That of a quantity, or nothing for a bare number."""
    match = _QUANTITY.fullmatch(fold_symbols(str(written)))
    return match[2] if match else ""


def celsius(kelvin: float) -> str:
    """A temperature as people read it."""
    return f"{kelvin - ZERO_CELSIUS:.1f} °C"
