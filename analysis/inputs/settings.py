"""Tables of settings: quantities with units and uncertainties, and one-line errors."""

import difflib
import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails, core_schema

from .errors import InputError
from .units import celsius, parse_quantity

_LONGEST_BARE_LENGTH = 2.0


class Settings(BaseModel):
    """A table of a settings file. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True
    )


class Uncertain(float):
    """An input with a stated standard uncertainty. In arithmetic it is a plain float."""

    std: float

    def __new__(cls, value: float, std: float = 0.0) -> Self:
        number = super().__new__(cls, value)
        number.std = std
        return number


def relative_std(number: float | None) -> float | None:
    """None where no uncertainty is stated."""
    return number.std / number if isinstance(number, Uncertain) else None


@dataclass(frozen=True)
class Quantity:
    """Marks a float as written with a unit, or as `{ value = ..., std = ... }`, and held in SI."""

    unit: str
    gt: float | None = None
    ge: float | None = None
    le: float | None = None
    absolute: bool = False

    def parse(self, written: object) -> float:
        if isinstance(written, Uncertain):
            return written
        if isinstance(written, Mapping):
            return self._parse_uncertain(written)
        value = parse_quantity(written, self.unit, absolute=self.absolute)
        if self.unit == "m" and value > _LONGEST_BARE_LENGTH and str(written).strip()[-1] in "0123456789.":
            raise InputError(f'{written} is read as metres; name its unit, as in "{written} mm"')
        bounds = (
            (self.gt, operator.gt, "above"),
            (self.ge, operator.ge, "at least"),
            (self.le, operator.le, "at most"),
        )
        for bound, holds, words in bounds:
            if bound is not None and not holds(value, bound):
                shown = celsius(bound) if self.absolute else f"{bound:g} {self.unit}".strip()
                raise InputError(f"{written!r} is out of range; it must be {words} {shown}")
        return value

    def _parse_uncertain(self, table: Mapping[str, object]) -> Uncertain:
        if set(table) != {"value", "std"} or isinstance(table["value"], Mapping):
            raise InputError("an uncertain input has exactly the keys value and std")
        value, written = self.parse(table["value"]), table["std"]
        if self.unit and not self.absolute and isinstance(written, str) and written.rstrip().endswith("%"):
            std = abs(value) * parse_quantity(written, "")
        else:
            std = parse_quantity(written, self.unit)
        if std < 0:
            raise InputError("std cannot be negative")
        return Uncertain(value, std)

    def _write(self, value: float) -> object:
        text = f"{float(value)!r} {self.unit}" if self.unit else float(value)
        return {"value": text, "std": value.std} if isinstance(value, Uncertain) else text

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> core_schema.CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self._write)
        return core_schema.no_info_plain_validator_function(self.parse, serialization=writer)

    def plain_schema(self) -> dict[str, Any]:
        return {"type": ["string"] if self.absolute else ["string", "number"]}

    def __get_pydantic_json_schema__(self, schema: object, handler: object) -> dict[str, Any]:
        plain = self.plain_schema()
        uncertain = {
            "type": "object",
            "properties": {"value": plain, "std": {"type": ["string", "number"]}},
            "required": ["value", "std"],
            "additionalProperties": False,
        }
        return {"anyOf": [plain, uncertain], "x-unit": self.unit}


Temperature = Annotated[float, Quantity("K", ge=150, absolute=True)]  # colder is a slip for °C
TemperatureStep = Annotated[float, Quantity("K", gt=0)]
Slope = Annotated[float, Quantity("K/s", gt=0)]
Length = Annotated[float, Quantity("m", gt=0)]
Duration = Annotated[float, Quantity("s", gt=0)]
Delay = Annotated[float, Quantity("s", ge=0)]
Rate = Annotated[float, Quantity("Hz", gt=0)]
Power = Annotated[float, Quantity("W", gt=0)]
Flux = Annotated[float, Quantity("W/m^2", gt=0)]
Resistance = Annotated[float, Quantity("ohm", gt=0)]
Conductivity = Annotated[float, Quantity("W/m/K", gt=0)]
HeatCapacity = Annotated[float, Quantity("J/m^3/K", gt=0)]
HeatTransfer = Annotated[float, Quantity("W/m^2/K", gt=0)]
Fraction = Annotated[float, Quantity("", gt=0, le=1)]

Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], table: object, source: object, key: str = "") -> Model:
    """Check `table`, found under `key` in the file `source`, or raise a one-line `InputError`."""
    try:
        # Drivers cannot import the unit parser, so their options receive it here.
        return model.model_validate(table, context={"parse_quantity": parse_quantity})
    except ValidationError as failure:
        # A misspelt key also leaves a key missing; the misspelling is the cause.
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
        path = key + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"])
        parts = [str(source), path.lstrip("."), _explain(model, error)]
        raise InputError(": ".join(part for part in parts if part)) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not among `choices`."""
    names = sorted(choices)
    close = difflib.get_close_matches(word[:80].lower(), names, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "remove it"


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    match error["type"]:
        case "extra_forbidden":
            *parents, name = error["loc"]
            return f"unknown key; {suggest(str(name), _keys_at(model, parents))}"
        case "missing" if required := _required_in(model, error["loc"]):
            return f"this table is missing; add it, with {', '.join(sorted(required))}"
        case "missing":
            return "this key is missing; add it"
        case "model_type" | "dict_type" | "model_attributes_type":
            return "expected a table, such as { key = value }"
        case _:
            message = error["msg"].removeprefix("Value error, ")
            return message.replace("Input should", "should", 1)


def _required_in(model: type[BaseModel], path: tuple[int | str, ...]) -> set[str]:
    """The keys that a table at the top of the file must have."""
    field = model.model_fields.get(str(path[0])) if len(path) == 1 else None
    tables = _models_in(field.annotation) if field else ()
    return {name for table in tables for name, key in table.model_fields.items() if key.is_required()}


def _keys_at(model: type[BaseModel], path: list[int | str]) -> set[str]:
    models = [model]
    for part in path:
        fields = [m.model_fields[str(part)] for m in models if part in m.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return {field.alias or name for m in models for name, field in m.model_fields.items()}


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
