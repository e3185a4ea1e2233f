"""Temperatures from a camera's levels, through a reference thermocouple (the paper's Eq. 8)."""

from dataclasses import dataclass

import numpy as np

from ...imaging.radiometry import Band, Region, band_radiance, band_temperature
from ...inputs.measurements import Array, Frames, Series
from ..constant_heating import has_baseline

_LEAST_CORRELATION = 0.99
_AVERAGED_FRAMES = 20


class BlindCameraError(Exception):
    """The levels cannot be turned into temperatures."""


@dataclass(frozen=True)
class Scale:
    """At the reference, a level is `dark` plus `gain` times the radiance above the ambient's."""

    dark: float
    gain: float
    ambient: float
    band: Band | None

    @classmethod
    def of(cls, levels: Series, reference: Series, ambient: float, band: Band | None) -> "Scale":
        """Eq. 8 takes the gain anew at each instant, which is 0/0 at first. This is that of the whole run."""
        levels = levels.between(reference.time[0], reference.time[-1])
        if len(levels.time) < _AVERAGED_FRAMES or np.ptp(levels.values) == 0:
            raise BlindCameraError("it has too few readings that differ")
        kelvin = reference.at(levels.time)
        radiance = band_radiance(kelvin, band) - band_radiance(ambient, band)
        if abs(np.corrcoef(radiance, levels.values)[0, 1]) < _LEAST_CORRELATION:
            raise BlindCameraError("its levels do not follow the reference; turn its automatic gain off")
        gain, dark = np.polyfit(radiance, levels.values, 1)
        return cls(dark, gain, ambient, band)

    def kelvin(self, levels: Array, dark: Array | float) -> Array:
        """`dark` is these pixels' level at the ambient, and measures their view factor and emissivity."""
        with np.errstate(all="ignore"):
            radiance = (levels - dark) / self.gain * (self.dark / dark)
        return band_temperature(band_radiance(self.ambient, self.band) + radiance, self.band)


def patch_levels(frames: Frames, patch: Region) -> Series:
    pixels = patch.slices(frames.shape)
    return (
        Frames(frames.time, (patch.height, patch.width), lambda index: frames.read(index)[pixels])
        .mean()
        .good()
    )


def plate_temperature(scale: Scale, plate: Series, patch: Series | None) -> Series:
    """The plate's mean, with its gaps. `patch` holds any levels of the pixels beside the reference."""
    dark = scale.dark
    if patch is not None:
        seen = plate.good()
        resting = seen.time < 0 if has_baseline(seen) else slice(1)
        dark += float(np.mean((seen.values - patch.at(seen.time))[resting]))
    return Series(plate.time, scale.kelvin(plate.values, dark))


def final_map(scale: Scale, frames: Frames) -> Array:
    """Each pixel's temperature at the end of the heating. Time counts from switch-on."""
    resting = max(1, int(np.count_nonzero(frames.time < 0)))
    first = range(max(0, resting - _AVERAGED_FRAMES), resting)
    last = range(len(frames) - min(_AVERAGED_FRAMES, 1 + len(frames) // 50), len(frames))
    dark, lit = (
        np.mean([frames.read(index) for index in part], axis=0, dtype=float) for part in (first, last)
    )
    return np.where(lit == dark, np.nan, scale.kelvin(lit, dark))
