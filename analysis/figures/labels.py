"""How a result is shown to people, alike on the terminal, the page and the report. Stored values stay SI."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ..inputs.errors import InputError
from ..inputs.units import conversion

if TYPE_CHECKING:
    from ..result import Estimate, Judgement

PLUS_MINUS = "± is the expanded uncertainty, for 95 % coverage"
"""What goes with every ±, which is `COVERAGE_FACTOR` standard uncertainties."""
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_CUSTOMARY = {"m": "mm", "m^2": "cm^2", "m^2/s": "mm^2/s", "J/m^3/K": "MJ/m^3/K"}
_WORDS = {
    "k": "thermal conductivity",
    "rho_cp": "volumetric heat capacity",
    "alpha": "thermal diffusivity",
    "h": "heat transfer coefficient",
    "emissivity_contact": "emissivity by contact",
    "defect_count": "number of defects",
    "depth_reach": "depth searched",
    "flaw_count": "number of flaws",
    "min_conductance": "lowest conductance",
    "k_slope": "rise of conductivity",
    "rho_cp_slope": "rise of heat capacity",
    "middle_h": "loss from the middle",
    "side_h": "loss from the sides",
    "bottom_h": "loss from the bottom",
}
_WORDS_OF_METHOD = {
    "defect": {"x": "position x", "y": "position y"},
    "interface": {"x": "position x", "y": "position y", "flux": "absorbed flux"},
    "partition": {
        "c": "final share of the back plate",
        "d": "excess share at switch-on",
        "b": "decay rate of the excess",
    },
    "heater": {"kp": "proportional gain", "ti": "integral time", "td": "derivative time"},
}


class Label(NamedTuple):
    words: str
    unit: str = ""
    """As it is printed."""
    factor: float = 1.0
    """Takes an SI value to `unit`."""


@lru_cache(maxsize=4096)
def label(method: str | None, name: str, si_unit: str, typed_unit: str | None = None) -> Label:
    """A result that is not known here, such as a plugin's, goes by its own name and unit."""
    for unit in filter(None, [typed_unit, _CUSTOMARY.get(si_unit)]):
        with suppress(InputError):
            return Label(words(method, name), unit_text(unit), 1 / conversion(unit, si_unit)[0])
    return Label(words(method, name), unit_text(si_unit))


def labels(
    method: str | None, estimates: Mapping[str, "Estimate"], limits: Iterable["Judgement"] = ()
) -> dict[str, Label]:
    """For each of `estimates` and `limits`. A result with limits takes the unit in which they were typed."""
    found = {name: label(method, name, estimate.unit) for name, estimate in estimates.items()}
    return found | {j.name: label(method, j.name, j.unit, j.typed_unit) for j in limits}


def words(method: str | None, name: str) -> str:
    """`defects[1].k` is "defect 1, thermal conductivity"."""
    if of_channel := re.fullmatch(r"(.+)\.(peak|final|rise)", name):
        return ", ".join(of_channel.groups())
    if listed := re.fullmatch(r"(\w+?)s?(?:\[(\d+)])?\.(\w+)", name):
        kind, number, key = listed.groups()
        item = f"{kind} {number}" if number else f"each {kind}"
        return f"{item.replace('_', ' ')}, {words(method, key)}"
    if directed := re.fullmatch(r"(\w+)_(longitudinal|radial|tangential)", name):
        return f"{words(method, directed[1])}, {directed[2]}"
    return _WORDS_OF_METHOD.get(method or "", {}).get(name) or _WORDS.get(name) or name.replace("_", " ")


def unit_text(unit: str) -> str:
    """`W/m^2/K` is "W/(m²·K)"."""
    text = re.sub(r"\^?(?<=[a-zA-Z^])(-?\d)(?!\.\d)", lambda power: power[1].translate(RAISED), unit)
    text = re.sub(r"\bu(?=[mgsKWJVA](?![a-z]))", "µ", text).replace("deg", "°").replace("ohm", "Ω")
    above, *below = text.split("/")
    return f"{above}/({'·'.join(below)})" if len(below) > 1 else text
