"""Two blocks of wood in a climatic chamber, heated at a constant flux by the foil between them."""

from collections.abc import Sequence
from typing import Any

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.measurements import Measurements
from ..analysis.inputs.settings import Duration, Fraction, Slope, TemperatureStep
from ..analysis.inputs.units import ZERO_CELSIUS, celsius
from ..analysis.methods.emissivity.settings import PYROMETER, EmissivityKnown, Wood, directions_of
from .bench import Bench
from .common import HOUR, Equilibrate, EquilibrateSettings
from .constant_heating import ConstantHeatingProtocol, HeatingSteps, as_stated
from .phase import Climate, Demand, Phase, Sample

_SETTING = f"{PYROMETER}.emissivity"
_USUAL_HUMIDITY = 0.65
_TYPICAL_RHO_CP, _TYPICAL_K, _TYPICAL_H = 1.2e6, 0.2, 20.0


class ClimateSettings(EquilibrateSettings):
    """The chamber is held at the run's `known.ambient`, or else at 20 °C."""

    window: Duration = HOUR / 2
    max_slope: Slope = 0.05 / HOUR
    timeout: Duration = 24 * HOUR
    humidity: Fraction | None = None
    """Relative. Without it, the run's `known.humidity`, or else 65 %."""
    temperature_within: TemperatureStep = 0.5
    """Of the chamber's setpoint, throughout the window."""
    humidity_within: Fraction = 0.03
    """Of `humidity`, throughout the window."""


class EmissivitySteps(HeatingSteps):
    equilibrate: ClimateSettings = ClimateSettings()


class _Condition(Equilibrate):
    """Also waits until the chamber has held its temperature and humidity for a whole window."""

    def __init__(
        self, channels: Sequence[str], settings: ClimateSettings, temperature: float, humidity: float
    ) -> None:
        super().__init__(channels, settings, Demand(climate=Climate(temperature, humidity)))
        self._settings, self._temperature, self._humidity = settings, temperature, humidity
        self._held_since = 0.0

    def step(self, sample: Sample, elapsed: float) -> Demand:
        demand = super().step(sample, elapsed)
        if objection := self._objection(sample):
            self._held_since = elapsed
        if elapsed - self._held_since < self._settings.window:
            self.done, self.status = False, objection or "the chamber is settling"
        return demand

    def _objection(self, sample: Sample) -> str | None:
        temperature, humidity = sample.value("chamber.temperature"), sample.value("chamber.humidity")
        if not abs(temperature - self._temperature) <= self._settings.temperature_within:
            return f"the chamber is at {celsius(temperature)}, not {celsius(self._temperature)}"
        if not abs(humidity - self._humidity) <= self._settings.humidity_within:
            return f"the chamber's humidity is {humidity:.0%}, not {self._humidity:.0%}"
        return None


class EmissivityProtocol(ConstantHeatingProtocol[Wood, EmissivityKnown, EmissivitySteps]):
    steps_model = EmissivitySteps
    templates = ("thermorig.protocols", "templates/emissivity")

    def __init__(self, specimen: Wood, known: EmissivityKnown, steps: EmissivitySteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        if direction := directions_of(known)[0]:
            raise InputError(f"known.{direction}: a run has one direction; fit three jointly in a case.toml")
        bench.need_channels(*known.thermocouples, PYROMETER)
        if known.emissivity_setting is None and _SETTING not in bench.channels:
            raise InputError(
                "known.emissivity_setting: the pyrometer does not tell its setting; add this key"
            )
        climate = steps.equilibrate
        self._humidity = climate.humidity or known.humidity or _USUAL_HUMIDITY
        if bench.chamber:
            if known.humidity and abs(known.humidity - self._humidity) > climate.humidity_within:
                raise InputError(
                    f"equilibrate.humidity: blocks conditioned at {known.humidity:.0%} would take days "
                    f"to settle at {self._humidity:.0%}; remove this key, or correct known.humidity"
                )
            self.climate = Climate(known.ambient or ZERO_CELSIUS + 20, self._humidity)
            bench.need_temperature("known.ambient", self.climate.temperature)

    @property
    def channels(self) -> Sequence[str]:
        return list(dict.fromkeys([self.bench.sensor, *self.known.thermocouples, PYROMETER]))

    @property
    def heated_area(self) -> float:
        return 2 * self.specimen.length * self.specimen.width

    @property
    def usual_flux(self) -> float:
        return self.known.flux or 145.0

    @property
    def time_constant(self) -> float:
        thickness = self.specimen.thickness
        return _TYPICAL_RHO_CP * thickness * (1 / _TYPICAL_H + 0.4 * thickness / _TYPICAL_K)

    def phases(self) -> list[Phase]:
        settings, inside = self.steps.equilibrate, list(self.known.thermocouples)
        if self.climate is None:
            return self.heating(Equilibrate(inside, settings), inside)
        return self.heating(_Condition(inside, settings, self.climate.temperature, self._humidity), inside)

    def measured(self, data: Measurements) -> dict[str, Any]:
        found = super().measured(data)
        found |= {"flux": None, "power": as_stated(found["power"], self.known.flux)}
        if _SETTING in data.channels and len(settings := data.channels[_SETTING].good().values):
            found["emissivity_setting"] = as_stated(float(settings[-1]), self.known.emissivity_setting)
        return found
