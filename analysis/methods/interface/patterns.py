"""Patterns in the frames that are not the interface's. Each has a history of its own, which gives it away."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...inputs.measurements import Array
from .krylov import from_modes
from .prediction import Prediction
from .unknowns import Unknowns

LAMP, GAIN, BEND, GLARE, SIDES, OFFSET, SHUTTER = range(7)
SOURCES = {"known.flux_variation": LAMP, "known.emissivity_variation": GAIN, "lamp.glare": GLARE}
"""Those that have a line in the budget."""
_USUAL_LAMP, _USUAL_EMISSIVITY, _VIGNETTING = 0.03, 0.005, 0.005  # rms
_UNEVEN_GLARE, _UNEVEN_SHUTTER = 0.4, 0.2  # of the mean's
_BEND = 0.5  # how far a gain may act on the temperature, in place of the radiance
_FIXED_PATTERN = 0.005  # K
_GROWTHS = np.geomspace(1 / 512, 64, 31)
_PLAUSIBLE = 6.0  # in chi-square
_ABSENT = 0.1  # of what was expected


@dataclass(frozen=True)
class Patterns:
    """In cosine modes, indexed [pattern, ...mode]. The constant mode is left to the `Unknowns`."""

    expected: Array
    """The standard deviations that the keys and their defaults give."""
    growth: Array
    """By what factor the frames show each pattern to differ from that."""
    found: Array

    @classmethod
    def of(cls, unknowns: Unknowns, wavenumber: Array) -> "Patterns":
        problem = unknowns.problem
        known, real = problem.known, not problem.options.assume_ideal
        smooth = (1 + np.sum(np.indices(wavenumber.shape) ** 2, axis=0) / 4) ** -2.5
        smooth[0, 0] = 0
        smooth = np.sqrt(smooth / smooth.mean())
        # Paint may have any grain. This is about the most that a texture of unit rms can put into each mode.
        coarser = np.searchsorted(np.sort(wavenumber, axis=None), wavenumber)
        grainy = np.sqrt(1 + 0.3 * wavenumber.size / (3 + coarser)) * (wavenumber > 0)
        lamp = real * _USUAL_LAMP if known.flux_variation is None else known.flux_variation
        paint = real * _USUAL_EMISSIVITY if known.emissivity_variation is None else known.emissivity_variation
        gain = np.hypot(paint * grainy, real * _VIGNETTING * smooth)
        expected = np.array(
            [
                lamp * smooth,
                gain,
                _BEND * gain,
                _UNEVEN_GLARE * unknowns.free.get("lamp.glare", 0.0) * smooth,
                unknowns.free.get("known.side_h", 0.0) * (wavenumber > 0),
                _FIXED_PATTERN * np.hypot(wavenumber > 0, 3 * real * smooth),
                _UNEVEN_SHUTTER * smooth,
            ]
        )
        return cls(expected, np.ones(len(expected)), np.zeros_like(expected))

    @cached_property
    def sizes(self) -> Array:
        return self.expected * self.growth[:, None, None]

    @cached_property
    def gains(self) -> Array:
        """Of the cells, less 1."""
        return from_modes(self.found[GAIN])

    def least_growth(self, unknown: Array) -> Array:
        """That the marginal likelihood allows. The frames leave this share of each variance `unknown`."""
        growth = np.empty_like(self.growth)
        for index, left in enumerate(unknown):
            evidence = np.maximum(1 / left - 1, 0)
            pulls = self.found[index] / (self.sizes[index] + 1e-300) / left
            squares = (_GROWTHS / self.growth[index])[:, None, None] ** 2
            costs = np.sum(
                np.log1p(squares * evidence) - squares * pulls**2 / (1 + squares * evidence), axis=(1, 2)
            )
            growth[index] = _GROWTHS[costs <= costs.min() + _PLAUSIBLE].min()
        return growth

    def grown(self, unknown: Array) -> "Patterns":
        """Expecting more of a pattern that the frames show to be larger, unless they are `dismissed`."""
        if self.growth.min() < 1:
            return self
        return replace(self, growth=np.maximum(self.least_growth(unknown), 1))

    def dismissed(self, unknown: Array) -> "Patterns | None":
        """If neither the lamp nor the paint is seen to be uneven: expecting only what the frames demand."""
        growth = self.least_growth(unknown)
        if growth[[LAMP, GAIN]].max() > _ABSENT or not self.expected[[LAMP, GAIN]].any():
            return None
        growth[[BEND, GLARE, SHUTTER]], growth[SIDES] = _GROWTHS[0], 1
        return replace(self, growth=growth)

    def frames(self, histories: Array) -> Array:
        """What they add to the frames of a uniform interface."""
        return from_modes(np.einsum("atij,aij->tij", histories, self.found))

    def interplay(self, prediction: Prediction, histories: Array) -> Array:
        """The lamp scales a flaw's warmth too, and a gain scales all that its pixel sees."""
        rise, lit = prediction.field.rise, from_modes(histories[LAMP] * self.found[LAMP])
        on_flaws = from_modes(self.found[LAMP]) * (rise - histories[LAMP, :, :1, :1])
        camera = prediction.unknowns.values["camera.gain"]
        seen = (camera + self.gains) * prediction.radiant(rise + lit)
        return np.asarray(
            on_flaws + seen - camera * prediction.effects["camera.gain"] - self.gains * histories[GAIN]
        )


def histories_of(prediction: Prediction, shutter: Array) -> Array:
    """What one unit of each pattern adds, indexed [pattern, slot, ...mode]."""
    model = prediction.field.model
    lamp = model.uniform_rise(prediction.conductance, model.wavenumber)
    gain = prediction.radiant(prediction.mean_rise)
    others = prediction.mean_rise - gain, prediction.glare, prediction.side_loss, 1.0, shutter[:, None, None]
    return np.array(np.broadcast_arrays(lamp, gain, *others))
