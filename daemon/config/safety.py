"""The rig file's `heater` and `safety` tables."""

from typing import Annotated

from ...analysis.inputs.settings import (
    Delay,
    Duration,
    Fraction,
    Power,
    Quantity,
    Resistance,
    Settings,
    Temperature,
    TemperatureStep,
)
from ...protocols.pid import Gains


class HeaterModel(Settings):
    """How the heater's sensor answers power, as `thermorig tune` finds it: one lag and a dead time."""

    gain: Annotated[float, Quantity("K/W", gt=0)]
    time_constant: Duration
    dead_time: Delay = 0.0
    tolerance: Fraction = 0.3
    """The share of the model's rise by which the sensor may fall short, besides `safety.max_drift`."""


class HeaterSettings(Settings):
    source: str
    """The instrument that heats: a supply, a furnace controller or a relay bank."""
    output: str | None = None
    """Which relay of a bank."""
    sensor: str
    """The channel that measures the heater. Control and the safety checks depend on it."""
    resistance: Resistance | None = None
    """Of a heater on a supply."""
    power: Power | None = None
    """Rated, of a furnace or of what a relay switches."""
    pid: Gains | None = None
    model: HeaterModel | None = None
    """With it, a sensor that reads far less than the power should have made it is a trip."""


class Limits(Settings):
    max_temperature: Temperature
    """For every sensor."""
    max_power: Power = 0.0
    """Needed with a heater."""
    max_rate: Annotated[float, Quantity("K/s", gt=0)] = 5.0
    """A contact sensor that changes faster is taken as broken."""
    stale_after: Annotated[float, Quantity("s", gt=0, le=60)] = 5.0
    """How long heating may go on without news of the heater's sensor or source."""
    max_gap: Duration = 120.0
    """How long any other sensor that the run needs may be lost."""
    warming_time: Duration = 30.0
    """After this much heating, the heater's sensor must stay `min_warming` above where it began."""
    min_warming: TemperatureStep = 0.5
    max_drift: TemperatureStep = 5.0
    """How far the heater's sensor may fall under steady power, or rise with none."""
    resistance_tolerance: Annotated[float, Quantity("", gt=0)] = 0.15
    """How far the measured current may be from volts over the heater's resistance."""
