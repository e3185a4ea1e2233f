"""What was tested, how, and against what: in words."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ....analysis.figures.labels import label
from ....analysis.inputs.errors import InputError
from ....analysis.inputs.free_fields import TEXT_KEYS
from ....analysis.inputs.units import celsius
from ....analysis.method import find_method
from ....analysis.result import Judgement, Result
from ....analysis.verdicts.limits import Accept, Limit
from ...records.format import Header
from ...records.stored_run import StoredRun
from .. import numbers
from ..settings_text import Setting, settings_in
from .inputs import TITLES, tables_used

_NO_CONDITIONS = ("timeout", "margin", "wait")
_METHODS = {
    "radial": "A tube is heated from inside, and a model of radial conduction is fitted "
    "to its outer face's temperature.",
    "partition": "A foil heats two thin plates, and a heat balance of each is fitted to their temperatures.",
    "emissivity": "A foil heats two like blocks. A model of conduction is fitted "
    "to temperatures inside one, and its rear face is compared with a pyrometer's reading.",
    "interface": "A lamp heats the upper of two slabs, and a map of their contact conductance is fitted "
    "to thermal images.",
    "defect": "A soaked brick cools under a thermal camera, and a model with hidden defects is fitted "
    "to the images.",
    "heater": "A first-order lag with dead time is fitted to the heater's response to a step.",
    "profile": "The rig follows the steps that are listed under Settings, and its readings are recorded.",
}


def method_in_words(method: str) -> str:
    if method not in _METHODS:
        return f"“{method}”: see that method's own documentation."
    return f"{_METHODS[method]} It is the method “{method}” of thermorig's manual, and follows no standard."


def specimen_in_words(result: Result, header: Header | None) -> str:
    own = {
        key: value
        for key, value in tables_used(result, header).get("specimen", {}).items()
        if key not in TEXT_KEYS
    }
    typed = header and header.settings.get("specimen")
    return _listed(setting for setting in settings_in(own, typed) if setting.stated or not header)


def conditions_in_words(run: StoredRun) -> list[tuple[str, str]]:
    """What was asked of the rig, and what it measured while it heated."""
    header, marks = run.header, run.marks
    asked = [
        setting
        for setting in settings_in(header.resolved.get("heat") or {})
        if setting.key not in _NO_CONDITIONS
    ]
    offs = [event.time for event in run.events if (event.kind, event.name) == ("mark", "heat_off")]
    start, end = marks.get("heat_on", 0.0), max(offs, default=math.inf)

    def heated(channel: str) -> Any:
        return (
            run.series(channel).between(math.nextafter(start, end), end).good().values
            if channel in header.bench.channels
            else ()
        )

    done = (
        [f"on{', with breaks,' if offs[1:] else ''} for {(end - start) / 60:.1f} min"]
        if math.isfinite(end)
        else []
    )
    if len(power := heated("heater.power")):
        done.append(f"at {numbers.number(float(np.mean(power)), digits=3)} W on average")
    if len(sensor := heated(header.bench.sensor)):
        done.append(f"and “{header.bench.sensor}” reached {celsius(float(np.max(sensor)))}")
    air = [
        f"{place} {celsius(float(np.min(values)))} to {celsius(float(np.max(values)))}"
        for place, channel in (("room", "ambient"), ("chamber", "chamber.temperature"))
        if len(values := heated(channel))
    ]
    if len(humidity := heated("chamber.humidity")):
        air.append(f"relative humidity {100 * np.mean(humidity):.0f} %")
    heating = [_listed(asked), f"The heat was {', '.join(done)}." if done else ""]
    surroundings = _sentence(air) or "Not recorded: no channel is named “ambient”."
    return [
        ("Heating", " ".join(heating).strip() if "heat_on" in marks else "None."),
        ("Surroundings", surroundings),
    ]


def procedure(header: Header) -> Iterator[tuple[str, str]]:
    """Each step's settings, defaults included."""
    for step, table in header.resolved.items():
        if step in (*TITLES, "accept", "method"):
            continue
        if isinstance(table, list) and all(isinstance(item, dict) for item in table):
            for number, item in enumerate(table, 1):
                yield f"{step.capitalize().removesuffix('s')} {number}", _listed(settings_in(item))
        else:
            yield step.capitalize(), _listed(settings_in(table if isinstance(table, dict) else {step: table}))


def specification(method: str, accept: Mapping[str, Any] | None, result: Result | None) -> str:
    """The limits of the `accept` table, even those that had nothing to judge; or else the result's."""
    limits: Iterable[Limit | Judgement] = result.limits if result else ()
    if accept:
        with suppress(InputError):  # its method may not be installed here
            limits = Accept.parse(accept, find_method(method).results).limits
    shown = ((limit, label(method, unnumbered(limit.name), limit.unit, limit.typed_unit)) for limit in limits)
    return _sentence(dict.fromkeys(f"{own.words} {numbers.limits(limit, own)}" for limit, own in shown), "; ")


def unnumbered(name: str) -> str:
    return re.sub(r"\[\d+]", "", name)


def _listed(settings: Iterable[Setting]) -> str:
    return _sentence((f"{setting.words} {setting.value}" for setting in settings if setting.value), "; ")


def _sentence(parts: Iterable[str], joint: str = ", ") -> str:
    text = joint.join(parts)
    return f"{text[:1].upper()}{text[1:]}." if text else ""
