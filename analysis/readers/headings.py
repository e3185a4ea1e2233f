"""Headings: the name and the unit in them, and finding a column by name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..inputs.errors import InputError
from ..inputs.settings import suggest
from ..inputs.units import conversion, fold_symbols
from .files import quoted
from .stamps import DAY
from .text import UNDECODED

# The degree sign as it is typed, and as wrong code pages leave it.
_DEGREE = r"[â¬]?°|[*^'`´∞ø¡]|[?\ufffd]+|&deg;|deg(?:s|rees?|r[eé]s?)?\.?|grad(?:os|i)?"
# Headings come in any case, so that MS and MW are taken for what a laboratory means by them.
_SPELLINGS = {
    "degC": rf"(?:{_DEGREE}|o)?(?:c|celsius|centigrade)°?",
    "degF": rf"(?:{_DEGREE}|o)?(?:f|fahr|fah?renheit)°?",
    "K": rf"(?:{_DEGREE})?k(?:elvins?)?",
    "s": r"s|se[ck]s?|seconds?|secondes|sekunden|segundos",
    "ms": r"ms|msecs?|millis(?:econds?)?",
    "us": r"[uμ]s(?:ec)?|micros(?:econds?)?",
    "ns": r"ns(?:ecs?)?|nanos(?:econds?)?",
    "min": r"mins?|minutes?|minuten|minutos",
    "h": r"h|hrs?|hours?|stunden",
    "d": r"d|days?",
    "V": r"(?:v|volts?)(?:dc)?",
    "W": r"(?:w|watts?)(?:dc)?",
    "A": r"(?:a|amps?|amperes?)(?:dc)?",
    "%": r"%(?:rh|h)?",
    **{unit: unit.lower() for unit in ("cK", "mK", "mV", "mW", "mA", "kW", "mm", "cm", "m")},
    "h:m:s": r"h+:m+:s+(?:[.,]\w+)?",
    "h:m": r"h+:m+",
    "m:s": r"m+:s+(?:[.,]\w+)?",
}
_BRACKETED = re.compile(r"(.*?)\s*(?:\((.*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})")
_SUFFIXED = re.compile(
    r"(.*?)(?:\s+in\s+|\s*[/,:]\s*|[\s_]+|(?=°)|(?-i:(?<=[a-z])(?=[FK]$|Ms$)))((?:°|deg(?:rees?)?)[\s_]?\w+|[\w%]+?)",
    re.I,
)
_IN_BRACKETS = re.compile(r"[(\[{]([^()\[\]{},;]{1,20})[)\]},;]")
_SCALE = re.compile(
    rf"(?<![\d.])(?<!\d )(?!(?<=[A-Za-z])')"
    rf"(?:(?:(?i:{_DEGREE})[ _]?[CFK]|(?i:(?:°|deg)[ _]?[cfk])|(?<![A-Za-z])o[CF])"
    r"(?![A-Za-z\d])|(?i:celsius|fah?renheit|kelvin(?!s? ?[a-z]{2})))"
)
"""A scale of temperature anywhere in a heading, unless it follows a number, as in "bath at 20 °C"."""
_LETTER_AFTER_NAME = re.compile(r"(?i)(.*temp(?:erature?)?[ _]?\d*)[\s_.-]*([FK])(?:[\s_.:-].*)?")
_DECLARATION = re.compile(
    r"""^\W*([\w .]{0,30}?)(?:units?|einheit|(?<=temp)scale|(?<=ture\ )scale)([\w ]{0,16}?)
        [\ \t]*[=:][=\ \t"]*([^\n=,;"]{1,30})["\ \t]*(?:[,;].*)?$""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_MAX_HEADING = 200


@dataclass(frozen=True)
class Heading:
    text: str = ""
    name: str = ""
    """The text without its unit."""
    unit: str = ""
    """Whatever stands where a unit would."""
    loose: bool = False
    """The unit is only the last word, so it may be part of the name, as in T_min or Sensor F."""
    aliases: tuple[str, ...] = ()
    """The cells above it, in a heading of several rows."""


@lru_cache(maxsize=1024)
def known_unit(written: str) -> str | None:
    """Our spelling of a unit that is common in logs."""
    folded = re.sub(r"[\s_]", "", fold_symbols(written).casefold()).strip("()[]").rstrip(".")
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, folded)), None)


def to_si(unit: str, si: str) -> tuple[float, float]:
    """Scale and offset from a unit as a file spells it. Kelvin here means a temperature."""
    spelt = known_unit(unit) or unit
    return (DAY, 0.0) if (spelt, si) == ("d", "s") else conversion(spelt, si, absolute=si == "K")


def parse_heading(cell: str) -> Heading:
    text = " ".join(fold_symbols(cell[:_MAX_HEADING]).split())
    heading = _split_at_end(text)
    if known_unit(heading.unit) and not heading.loose:
        return heading
    bracketed = ((found, known_unit(found[1])) for found in _IN_BRACKETS.finditer(text))
    named = ((found, known_unit(found[0])) for found in _SCALE.finditer(text))
    for found, unit in (*bracketed, *named):  # as in "wall (°F) mean"
        if unit in ("degC", "degF", "K", "mK", "cK", "s", "ms", "us", "min", "h", "mW", "kW", "mV", "mA"):
            before, after = text[: found.start()], text[found.end() :]
            if not re.match(r"\s*[*x×/]\s*\d", after):  # "°C x 10" is another unit
                return Heading(
                    text,
                    before.rstrip(" ,:_-/([").removesuffix(" in") or after.strip(" ,:_-/)]") or text,
                    unit,
                )
    lettered = _LETTER_AFTER_NAME.fullmatch(text)  # as in "Temp_F_Avg"
    if lettered and heading.unit not in ("degC", "degF", "K") and not re.search("(?i)type", text):
        return Heading(text, lettered[1], known_unit(lettered[2]) or "", loose=True)
    return heading


def _split_at_end(text: str) -> Heading:
    if bracketed := _BRACKETED.fullmatch(text):
        name, unit = bracketed[1], (bracketed[2] or bracketed[3] or bracketed[4] or "").strip()
        if ")" in unit.partition("(")[0]:  # two pairs of brackets
            name, _, unit = text[:-1].rpartition("(")
        return Heading(text, name.strip(" ,:"), known_unit(unit) or unit)
    suffixed = _SUFFIXED.fullmatch(text)
    if suffixed and (unit := known_unit(suffixed[2])):
        sure = re.search(r"°|deg|celsius|fahrenheit|kelvin|/| in ", text[len(suffixed[1]) :], re.IGNORECASE)
        return Heading(text, suffixed[1], unit, loose=not sure)
    unit = known_unit(text) or ""
    return Heading(text, text, unit, loose=len(text) == 1 or unit not in ("degC", "degF", "K"))


def with_unit(heading: Heading, cell: str) -> Heading:
    """Take a unit from another row, unless the heading has its own."""
    unit = cell.strip()[1:-1] if re.fullmatch(r"\s*[(\[].*[)\]]\s*", cell) else cell
    if unit in ("", "-") or (known_unit(heading.unit) and not heading.loose):
        return heading
    name = heading.text if heading.loose and heading.unit != known_unit(unit) else heading.name
    return replace(heading, name=name, unit=known_unit(unit) or unit, loose=False)


def matching(wanted: str, headings: Sequence[Heading]) -> list[int]:
    """The columns that fit best. Case, spacing and the unit do not matter."""
    asked = parse_heading(wanted)
    name = fold(asked.name if known_unit(asked.unit) and not asked.loose else asked.text)
    tests = (
        lambda h: h.text == asked.text,
        lambda h: fold(h.text) == fold(asked.text),
        lambda h: (fold(h.name), h.unit) == (fold(asked.name), asked.unit),
        lambda h: name in (fold(h.name), fold(h.text)),
        lambda h: name in map(fold, (*h.aliases, *re.findall(r"<([^<>]*)>", h.text), h.name.split(" <")[0])),
    )
    fits = ([index for index, h in enumerate(headings) if h.text and test(h)] for test in tests)
    return next((found for found in fits if found), [])


def find_column(wanted: str | int, headings: Sequence[Heading]) -> int:
    if isinstance(wanted, int):
        if 1 <= wanted <= len(headings):
            return wanted - 1
        hint = f'write "{wanted}" in quotes' if matching(str(wanted), headings) else "they count from 1"
        raise InputError(f"there is no column {wanted}, as the table has {len(headings)}; {hint}")
    found = matching(wanted, headings)
    if len(found) == 1:
        return found[0]
    texts = [heading.text for heading in headings if heading.text]
    if found:
        numbers = " and ".join(str(index + 1) for index in found[:5])
        raise InputError(f"{quoted(wanted)} fits columns {numbers}; give the column's number instead")
    if not texts:
        remedy = "the table has no headings, so give the column's number, counted from 1"
    elif not wanted.isascii() and UNDECODED in "".join(texts):
        remedy = 'the headings are in an unknown code page, so name it, like encoding = "cp1251"'
    else:
        remedy = suggest(wanted, texts[:40])
    raise InputError(f"there is no column {quoted(wanted)}; {remedy}")


def fold(text: str) -> str:
    return re.sub(r"[\s_]", "", text.casefold()).rstrip(":")


def declared_units(titles: str) -> list[tuple[str, str]]:
    """From each line like "TempUnit=K": its subject ("temperature", "time", "other" or "all") and unit."""
    found = []
    for before, after, unit in _DECLARATION.findall(titles):
        words = f"{before} {after}".casefold()
        subject = "temperature" if "temp" in words else "time" if re.search("time|zeit", words) else "all"
        if subject == "all" and re.sub(r"\W|_|data|value|measure\w*|display|image|pixel|\by\b", "", words):
            subject = "other"
        found.append((subject, unit.strip()))
    return found
