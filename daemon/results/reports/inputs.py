"""Every input of an inversion, and where it came from."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ....analysis.figures.labels import Label, label, words
from ....analysis.inputs.free_fields import TEXT_KEYS
from ....analysis.result import Assumed, Result
from ...records.format import Header
from .. import numbers
from ..corrections import changes_in
from ..settings_text import Setting, settings_in

TITLES = {
    "specimen": "Specimen",
    "known": "Known quantities",
    "fit": "Options of the fit",
    "data": "Data files",
}
_SOURCES = {"fit": "noise of the readings", "model": "error of the model", "misfit": "misfit of the model"}


class InputTable(NamedTuple):
    title: str
    given: list[tuple[Setting, str]]
    """Each with where it came from, unless a file simply stated it."""
    absent: list[str]


def input_tables(result: Result, header: Header | None) -> Iterator[InputTable]:
    """All that the inversion used. `header` has the amendments applied."""
    changed = {change.key: "amended" for change in changes_in(result)}
    changed |= {change.key: "tried" for change in (result.analysis.tried if result.analysis else ())}
    for key, table in ((key, tables_used(result, header).get(key)) for key in TITLES):
        planned = {s.key: s.value for s in settings_in(header.resolved.get(key, {}))} if header else {}
        own = {
            name: value for name, value in (table or {}).items() if key != "specimen" or name not in TEXT_KEYS
        }
        settings = list(settings_in(own, header and header.settings.get(key)))
        given = []
        for setting in (setting for setting in settings if setting.value):
            unstated = "measured" if planned.get(setting.key) == "" else "default"
            origin = "" if setting.stated or not header else unstated
            given.append((setting, changed.get(f"{key}.{setting.key}", origin)))
        absent = [s.key for s in settings if not s.value and f"{key}.{s.key}" not in result.assumed]
        if settings:
            yield InputTable(TITLES[key], given, absent)
    if result.assumed:
        yield InputTable(
            "Assumed by the method", [(_assumption(*pair), "") for pair in result.assumed.items()], []
        )


def source_in_words(source: str) -> str:
    """Of a line of an uncertainty budget."""
    return _SOURCES.get(source) or " ".join(
        words(None, part) for part in re.sub(r"^(known|specimen)\.", "", source).split(".")
    )


def _assumption(source: str, assumed: Assumed) -> Setting:
    shown = label(None, "", assumed.unit, "K/h" if assumed.unit == "K/s" else None)
    value, std = _roughly(assumed.value, shown), _roughly(assumed.std, shown)
    if assumed.relative and assumed.std:
        std = (
            f"{100 * assumed.std:.2g} %" if assumed.std < 0.35 else f"a factor of {math.exp(assumed.std):.2g}"
        )
    return Setting(source, source_in_words(source), value, std, stated=False)


def _roughly(number: float | None, shown: Label) -> str:
    rounded = float(f"{(number or 0) * shown.factor:.3g}")
    return f"{numbers.exact(rounded)} {shown.unit}".rstrip()


def tables_used(result: Result, header: Header | None) -> Mapping[str, Any]:
    return result.inputs or (header.resolved if header else {})
