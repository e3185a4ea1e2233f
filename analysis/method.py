"""The interface of a method of analysis, and how one is found by name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, TypeAlias, TypeVar

from pydantic import BeforeValidator, Field

from .inputs.errors import InputError
from .inputs.free_fields import fields_in
from .inputs.measurements import Array, Measurements
from .inputs.settings import Fraction, Settings, suggest
from .result import Assumed, Estimate, FitSummary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress: TypeAlias = Callable[[float], None]
"""Is told the fraction of the work that is done."""


def unwatched(fraction: float) -> None:
    """The `Progress` of work that nobody watches."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The `Progress` of a step that takes the whole from `start` to `end`."""
    return lambda fraction: progress(start + fraction * (end - start))


def _as_text(written: object) -> object:
    """TOML reads a lot of 17 as a number, and 2030-01-31 as a date."""
    return str(written) if isinstance(written, int | float | date) else written


Text: TypeAlias = Annotated[str, Field(max_length=2000), BeforeValidator(_as_text)]


class Named(Settings):
    id: str = Field(min_length=1, max_length=200, coerce_numbers_to_str=True)
    group: str | None = Field(default=None, max_length=200, coerce_numbers_to_str=True)
    """A campaign's report compares the groups."""


class FreeFields(Settings):
    """Text for the report, which changes no result."""

    description: Text | None = None
    """What the specimen is, and its condition."""
    lot: Text | None = None
    customer: Text | None = None
    operator: Text | None = None
    received: Text | None = None
    """When the laboratory got it."""
    sampled: Text | None = None
    """How and when it was taken."""
    notes: Text | None = None
    """Such as a deviation from the method."""

    def free_fields(self) -> dict[str, str]:
        return fields_in(dict(self))


class Specimen(FreeFields, Named):
    """What every method's `specimen` table has."""


class FitOptions(Settings):
    """What the `fit` table of each of thermorig's own methods has."""

    model_error: Fraction | None = None
    """The share of the rise by which the model may miss the data, rms, before the fit is not valid."""
    assume_ideal: bool = False
    """Take every imperfection of the rig that is not stated to be absent, in place of allowing for it."""


SpecimenT = TypeVar("SpecimenT", bound=Specimen)
KnownT = TypeVar("KnownT", bound=Settings)
OptionsT = TypeVar("OptionsT", bound=Settings)


@dataclass(frozen=True)
class Problem(Generic[SpecimenT, KnownT, OptionsT]):
    """The tables `specimen`, `known` and `fit`, with the data to invert."""

    specimen: SpecimenT
    known: KnownT
    options: OptionsT
    data: Measurements
    leeway: Sequence[Array] = ()
    """How one standard deviation of each uncertain input changes the residuals: `disturbances` for `fit`."""
    assumed: dict[str, Assumed] = field(default_factory=dict, compare=False)
    """The method notes its priors here, by their names in the budget."""


@dataclass(frozen=True)
class Curve:
    """A measured temperature beside the model's, in kelvin."""

    name: str
    time: Array
    measured: Array
    fitted: Array


@dataclass
class Inversion:
    """What a method found. Each uncertain input's share is added afterwards, unless a budget names it."""

    parameters: dict[str, Estimate]
    fit: FitSummary
    curves: list[Curve] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lists: dict[str, list[dict[str, Estimate]]] = field(default_factory=dict)
    """Findings of varying number, such as `defects`. Each becomes a key of the result."""
    maps: dict[str, Array] = field(default_factory=dict)
    details: Any = None
    """The method's own, for its figures and for warm starts."""
    temperature: float | None = None
    """At which the properties hold."""


class Method(ABC, Generic[SpecimenT, KnownT, OptionsT]):
    """Turns measurements into properties. Register it in the entry-point group `thermorig.methods`."""

    name: ClassVar[str]
    specimen_model: type[SpecimenT]
    known_model: type[KnownT]
    options_model: type[OptionsT]
    """The `fit` table. Every key has a default."""
    data_model: ClassVar[type[Settings]]
    """The `data` table of a case."""
    results: ClassVar[Mapping[str, str]]
    """The SI unit of each result that can take limits. `defects.depth` names a key of each item of a list."""
    influential: ClassVar[tuple[str, ...]] = ()
    """Inputs, such as `known.h`, whose uncertainty matters enough to warn when none is stated."""
    needs_uncertainty: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Results whose guard-banded limits are refused until these inputs have an uncertainty."""
    needs_input: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Results that are found, and can take limits, only where these optional inputs are given."""
    protocol: ClassVar[str | None] = None
    """`module:Class` of the protocol that runs the method on a rig."""
    plant: ClassVar[str | None] = None
    """`module:Class` of the plant behind its simulators."""

    def complete(self, known: KnownT, data: Any) -> KnownT:
        """`known` with any inputs that a case states in its `data` table, such as a sensor's position."""
        return known

    def offers(self, options: OptionsT) -> Mapping[str, str]:
        """The `results` that these options give. Limits on any other are refused."""
        return self.results

    def check(self, specimen: SpecimenT, known: KnownT, options: OptionsT) -> None:
        """Raise `InputError`, starting with the key, where the tables cannot work together."""

    @abstractmethod
    def load(self, data: Any, folder: Path) -> Measurements:
        """Read the files that a case's `data` table names, relative to `folder`."""

    @abstractmethod
    def invert(
        self,
        problem: Problem[SpecimenT, KnownT, OptionsT],
        start: Inversion | None = None,
        progress: Progress = unwatched,
    ) -> Inversion:
        """Fit the data. Data that cannot be fitted give a fit that is not valid, not an exception.

        `start` is the answer to the same problem with one input slightly different: refine it, cheaply,
        and keep its structure (the same defects, in the same order). Only its values and curves are read.
        """

    def figures(
        self, problem: Problem[SpecimenT, KnownT, OptionsT], inversion: Inversion
    ) -> "dict[str, Figure]":
        """Pictures by file stem, besides the plot of `curves` that every method gets."""
        return {}


AnyMethod: TypeAlias = Method[Any, Any, Any]


@cache
def _registered() -> EntryPoints:
    return entry_points(group="thermorig.methods")


def find_method(name: object) -> AnyMethod:
    registered = _registered()
    if not isinstance(name, str) or name not in registered.names:
        raise InputError(f"unknown method {name!r}; {suggest(str(name), registered.names)}")
    method: AnyMethod = registered[name].load()()
    return method
