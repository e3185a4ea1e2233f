"""Saved procedures: campaign files whose specimen comes from the page. These functions block."""

import copy
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w
from pydantic import ValidationError

from ....analysis.figures.labels import words
from ....analysis.inputs.errors import InputError, located
from ....analysis.inputs.settings import validate
from ....analysis.method import AnyMethod, find_method
from ....analysis.readers import read_toml
from ...config.campaign import CampaignFile
from ...config.expansion import MAX_RUNS, SpecimenTable, changed, read_specimens
from .fields import FormField, form_fields

_MOST_FILES = 200
_SHEETS = (".csv", ".tsv", ".txt", ".xlsx")

Row = dict[str, Any]


class FieldErrors(InputError):
    def __init__(self, errors: dict[str, str]) -> None:
        super().__init__("; ".join(f"{key}: {message}" for key, message in errors.items()))
        self.errors = errors


@dataclass(frozen=True)
class Procedure:
    table: dict[str, Any]
    method: AnyMethod
    fields: list[FormField]

    def summary(self) -> dict[str, Any]:
        first, times = self.table["runs"][0], ("start_at", "stop_by")
        settings = {key: first[key] for key in ("heat", "acquire", "accept", "repeat") if key in first}
        if isinstance(limits := settings.get("accept"), dict):
            settings["accept"] = {words(self.method.name, name): limit for name, limit in limits.items()}
        return {
            "name": self.table.get("name"),
            "method": self.method.name,
            "fields": self.fields,
            "settings": settings,
            **{key: str(self.table[key]) for key in times if key in self.table},
        }

    def campaign(self, typed: dict[str, str], sheet: dict[str, Row] | None) -> str:
        """For the typed specimen, or for a sheet's rows by line, whose gaps the typed values fill."""
        values, errors = self._read(typed)
        entries = [self._entry(entry, values) for entry in self.table["runs"]]
        for line, row in (sheet or {}).items():
            dotted = {key if "." in key else f"specimen.{key}": value for key, value in row.items()}
            for key, message in self._errors(changed(entries[0], dotted)).items():
                if key not in values or key in row:
                    raise FieldErrors(errors | {"sheet": f"line {line}: {key}: {message}"})
                errors.setdefault(key, message)
        if errors := (errors if sheet else self._errors(entries[0]) | errors):
            raise FieldErrors(errors)
        if sheet:  # all of one specimen's runs come before the next is mounted
            batches = [[row] for row in sheet.values()] if entries[1:] else [list(sheet.values())]
            entries = [{**entry, "specimens": batch} for batch in batches for entry in entries]
        return tomli_w.dumps({**self.table, "runs": entries})

    def field_at_fault(self, reason: str) -> dict[str, str]:
        """For a refusal of the whole campaign, which checks the specimen against the rig and the method."""
        found = re.match(r"campaign: runs\[\d+]\.specimen\.([\w.]+): (.*)", reason)
        return {found[1]: found[2]} if found and any(field.key == found[1] for field in self.fields) else {}

    def read_sheet(self, name: str, content: bytes) -> dict[str, Any]:
        suffix, first = PurePosixPath(name).suffix.lower(), self.table["runs"][0]
        if suffix not in _SHEETS:
            raise InputError(f"{name} is not a spreadsheet that can be read; save it as .xlsx or .csv")
        keys = {key: first[key] for key in SpecimenTable.model_fields if key in first}
        with tempfile.TemporaryDirectory(prefix="thermorig-") as folder:
            (file := Path(folder) / f"sheet{suffix}").write_bytes(content)
            try:
                rows, assumptions = read_specimens(file, validate(SpecimenTable, keys, "procedure"))
            except InputError as error:
                raise InputError(str(error).replace(str(file), name).replace(file.name, name)) from None
        if not 0 < len(rows) <= MAX_RUNS:
            raise InputError(f"{name} has {len(rows)} rows; give one for each specimen, up to {MAX_RUNS}")
        units = {field.key: field.unit for field in self.fields if field.kind == "quantity"}
        for line, row in rows.items():
            with located(f"{name}: line {line}"):
                _refuse_bare_numbers(row, units)
        return {"rows": rows, "assumptions": [assumption.text for assumption in assumptions]}

    def _read(self, typed: dict[str, str]) -> tuple[dict[str, object], dict[str, str]]:
        values, errors = {}, {}
        for field in self.fields:
            try:
                if text := typed.get(field.key, "").strip():
                    values[field.key] = field.read(text)
            except InputError as error:
                errors[field.key] = str(error)
        return values, errors

    def _entry(self, written: Row, values: dict[str, object]) -> Row:
        """An empty field never falls back on the procedure's value, which was another specimen's."""
        entry = copy.deepcopy({k: v for k, v in written.items() if k not in SpecimenTable.model_fields})
        for field in (field for field in self.fields if field.key not in values):
            *parents, name = f"specimen.{field.key}".split(".")
            table = entry
            for parent in parents:
                table = table.setdefault(parent, {})
            if field.std and field.required:  # a sheet's value keeps it
                table[name] = {"std": table[name]["std"]} if isinstance(table.get(name), dict) else {}
            else:
                table.pop(name, None)
        return changed(entry, {f"specimen.{key}": value for key, value in values.items()})

    def _errors(self, entry: Row) -> dict[str, str]:
        """All of them at once, where `validate` gives the first."""
        try:
            self.method.specimen_model.model_validate(entry["specimen"])
        except ValidationError as failure:
            return {".".join(map(str, error["loc"])): _complaint(error) for error in failure.errors()}
        return {}


def _complaint(error: Any) -> str:
    if error["type"] == "missing" or (isinstance(error["input"], dict) and set(error["input"]) == {"std"}):
        return "this is needed"
    if error["type"] == "extra_forbidden":
        return "the method has no such field; remove or rename this column"
    return str(error["msg"]).removeprefix("Value error, ")


def _refuse_bare_numbers(row: Row, units: dict[str, str]) -> None:
    """A campaign reads a bare number as SI, which would surprise beside a form in millimetres."""
    for key in row.keys() & units.keys():
        unit = units[key]
        if unit and re.fullmatch(r"[-+.\deE]+", str(row[key])):
            raise InputError(f"{key} has no unit; head its column `{key} ({unit})`")


def load_procedure(folder: Path, name: str) -> Procedure:
    """Only a file that is listed can be named."""
    if (file := next((file for file in _files(folder) if file.name == name), None)) is None:
        raise InputError(f"there is no procedure {name!r}; choose another")
    return _procedure(read_toml(file), name)


def list_procedures(folder: Path) -> list[dict[str, Any]]:
    """A campaign that cannot serve is listed with its problem. Other TOML files are passed over."""
    listed = []
    for file in _files(folder):
        try:
            if "runs" in (table := read_toml(file)):
                listed.append({"file": file.name, **_procedure(table, file.name).summary()})
        except InputError as error:
            listed.append({"file": file.name, "problem": str(error).replace(str(file), file.name)})
    return listed


def _files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"procedures: there is no folder {folder}; make it, or correct the rig file")
    return sorted(file for file in folder.glob("*.toml") if file.is_file())[:_MOST_FILES]


def _procedure(table: dict[str, Any], name: str) -> Procedure:
    first, *others = validate(CampaignFile, table, name).runs
    with located(name):
        method, specimen = find_method(first.get("method")), first.get("specimen", {})
        if not isinstance(specimen, dict):
            raise InputError("runs[1].specimen: expected a table, such as { key = value }")
        if any((run.get("method"), run.get("specimen", {})) != (method.name, specimen) for run in others):
            raise InputError("its runs differ in method or specimen; a procedure has one of each")
    return Procedure(table, method, form_fields(method, specimen))
