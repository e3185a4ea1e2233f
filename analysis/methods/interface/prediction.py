"""The frames that a map and the other unknowns lead one to expect, and how those unknowns change them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...inputs.measurements import Array
from .column import Column
from .krylov import from_modes
from .model import Field
from .readings import Readings
from .unknowns import IN_MODEL, Unknowns

_WIEN = 1400.0  # K; the second radiation constant over the middle of the band from 8 to 14 µm
_PARTS = 24
_NUDGE = 0.02  # in standard deviations


class Prediction:
    def __init__(self, readings: Readings, unknowns: Unknowns, field: Field) -> None:
        self.readings, self.unknowns, self.field = readings, unknowns, field
        self.ambient = unknowns.problem.known.ambient or float(readings.mean_temperature[0])
        self.conductance = 1 / field.usual_resistance

    @cached_property
    def column(self) -> Column:
        model, values = self.field.model, self.unknowns.values
        time = self.readings.sequence.time - values["lamp.delay"] - values["lamp.warm_up"]
        return Column.of(model.slabs, model.known, self.conductance, time)

    @cached_property
    def mean_rise(self) -> Array:
        return np.asarray(self.field.rise.mean(axis=(1, 2), keepdims=True))

    def radiant(self, rise: Array) -> Array:
        """What a gain on the radiance adds to a reading, by Wien's law."""
        kelvin = self.ambient + np.maximum(rise, 0)
        return np.asarray(-np.expm1(_WIEN * (1 / kelvin - 1 / self.ambient)) * kelvin**2 / _WIEN)

    @cached_property
    def glare(self) -> Array:
        """Of a radiance that follows the lamp, and would add 1 K to a cold face."""
        light = np.array(
            [self.unknowns.switching.light(each).mean() for each in self.readings.sequence.times]
        )
        warmth = 1 + np.maximum(self.mean_rise, 0) / self.ambient
        return np.asarray(light[:, None, None] * warmth**2 * np.exp(_WIEN / self.ambient * (1 / warmth - 1)))

    @cached_property
    def side_loss(self) -> Array:
        return self.field.model.side_loss(self.conductance)

    @cached_property
    def effects(self) -> dict[str, Array]:
        """What one unit of an unknown adds, indexed [slot, row, column], where it acts in proportion."""
        time = self.readings.sequence.time[:, None, None]
        return {name: effect[:, None, None] for name, effect in self.column.effects.items()} | {
            "known.side_h": from_modes(self.side_loss),
            "lamp.glare": self.glare,
            "camera.gain": self.radiant(self.field.rise),
            "camera.offset": np.ones_like(time),
            "camera.drift": time,
        }

    @cached_property
    def frames(self) -> Array:
        """Under an even lamp, and with pixels that are all alike."""
        added = (self.unknowns.values[name] * effect for name, effect in self.effects.items())
        return np.asarray(self.field.rise + sum(added, start=self.ambient))

    @cached_property
    def _parts(self) -> Array:
        return np.quantile(self.field.log_conductance, (np.arange(_PARTS) + 0.5) / _PARTS)

    @cached_property
    def _added_means(self) -> Array:
        nothing = np.zeros_like(self.mean_rise)
        return np.array(
            [std * self.effects.get(name, nothing).mean((1, 2)) for name, std in self.unknowns.free.items()]
        )

    def rough_means(self, move: Array, shift: float) -> Array:
        """Of the slots, up to a constant of each, once the unknowns and the map's level have moved.

        The map stands in as some uniform interfaces side by side.
        """
        model = self.unknowns.moved(move).model((1, 1))
        rises = model.uniform_rise(np.exp(self._parts + shift), np.zeros(1))
        return np.asarray(rises.mean(axis=1) + move @ self._added_means)

    def rough_slopes(self, move: Array, shift: float) -> Array:
        """Of `rough_means`, indexed [slot, cause]: by each departure, then by the level."""
        before, columns = self.rough_means(move, shift), list(self._added_means)
        for index, name in enumerate(self.unknowns.free):
            if name in IN_MODEL:
                columns[index] = (
                    self.rough_means(move + _NUDGE * np.eye(len(move))[index], shift) - before
                ) / _NUDGE
        return np.column_stack([*columns, (self.rough_means(move, shift + _NUDGE**2) - before) / _NUDGE**2])

    def changes(self) -> Iterator[tuple[int, Array]]:
        """Of the frames, by one standard deviation of each free unknown that scales a flaw's warmth."""
        unknowns, field = self.unknowns, self.field
        for index, (name, std) in enumerate(unknowns.free.items()):
            if name in IN_MODEL:
                model = unknowns.moved(_NUDGE * np.eye(len(unknowns.free))[index]).model(self.readings.cells)
                yield index, (field.under(model) - field.rise) / _NUDGE
            elif name == "camera.gain":
                yield index, std * self.effects[name]
