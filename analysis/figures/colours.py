"""One colour for each channel, alike on the terminal, the page and the report."""

import re
import zlib
from collections.abc import Iterable
from typing import NamedTuple


class Colour(NamedTuple):
    light: str
    """On paper, or a light page."""
    dark: str


_PALETTE = (
    Colour("#d9541a", "#ff9455"),
    Colour("#1f78c8", "#66b3f5"),
    Colour("#8b3fc6", "#c391f2"),
    Colour("#a07c00", "#e3c44d"),
    Colour("#c72f77", "#f577b0"),
    Colour("#62852a", "#a3cc5f"),
    Colour("#2c3e94", "#9aa5f7"),
    Colour("#85502f", "#d2a07c"),
    Colour("#0e9bb5", "#5fd8ee"),
    Colour("#16915a", "#4fd198"),
)
_OF_THE_HEATER = {
    "heater.setpoint": Colour("#67646f", "#a5a1b0"),
    **dict.fromkeys(["heater.power", "heater.voltage", "heater.current"], _PALETTE[0]),
}
_USUAL = {
    **dict.fromkeys(["resistor", "furnace", "foil", "front"], 0),
    **dict.fromkeys(["surface", "pyrometer", "levels", "back"], 1),
    **dict.fromkeys(["inner", "tc"], 2),
    "contact": 6,
    "surface.max": 8,
    "ambient": 9,
}


def channel_colours(names: Iterable[str]) -> dict[str, Colour]:
    """A colour follows from the name. Where two would be equal, one channel takes the next that is free."""
    given = list(names)
    taken: dict[str, int] = {}
    for name in sorted({*given} - _OF_THE_HEATER.keys(), key=lambda name: (name not in _USUAL, name)):
        places = [(_place(name) + step) % len(_PALETTE) for step in range(len(_PALETTE))]
        taken[name] = next((place for place in places if place not in taken.values()), places[0])
    return {name: _OF_THE_HEATER.get(name) or _PALETTE[taken[name]] for name in given}


def _place(name: str) -> int:
    """Numbered channels, such as `tc1` and `tc2`, are neighbours."""
    numbered = re.fullmatch(r"(.*?)(\d{1,3})", name)
    stem, number = (numbered[1], int(numbered[2])) if numbered else (name, 0)
    return _USUAL.get(stem, zlib.crc32(stem.encode(errors="replace"))) + number
