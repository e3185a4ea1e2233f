"""The tables of the line-source method."""

from typing import Annotated, TypeAlias

from ...inputs.settings import Duration, HeatCapacity, Length, Power, Quantity, Settings, Temperature
from ...method import FitOptions, Problem, Specimen
from ...readers import Column, TableData

RESULTS = {"k": "W/m/K"}


class Medium(Specimen):
    rho_cp: HeatCapacity | None = None
    """A rough value is enough: it only helps to choose the window."""


class LineKnown(Settings):
    heated_length: Length
    probe_radius: Length
    """Of the needle, the wire or the borehole."""
    ambient: Temperature | None = None
    """The undisturbed temperature. Without it, that before the heating."""
    power: Power | None = None
    """Over the whole length. Where the power is logged too, this is its mean."""
    heater_on: Annotated[float, Quantity("s")] | None = None
    """On the log's time axis. Without it, where the logged power begins, or else 0 s."""


class LineOptions(FitOptions):
    window: tuple[Duration, Duration] | None = None
    """The times since switch-on that are fitted. Without it, the fit chooses them."""


class LineData(TableData):
    temperature: Column
    """Of the probe, or the mean of a borehole's inlet and outlet."""
    power: Column | None = None


LineProblem: TypeAlias = Problem[Medium, LineKnown, LineOptions]
