"""A form's fields, from the schema of a method's `specimen` table, and what was typed into them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from ....analysis.figures.labels import words
from ....analysis.inputs.errors import InputError
from ....analysis.method import AnyMethod
from ....analysis.result import Record

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_USUAL_UNITS = {"m": "mm", "m^2": "cm^2", "1/K": "%/K"}
_WORDS = {
    "id": "Specimen id",
    "k_slope": "Rise of conductivity",
    "rho_cp_slope": "Rise of heat capacity",
}


class FormField(Record):
    key: str
    """Dotted, within `specimen`."""
    label: str
    kind: Literal["text", "quantity", "number", "choice"]
    required: bool
    hint: str | None
    value: str
    """The procedure's, without its unit."""
    unit: str
    """In which a bare number is meant: the procedure's, or else the usual one."""
    std: str | None
    """The procedure's, which a typed value keeps."""
    choices: list[Any]

    def read(self, typed: str) -> object:
        """The value as a campaign file would have it."""
        if self.kind == "choice":
            return next((choice for choice in self.choices if str(choice) == typed), typed)
        if self.kind == "text" or not (found := re.fullmatch(rf"({_NUMBER})\s*(.*)", typed)):
            return typed
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", found[1]):
            raise InputError("this comma could mark thousands or decimals; write a point, or nothing")
        return f"{found[1].replace(',', '.')} {found[2] or self.unit}".strip()


def form_fields(method: AnyMethod, given: Mapping[str, Any]) -> list[FormField]:
    """`given` is the procedure's own `specimen` table. Its id is never offered."""
    schema = method.specimen_model.model_json_schema()
    return list(_fields(schema, schema.get("$defs", {}), {**given, "id": ""}, ()))


def _fields(
    table: dict[str, Any], definitions: dict[str, Any], given: Mapping[str, Any], path: tuple[str, ...]
) -> Iterator[FormField]:
    for name, outer in table.get("properties", {}).items():
        inner = outer if "x-unit" in outer else outer.get("anyOf", [outer])[0]
        inner = definitions.get(inner.get("$ref", "").rpartition("/")[2], inner)
        required, value = name in table.get("required", []), given.get(name)
        if "properties" in inner:
            if required or value:
                yield from _fields(
                    inner, definitions, value if isinstance(value, dict) else {}, (*path, name)
                )
        elif kind := _kind(inner):
            stated = value if isinstance(value, dict) else {"value": value}
            text, unit = (
                _split(stated.get("value"), inner) if kind == "quantity" else (stated.get("value"), "")
            )
            named = [_WORDS.get(part) or words(None, part) for part in (*path, name)]
            yield FormField(
                key=".".join((*path, name)),
                label=": ".join(named).capitalize(),
                kind=kind,
                required=required,
                hint=outer.get("description", "").replace("`", "") or None,
                value="" if text is None else str(text),
                unit=unit,
                std=str(stated["std"]) if "std" in stated else None,
                choices=inner.get("enum", [True, False] if kind == "choice" else []),
            )


def _kind(schema: dict[str, Any]) -> Any:
    """None for a list and the like, which stays as the procedure has it."""
    if "x-unit" in schema:
        return "quantity"
    if "enum" in schema:
        return "choice"
    kinds = {"string": "text", "number": "number", "integer": "number", "boolean": "choice"}
    return kinds.get(str(schema.get("type")))


def _split(written: object, schema: dict[str, Any]) -> tuple[object, str]:
    si = schema["x-unit"]
    if found := re.fullmatch(rf"\s*({_NUMBER})\s*(.*)", str(written)):
        return found[1], found[2] or si
    absolute = schema["anyOf"][0]["type"] == ["string"]
    return written, "degC" if absolute else _USUAL_UNITS.get(si, si)
