"""The `emissivity` method."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...inputs.errors import InputError
from ...inputs.measurements import Measurements, Series
from ...method import Inversion, Method, Progress, unwatched
from ...readers import read_table
from ..constant_heating import HeatingOptions
from .settings import (
    CONTACT,
    DIRECTIONS,
    PYROMETER,
    RESULTS,
    SIDES,
    Conditions,
    EmissivityData,
    EmissivityKnown,
    EmissivityProblem,
    Log,
    Wood,
    directions_of,
    for_direction,
    qualified,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PER_RUN = ("flux", "power")


class Emissivity(Method[Wood, EmissivityKnown, HeatingOptions]):
    name = "emissivity"
    specimen_model = Wood
    known_model = EmissivityKnown
    options_model = HeatingOptions
    data_model = EmissivityData
    results = RESULTS
    influential = (
        "specimen.thickness",
        *(f"known.{key}" for key in _PER_RUN),
        *(f"known.{direction}.{key}" for direction in DIRECTIONS for key in _PER_RUN),
    )
    protocol = "thermorig.protocols.emissivity:EmissivityProtocol"
    plant = "thermorig.simulators.plants.emissivity:EmissivityPlant"

    def complete(self, known: EmissivityKnown, data: EmissivityData) -> EmissivityKnown:
        logs = data.logs()
        if stray := [
            direction for direction in DIRECTIONS if getattr(known, direction) and direction not in logs
        ]:
            raise InputError(f"known.{stray[0]}: there is no data.{stray[0]}; add it, or remove this table")
        for direction, log in logs.items():
            own = getattr(known, direction) or Conditions() if direction else known
            if own.thermocouples or known.thermocouples:
                raise InputError("known.thermocouples: a case states these as from_heater in data; remove it")
            depths = {f"tc{n}": column.from_heater for n, column in enumerate(log.thermocouples, 1)}
            own = own.model_copy(update={"thermocouples": depths})
            known = known.model_copy(update={direction: own} if direction else {"thermocouples": depths})
        return known

    def check(self, specimen: Wood, known: EmissivityKnown, options: HeatingOptions) -> None:
        directions = directions_of(known)
        _check_sides(specimen, known, directions)
        for direction in directions:
            _check_run(for_direction(specimen, direction), for_direction(known, direction))

    def load(self, data: EmissivityData, folder: Path) -> Measurements:
        logs = {direction: _read(log, folder) for direction, log in data.logs().items()}
        return Measurements({qualified(name, d): log[name] for d, log in logs.items() for name in log})

    def invert(
        self,
        problem: EmissivityProblem,
        start: Inversion | None = None,
        progress: Progress = unwatched,
    ) -> Inversion:
        from .inversion import invert

        return invert(problem, start)

    def figures(self, problem: EmissivityProblem, inversion: Inversion) -> "dict[str, Figure]":
        from .figures import draw

        return draw(inversion.details) if inversion.details and inversion.curves else {}


def _read(log: Log, folder: Path) -> dict[str, Series]:
    table = read_table(log, folder)
    columns = {PYROMETER: log.pyrometer, CONTACT: log.contact}
    columns |= {f"tc{n}": column for n, column in enumerate(log.thermocouples, 1)}
    return log.conditions(table) | {
        name: table.temperature(column) for name, column in columns.items() if column
    }


def _check_sides(specimen: Wood, known: EmissivityKnown, directions: list[str]) -> None:
    """The lateral properties are either all known, or all fitted from three runs."""
    stated = [key for key in SIDES if getattr(known, key) is not None]
    if directions == [""]:
        if missing := [key for key in SIDES if key not in stated]:
            raise InputError(
                f"known.{missing[0]}: one run hardly sees the lateral properties; "
                "state this one, or fit three runs jointly"
            )
        if stray := [direction for direction in DIRECTIONS if getattr(specimen, direction)]:
            raise InputError(f"specimen.{stray[0]}: only a joint fit of three runs has this table; remove it")
    elif missing := [direction for direction in DIRECTIONS if direction not in directions]:
        raise InputError(
            f"data.{missing[0]}: a joint fit needs a run in each of the three directions; add it"
        )
    elif stated:
        raise InputError(
            f"known.{stated[0]}: a joint fit finds the lateral properties itself; remove this key"
        )


def _check_run(specimen: Wood, known: EmissivityKnown) -> None:
    if known.flux and known.power:
        raise InputError("known.flux: it follows from known.power; keep one of the two")
    if not known.thermocouples:
        raise InputError('known.thermocouples: state each distance from the foil, such as { tc1 = "5.8 mm" }')
    for name, depth in known.thermocouples.items():
        if name in (PYROMETER, CONTACT):
            raise InputError(f"known.thermocouples.{name}: this name is the rear face's; choose another")
        if depth > specimen.thickness:
            raise InputError(
                f"specimen.thickness: the block is {specimen.thickness * 1e3:g} mm thick, but {name} lies "
                f"{depth * 1e3:g} mm from the heater; correct one of the two"
            )
