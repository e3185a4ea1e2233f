"""From a camera's digital levels to the temperature of a surface."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, model_validator

from ..inputs.errors import InputError
from ..inputs.measurements import Array, Image
from ..inputs.settings import Fraction, Length, Quantity, Settings, Temperature, TemperatureStep
from ..inputs.units import ZERO_CELSIUS

STEFAN_BOLTZMANN = 5.670374419e-8
_FIRST_RADIATION = 3.741771852e-16  # W·m²
_SECOND_RADIATION = 1.438776877e-2  # m·K
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_MAX_LEVEL = 2**16 - 1


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise InputError("the first value must be below the second")
    return pair


def _infrared(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] < 0.3e-6 or band[1] > 1e-3:
        raise InputError('a band lies between 0.3 and 1000 um; write it like ["8 um", "14 um"]')
    return band


Band: TypeAlias = Annotated[tuple[Length, Length], AfterValidator(_ascending), AfterValidator(_infrared)]
"""The shortest and the longest wavelength that a detector sees."""


def band_radiance(kelvin: ArrayLike, band: Band | None = None) -> Array:
    """What a black body radiates within `band`, in W/m². With no band this is σT⁴."""
    temperature = np.asarray(kelvin, dtype=float)
    if band is None:
        return np.asarray(STEFAN_BOLTZMANN * temperature**4)
    half = math.log(band[1] / band[0]) / 2
    total = np.zeros_like(temperature)
    for wavelength, weight in zip(band[0] * np.exp(half * (1 + _NODES)), _WEIGHTS, strict=True):
        exponent = np.minimum(_SECOND_RADIATION / (wavelength * temperature), 700)
        total += weight / wavelength**4 / np.expm1(exponent)
    return np.asarray(_FIRST_RADIATION * half * total)


def band_temperature(radiance: ArrayLike, band: Band | None = None) -> Array:
    """The inverse of `band_radiance`. NaN where the radiance is not positive."""
    given = np.asarray(radiance, dtype=float)
    positive = np.where(given > 0, given, np.nan)
    if band is None:
        return np.asarray((positive / STEFAN_BOLTZMANN) ** 0.25)
    logarithms, coldness = _radiance_table(tuple(band))
    return np.asarray(1 / np.interp(np.log(positive), logarithms, coldness, left=np.nan, right=np.nan))


@lru_cache(maxsize=8)
def _radiance_table(band: Band) -> tuple[Array, Array]:
    """Log radiance against 1/T, which is nearly straight and so interpolates to microkelvins."""
    kelvin = np.geomspace(80, 6000, 20_000)
    return np.log(band_radiance(kelvin, band)), 1 / kelvin


def air_transmission(
    distance: float,
    air: float,
    humidity: float,
    alpha: tuple[float, float] = (0.006569, 0.01262),
    beta: tuple[float, float] = (-0.002276, -0.00667),
    share: float = 1.9,
) -> float:
    """FLIR's model of `distance` metres of air at a relative `humidity` from 0 to 1."""
    celsius = air - ZERO_CELSIUS
    vapour = humidity * math.exp(1.5587 + celsius * (6.939e-2 + celsius * (-2.7816e-4 + celsius * 6.8455e-7)))
    first, second = (
        math.exp(-math.sqrt(distance / 2) * (a + b * math.sqrt(vapour)))
        for a, b in zip(alpha, beta, strict=True)
    )
    return (share * first + (1 - share) * second) ** 2


class Region(Settings):
    """A rectangle of pixels. `x` and `y` are its first column and row, counted from 0 at the top left."""

    x: int = Field(ge=0)
    y: int = Field(ge=0)
    width: int = Field(gt=0)
    height: int = Field(gt=0)

    def slices(self, shape: tuple[int, ...], key: str = "region") -> tuple[slice, slice]:
        """Its rows and columns in an image of `shape`."""
        bottom, right = self.y + self.height, self.x + self.width
        if bottom > shape[0] or right > shape[1]:
            raise InputError(
                f"{key}: it needs a frame of {right} × {bottom} pixels, but the frame has "
                f"{shape[1]} × {shape[0]}; move it or make it smaller"
            )
        return slice(self.y, bottom), slice(self.x, right)


class Planck(Settings):
    """A FLIR camera's factory constants. A black body gives the level r1 / (r2·(exp(b/T) − f)) − o."""

    r1: float = Field(gt=0)
    r2: float = Field(gt=0)
    b: float = Field(gt=0)
    f: float = 1.0
    o: float = 0.0

    def signal(self, kelvin: ArrayLike) -> Array:
        return np.asarray(self.r1 / (self.r2 * (np.exp(self.b / np.asarray(kelvin)) - self.f)) - self.o)

    def temperature(self, signal: ArrayLike) -> Array:
        return np.asarray(self.b / np.log(self.r1 / (self.r2 * (np.asarray(signal) + self.o)) + self.f))


class Calibration(Settings):
    """How levels become temperatures. It has one of `polynomial`, `scale` and `planck`."""

    name: str | None = Field(default=None, max_length=200)
    date: str | None = Field(default=None, max_length=40)
    polynomial: tuple[float, ...] | None = Field(default=None, min_length=2, max_length=9)
    """Coefficients of the temperature in °C against the level, the constant first. Needs `range`."""
    range: Annotated[tuple[Temperature, Temperature], AfterValidator(_ascending)] | None = None
    """The temperatures for which the calibration holds. A pixel outside them has no value."""
    scale: TemperatureStep | None = None
    """Of a radiometric camera: a black body's temperature is level × `scale` + `offset`."""
    offset: Annotated[float, Quantity("K")] = 0.0
    """In kelvin above absolute zero."""
    planck: Planck | None = None
    band: Band | None = None
    """The detector's wavelengths, such as ["8 um", "14 um"]. Without it, radiance is taken as σT⁴."""
    emissivity: Fraction = 1.0
    reflected: Temperature = ZERO_CELSIUS + 20
    """Of the surroundings that the surface mirrors."""
    transmission: Fraction = 1.0
    """Of the air between the surface and the camera."""
    air: Temperature = ZERO_CELSIUS + 20

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(kind is not None for kind in (self.polynomial, self.scale, self.planck)) != 1:
            raise InputError("give exactly one of polynomial, scale and planck")
        if self.polynomial and self.range is None:
            raise InputError('a polynomial needs its range, such as range = ["18 degC", "100 degC"]')
        if len(_curve(self, _MAX_LEVEL)[0]) < 2:
            raise InputError("no level gives a temperature within the range; check the numbers")
        return self

    def to_kelvin(self, pixels: NDArray[Any]) -> Image:
        """The surface's temperature at each level, whole or not. NaN outside the calibration."""
        if pixels.dtype in (np.uint8, np.uint16):
            return np.take(_table(self, int(np.iinfo(pixels.dtype).max)), pixels)
        table = _table(self, _MAX_LEVEL)
        kelvin = np.interp(pixels, np.arange(len(table)), table, left=np.nan, right=np.nan)
        return np.asarray(kelvin, dtype=np.float32)

    def to_levels(self, kelvin: ArrayLike, bits: int = 16) -> Array:
        """What a camera of so many bits shows, before rounding. It saturates at both ends."""
        levels, temperatures = _curve(self, 2**bits - 1)
        step = 1 if temperatures[0] < temperatures[-1] else -1
        return np.asarray(np.interp(np.asarray(kelvin, dtype=float), temperatures[::step], levels[::step]))

    def surface(self, levels: Array) -> Array:
        """The formula itself, whatever the range."""
        with np.errstate(all="ignore"):
            if self.planck:
                return self.planck.temperature(self._emitted(levels, self.planck.signal))
            if self.scale:
                shown = levels * self.scale + self.offset
            else:
                shown = np.polyval((self.polynomial or ())[::-1], levels) + ZERO_CELSIUS
            shown = np.where(shown > 0, shown, np.nan)
            if self.emissivity == self.transmission == 1:
                return shown
            radiance = partial(band_radiance, band=self.band)
            return band_temperature(self._emitted(radiance(shown), radiance), self.band)

    def _emitted(self, seen: Array, signal: Callable[[float], Array]) -> Array:
        """Take the air's glow and the reflection out of a signal, and scale it to a black body's."""
        leaving = (seen - (1 - self.transmission) * signal(self.air)) / self.transmission
        return (leaving - (1 - self.emissivity) * signal(self.reflected)) / self.emissivity

    def covers(self, kelvin: Array) -> NDArray[np.bool_]:
        low, high = self.range or (1.0, 6000.0)
        return (kelvin >= low) & (kelvin <= high)


@lru_cache(maxsize=16)
def _curve(calibration: Calibration, top: int) -> tuple[Array, Array]:
    """Levels and their temperatures, on the monotonic branch that was calibrated."""
    levels = np.arange(top + 1.0)
    kelvin = calibration.surface(levels)
    # Far from its data a polynomial turns round and passes through the range again, but steeply.
    with np.errstate(invalid="ignore"):
        direction = np.sign(np.diff(kelvin))
    branch = np.concatenate([[0], np.cumsum(direction[1:] != direction[:-1])])
    covered = calibration.covers(kelvin[:-1]) & (np.abs(direction) == 1)
    if not covered.any():
        return levels[:0], kelvin[:0]
    steps = np.flatnonzero(branch == np.bincount(branch[covered]).argmax())
    kept = slice(steps[0], steps[-1] + 2)
    return levels[kept], kelvin[kept]


@lru_cache(maxsize=16)
def _table(calibration: Calibration, top: int) -> Image:
    levels, kelvin = _curve(calibration, top)
    table = np.full(top + 1, np.nan, dtype=np.float32)
    table[levels.astype(int)] = np.where(calibration.covers(kelvin), kelvin, np.nan)
    table[[0, -1]] = np.nan  # a saturated pixel could be at any temperature
    return table
