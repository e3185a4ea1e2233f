"""One heated block: its readings, and what the model makes of them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...fitting.unusable import UnusableError
from ...imaging.radiometry import band_radiance
from ...inputs.errors import InputError
from ...inputs.measurements import Array, Measurements, Series
from ..constant_heating import Heating
from ..heating_errors import Air
from .model import Axis, Block
from .rises import REAR, Rises, State
from .settings import CONTACT, DIRECTIONS, PYROMETER, SIDES, EmissivityProblem, for_direction, qualified

ACROSS_THE_GRAIN = 0.2
"""The conductivity for which `sorption` holds. Along the grain, both are two or three times as large."""
_TYPICAL_BIOT = 2.0
_CHAMBER_SPREAD = 0.1  # K rms


class HeatedBlock:
    """`direction` is the one through the block's thickness, or empty where a run is fitted alone."""

    def __init__(self, problem: EmissivityProblem, direction: str) -> None:
        self.direction = direction
        own = [getattr(table, direction, None) for table in (problem.specimen, problem.known)]
        self._own_keys = {key for table in own if table for key in table.model_fields_set}
        self.specimen = specimen = for_direction(problem.specimen, direction)
        self.known = known = for_direction(problem.known, direction)
        self.heating = heating = Heating.find(known, problem.options, _channels_of(problem, direction))
        if absent := [
            name for name in (*known.thermocouples, PYROMETER) if name not in heating.data.channels
        ]:
            raise UnusableError(f"too few data: there is no channel {absent[0]}")
        if known.emissivity_setting is None:
            raise InputError("known.emissivity_setting: this key is missing; add the pyrometer's setting")
        self.setting = known.emissivity_setting
        self.inside = {self.named(name): heating.contact(name) for name in known.thermocouples}
        self.shown = heating.series(PYROMETER)
        self.contact = heating.contact(CONTACT) if CONTACT in heating.data.channels else None
        self.ambient = heating.ambient(self.inside)
        if len(self.shown.time) < 4:
            raise UnusableError("too few data: the pyrometer has almost no readings")
        self.flux = known.flux or heating.power("known.flux") / (2 * specimen.length * specimen.width)
        self.measured = self.inside | {self.named(PYROMETER): self.shown}
        self.air = Air.during(heating, self.measured.values(), _CHAMBER_SPREAD)
        self._resting = float(band_radiance(self.ambient, known.band))
        self._slope = float(band_radiance(self.ambient + 1, known.band)) - self._resting
        self._seen, self._mirrored = self.excess(self.shown.values), self.air.swing.at(self.shown.time)
        self._rises = Rises(self.measured, self.flux, self.air.swing, self.shown)
        self._radiance = lru_cache(maxsize=32)(lambda state: self.excess(self.ambient + self._rear(state)))

    def named(self, name: str) -> str:
        return qualified(name, self.direction)

    def key(self, name: str) -> str:
        """Where this run's input stands within its table, which is also its name as a parameter."""
        return f"{self.direction}.{name}" if name in self._own_keys else name

    def excess(self, kelvin: Array) -> Array:
        """A black body's radiance above the ambient's, scaled so that it is near the rise in kelvin."""
        return (band_radiance(kelvin, self.known.band) - self._resting) / self._slope

    def rear_face(self, values: Mapping[str, float]) -> Array:
        """Its true temperature, at the pyrometer's times."""
        return self.ambient + self._rear(self._state(values))

    def pyrometer_error(self, values: Mapping[str, float]) -> Array:
        name = self.named(PYROMETER)
        return values[f"{name}.zero"] + values[f"{name}.drift"] * self.shown.time

    def readings(self, values: Mapping[str, float]) -> dict[str, Array]:
        state, found = self._state(values), {}
        # The readings are already timed by the stated lag.
        delay = values[self.key("sensor_lag")] - (self.known.sensor_lag or 0.0)
        for sensor, name in zip(self.known.thermocouples, self.inside, strict=True):
            rise = self._rises.at(name, values[f"{self.key('thermocouples')}.{sensor}"], state, delay)
            gain = values[f"{name}.gain"] - values["sensor_pull"]
            found[name] = self.ambient + values[f"{name}.zero"] + gain * rise
        black = self._radiance(state)
        ratio = values[self.named("emissivity")] / values[self.key("emissivity_setting")]
        miss = ratio * (black - self._mirrored) + self._mirrored - self._seen
        return found | {self.named(PYROMETER): self.shown.values + miss + self.pyrometer_error(values)}

    def draught(self, values: Mapping[str, float], onset: float) -> list[Array]:
        """How each channel would change if `h` doubled at `onset`, to first order."""
        block, time = self._state(values).block, np.linspace(0, self.air.swing.time[-1], 200)
        rear = np.interp(time, self.shown.time, self.rear_face(values) - self.ambient)
        colder = Series(time, -rear * (time > onset))  # it acts as colder air does
        sensors = zip(self.measured, [*self.known.thermocouples.values(), REAR], strict=True)
        return [self._rises.under(colder, name, depth, block) for name, depth in sensors]

    def guess(self) -> dict[str, float]:
        """The best of a few diffusivities, each with the conductivity that gives the measured rise."""
        reach, duration = self.specimen.thickness, max(series.time[-1] for series in self.inside.values())
        through, length, width = (
            Axis(size, 1.0, _TYPICAL_BIOT / reach)
            for size in (reach, self.specimen.length / 2, self.specimen.width / 2)
        )
        rise = np.concatenate([series.values for series in self.inside.values()]) - self.ambient
        sensors, trials = list(zip(self.inside, self.known.thermocouples.values(), strict=True)), []
        for alpha in np.geomspace(0.1, 100, 7) * reach**2 / duration:
            state = State(Block(through, (length, width), 1 / alpha))
            shape = np.concatenate([self._rises.at(name, depth, state) for name, depth in sensors])
            k = float(shape @ shape) / max(float(shape @ rise), 1e-9)
            trials.append((np.linalg.norm(shape / k - rise), k, alpha))
        _, k, alpha = min(trials)
        return {"k": k, "h": _TYPICAL_BIOT * k / reach, "specific_heat": k / alpha / self.specimen.density}

    def _rear(self, state: State) -> Array:
        return self._rises.at(self.named(PYROMETER), REAR, state)

    def _state(self, values: Mapping[str, float]) -> State:
        specimen, sorption = self.specimen, values[self.named("sorption")] / ACROSS_THE_GRAIN
        if self.direction:
            sides = [values[f"{name}_{d}"] for name in "kh" for d in DIRECTIONS if d != self.direction]
        else:
            sides = [values[key] for key in SIDES]
        length, width = (
            Axis(size / 2, k, h, values[self.named("sorption.sides")] * sorption * k)
            for size, k, h in zip((specimen.length, specimen.width), sides[:2], sides[2:], strict=True)
        )
        k, rho_cp = values[self.named("k")], values["specific_heat"] * specimen.density
        through = Axis(values[self.key("thickness")], k, values[self.named("h")], sorption * k)
        block = Block(through, (length, width), rho_cp, values[self.key("foil_capacity")] / 2)
        return State(block, values[self.named("unsettled")], values[self.named("convection.growth")])


def _channels_of(problem: EmissivityProblem, direction: str) -> Measurements:
    suffix, channels = qualified("", direction), problem.data.channels
    return Measurements(
        {name.removesuffix(suffix): channels[name] for name in channels if name.endswith(suffix)}
    )
