"""One heated block: its readings, and what the model makes of them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...fitting.parameters import Parameter
from ...fitting.unusable import UnusableError
from ...imaging.radiometry import band_radiance
from ...inputs.errors import InputError
from ...inputs.measurements import Array, Measurements, Series
from ...method import Problem
from ..constant_heating import Heating, HeatingOptions, has_baseline, zero_of
from .model import Axis, Block, rises
from .settings import CONTACT, DIRECTIONS, PYROMETER, EmissivityKnown, Wood, for_direction, qualified

EmissivityProblem = Problem[Wood, EmissivityKnown, HeatingOptions]

_TYPICAL_BIOT = 2.0


class HeatedBlock:
    """`direction` is the one through the block's thickness, or empty where a run is fitted alone."""

    def __init__(self, problem: EmissivityProblem, direction: str) -> None:
        self.direction = direction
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
        times = [series.time for series in self.inside.values()]
        self._sensors = list(zip(known.thermocouples.values(), times, strict=True))
        self._resting = float(band_radiance(self.ambient, known.band))
        self._slope = float(band_radiance(self.ambient + 1, known.band)) - self._resting
        self._seen = self.setting * self.excess(self.shown.values)
        self._solve = lru_cache(maxsize=16)(self._temperatures)

    def named(self, name: str) -> str:
        return qualified(name, self.direction)

    @property
    def measured(self) -> dict[str, Series]:
        return self.inside | {self.named(PYROMETER): self.shown}

    def excess(self, kelvin: Array) -> Array:
        """A black body's radiance above the ambient's, scaled so that it is near the rise in kelvin."""
        return (band_radiance(kelvin, self.known.band) - self._resting) / self._slope

    def block(self, values: Mapping[str, float]) -> Block:
        specimen, known = self.specimen, self.known
        sides = [(known.k_length, known.h_length), (known.k_width, known.h_width)]
        if self.direction:
            sides = [(values[f"k_{d}"], values[f"h_{d}"]) for d in DIRECTIONS if d != self.direction]
        length, width = (
            Axis(size / 2, k or np.nan, h or np.nan)
            for size, (k, h) in zip((specimen.length, specimen.width), sides, strict=True)
        )
        through = Axis(specimen.thickness, values[self.named("k")], values[self.named("h")])
        return Block(through, (length, width), values["specific_heat"] * specimen.density)

    def rear_face(self, values: Mapping[str, float]) -> Array:
        """Its true temperature, at the pyrometer's times."""
        return self._solve(self.block(values))[1]

    def residuals(self, values: Mapping[str, float]) -> list[Array]:
        inside, _, excess = self._solve(self.block(values))
        parts = [model - series.values for model, series in zip(inside, self.inside.values(), strict=True)]
        parts.append((values[self.named("emissivity")] * excess - self._seen) / self.setting)
        return [
            part + values.get(f"{name}.zero", 0.0) for name, part in zip(self.measured, parts, strict=True)
        ]

    def zeros(self) -> list[Parameter]:
        """The rear face warms late, so the pyrometer shows its zero even where the log has no baseline."""
        resting = [name for name, series in self.inside.items() if has_baseline(series)]
        return [zero_of(name) for name in (*resting, self.named(PYROMETER))]

    def guess(self) -> dict[str, float]:
        """The best of a few diffusivities, each with the conductivity that gives the measured rise."""
        reach = self.specimen.thickness
        sides = [
            Axis(size / 2, 1.0, _TYPICAL_BIOT / reach) for size in (self.specimen.length, self.specimen.width)
        ]
        sensors = [(depth, time[:: 1 + len(time) // 50]) for depth, time in self._sensors]
        rise = (
            np.concatenate([s.values[:: 1 + len(s.time) // 50] for s in self.inside.values()]) - self.ambient
        )
        trials = []
        for alpha in np.geomspace(0.1, 100, 7) * reach**2 / max(time[-1] for _, time in self._sensors):
            block = Block(Axis(reach, 1.0, _TYPICAL_BIOT / reach), (sides[0], sides[1]), 1 / alpha)
            shape = np.concatenate(rises(block, self.flux, sensors))
            k = float(shape @ shape) / max(float(shape @ rise), 1e-9)
            trials.append((np.linalg.norm(shape / k - rise), k, alpha))
        _, k, alpha = min(trials)
        return {
            "emissivity": 0.9,
            "k": k,
            "h": _TYPICAL_BIOT * k / reach,
            "specific_heat": k / alpha / self.specimen.density,
        }

    def _temperatures(self, block: Block) -> tuple[list[Array], Array, Array]:
        sensors = [*self._sensors, (self.specimen.thickness, self.shown.time)]
        *inside, rear = (self.ambient + rise for rise in rises(block, self.flux, sensors))
        return inside, rear, self.excess(rear)


def _channels_of(problem: EmissivityProblem, direction: str) -> Measurements:
    suffix, channels = qualified("", direction), problem.data.channels
    return Measurements(
        {name.removesuffix(suffix): channels[name] for name in channels if name.endswith(suffix)}
    )
