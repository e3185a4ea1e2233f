"""What is to be analysed: the checked tables of a case or of a run, and the data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from .inputs.dotted_keys import numbers
from .inputs.errors import InputError, located
from .inputs.measurements import Measurements
from .inputs.settings import Settings, Uncertain, validate
from .method import AnyMethod, FitOptions, Problem, find_method
from .readers import MeasurementFiles, read_toml
from .readers.assumptions import Assumption, collecting
from .verdicts.limits import Accept

INPUT_KEYS = ("method", "specimen", "known", "fit", "accept")
_DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".xlsx",
    ".lvm",
    ".tdms",
    ".npz",
    ".mat",
    ".seq",
    ".csq",
    ".ptw",
    ".tif",
    ".tiff",
    ".jpg",
)


class _CaseFile(Settings):
    """The keys of a case. Its method checks the tables."""

    method: Any = None
    specimen: Any = None
    known: Any = None
    fit: Any = None
    accept: Any = None
    data: Any = None
    measurements: Any = None
    """What `thermorig export` writes in place of `data`."""
    simulated: bool = False
    exported_from: str | None = None


@dataclass(frozen=True)
class Inputs:
    """The tables `method`, `specimen`, `known`, `fit` and `accept`, checked."""

    method: AnyMethod
    specimen: Any
    known: Any
    options: Any
    accept: Accept

    def numbers(self) -> dict[str, float]:
        """Every numeric input by its dotted key, such as `known.h`."""
        return dict(numbers({"specimen": self.specimen, "known": self.known}))

    def tables(self) -> dict[str, Any]:
        """`specimen`, `known` and `fit` as JSON, with every default written out."""
        tables = {"specimen": self.specimen, "known": self.known, "fit": self.options}
        return dict(to_jsonable_python(tables, by_alias=True, fallback=repr))

    def lacking_uncertainty(self, keys: tuple[str, ...]) -> list[str]:
        """The inputs at or under `keys` that are given, but with no uncertainty."""
        prefixes = tuple(key + end for key in keys for end in ".[")
        plain = [key for key, number in self.numbers().items() if not isinstance(number, Uncertain)]
        return [key for key in plain if f"{key}.".startswith(prefixes)]

    def check(self) -> None:
        """Raise `InputError`, starting with the key, where the tables cannot work together."""
        self.method.check(self.specimen, self.known, self.options)
        stated = self.numbers()
        for limit in self.accept.limits:
            for key in (key for key in self.method.needs_input.get(limit.name, ()) if key not in stated):
                raise InputError(f"accept.{limit.name}: this result needs {key}; add it")
        if self.accept.rule != "guard-banded":
            return
        for limit in self.accept.limits:
            for key in self.lacking_uncertainty(self.method.needs_uncertainty.get(limit.name, ())):
                raise InputError(
                    f"accept.{limit.name}: a guard-banded limit needs the uncertainty of {key}; "
                    'write it as { value = ..., std = ... }, or set accept.rule = "simple"'
                )


@dataclass(frozen=True)
class Case:
    inputs: Inputs
    data: Measurements
    simulated: bool = False
    source: str = ""
    """Names the case in errors."""
    assumptions: tuple[Assumption, ...] = ()
    """What the readers of its files took for granted or left out."""

    @property
    def problem(self) -> Problem[Any, Any, Any]:
        return Problem(self.inputs.specimen, self.inputs.known, self.inputs.options, self.data)


def read_inputs(table: Mapping[str, object], source: object = "", key: str = "") -> Inputs:
    """Check the `INPUT_KEYS` of `table`, found under `key` in the file `source`. No data are needed."""
    with located(source, key):
        inputs = _parse(table)
        inputs.check()
    return inputs


def as_released(inputs: Inputs) -> Inputs:
    """For tables that were stored with every default written out. One with no `assume_ideal` assumed it."""
    options = inputs.options
    if not isinstance(options, FitOptions) or "assume_ideal" in options.model_fields_set:
        return inputs
    return replace(inputs, options=options.model_copy(update={"assume_ideal": True}))


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a `case.toml`, or the one in a folder, with its data."""
    file = case_file(path)
    return read_case(read_toml(file), file)


def case_file(path: str | os.PathLike[str]) -> Path:
    file = Path(path)
    file = file / "case.toml" if os.path.isdir(file) else file  # noqa: PTH112 (Path.is_dir may raise)
    if file.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(f"{file}: this is a data file; name a case.toml whose [data] table points to it")
    if file != Path(path) and not file.exists():
        raise InputError(
            f"{path}: it holds no case.toml and no recording; name the folder of one case or run"
        )
    return file


def read_case(table: Mapping[str, Any], file: Path) -> Case:
    """`table` is what `file` holds, or stands in for that."""
    with located(file):
        simulated = validate(_CaseFile, table, "").simulated
        inputs = _parse(table)
        if "measurements" not in table:
            data = validate(inputs.method.data_model, table.get("data", {}), "", "data")
            inputs = replace(inputs, known=inputs.method.complete(inputs.known, data))
            load = partial(inputs.method.load, data)
        elif "data" in table:
            raise InputError("measurements: it stands in place of data; keep one of the two")
        else:
            load = partial(validate(MeasurementFiles, table["measurements"], "", "measurements").load)
            inputs = as_released(inputs)
        inputs.check()
    with collecting() as assumptions:
        measurements = load(file.parent)
    return Case(inputs, measurements, simulated, str(file), tuple(assumptions))


def _parse(table: Mapping[str, object]) -> Inputs:
    if "method" not in table:
        raise InputError('method: this key is missing; add it, such as method = "radial"')
    with located("method"):
        method = find_method(table["method"])
    specimen = validate(method.specimen_model, table.get("specimen", {}), "", "specimen")
    known = validate(method.known_model, table.get("known", {}), "", "known")
    options = validate(method.options_model, table.get("fit", {}), "", "fit")
    return Inputs(
        method, specimen, known, options, Accept.parse(table.get("accept", {}), method.offers(options))
    )
