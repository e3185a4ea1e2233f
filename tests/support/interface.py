"""Specimens for the interface method, filmed by the plant's solver on a finer mesh than the pixels."""

import math

import numpy as np

from thermorig.analysis.inputs.measurements import Frames, Measurements
from thermorig.analysis.method import Problem
from thermorig.analysis.methods.interface.flaws import summarise
from thermorig.analysis.methods.interface.settings import Known, Options, Slabs
from thermorig.simulators.plants.two_slabs import TwoSlabs

AMBIENT = 293.15
STEEL = {"thickness": 0.01, "k": 54, "rho_cp": 3.8e6}
STAINLESS = {"thickness": 0.01, "k": 14, "rho_cp": 4e6}


def slabs(length=0.1, width=0.1, upper=(), lower=()):
    return Slabs(id="s", length=length, width=width, upper=STEEL | dict(upper), lower=STAINLESS | dict(lower))


def known(**keys):
    return Known(**{"ambient": f"{AMBIENT} K", "flux": 1e5, "h": 10} | keys)


def blisters(sound, *flaws):
    """A gap that widens by `depth` at (x, y). Lengths are fractions of the specimen's sides."""

    def conductance(x, y):
        bumps = (
            depth * np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * size**2)) for a, b, size, depth in flaws
        )
        return sound / (1 + sum(bumps, 0 * x))

    return conductance


def disc(sound, inside, a, b, radius):
    return lambda x, y: np.where(np.hypot(x - a, y - b) < radius, inside, sound)


def film(specimen, inputs, conductance, pixels, time, refine=2, layers=16, lamp=lambda x, y: 1):
    """The true map on the pixels, and the frames without noise."""
    rows, columns = (refine * n for n in pixels)
    x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    fine, flux = conductance(x, y), inputs.flux * lamp(x, y)
    losses = {"side_h": inputs.side_h or 0, "bottom_h": inputs.bottom_h or 0}
    solver = TwoSlabs(specimen, fine.astype(float), inputs.h, layers, **losses)
    longest = max(specimen.upper.diffusion_time / 20, time[-1] / 400)

    def binned(image):
        return image.reshape(pixels[0], refine, pixels[1], refine).mean(axis=(1, 3))

    frames, now = [], 0.0
    for end in time:
        count = math.ceil(max(end - now, 0) / longest)
        for _ in range(count):
            solver.step((end - now) / count, flux * (now < (inputs.heater_off or np.inf)))
        now = max(end, now)
        frames.append(inputs.ambient + binned(solver.rise[..., 0]))
    return binned(fine), np.array(frames)


def problem(specimen, inputs, time, frames, noise=0.1, seed=1, **options):
    noisy = frames + noise * np.random.default_rng(seed).standard_normal(frames.shape)
    data = Measurements(frames=Frames.of(np.asarray(time, float), noisy.astype(np.float32)))
    return Problem(specimen, inputs, Options(**options), data)


def relative_error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def assert_honest(found, posed, truth, error=0.03):
    assert found.fit.valid, found.fit.reason
    assert relative_error(found.maps["conductance"], truth) < error
    for name, value in summarise(posed, np.log(truth), []).whole.items():
        assert abs(found.parameters[name].value - value) <= 3 * found.parameters[name].std, name


def _two_flaws(sound):
    return blisters(sound, (0.3, 0.35, 0.07, 2), (0.7, 0.68, 0.055, 1))


def _waves(x, y):
    return 2000 * np.exp(0.3 * np.sin(7 * x + 1) * np.cos(5 * y) + 0.2 * np.sin(13 * y + 4 * x))


TWO_FLAWS = _two_flaws(2587)
SECONDS = np.arange(41.0)
_THIN = slabs(0.15, 0.08, {"thickness": 0.002}, {"thickness": 0.005})
_THICK = slabs(0.2, 0.2, {"thickness": 0.03}, {"thickness": 0.02})
_ALUMINIUM = slabs(0.12, 0.09, {"thickness": 0.008, "k": 200, "rho_cp": 2.4e6}, {"k": 54})
SPECIMENS = {
    "sound": (slabs(), known(), blisters(2587), (24, 24), SECONDS),
    "thin and oblong": (_THIN, known(flux=4e4), TWO_FLAWS, (23, 41), SECONDS / 2),
    "thick": (_THICK, known(flux=3e4), _two_flaws(1000), (24, 24), SECONDS * 8),
    "aluminium": (_ALUMINIUM, known(), _two_flaws(8000), (27, 36), SECONDS / 2),
    "poor contact": (slabs(), known(), _two_flaws(500), (32, 32), SECONDS),
    "good contact": (slabs(), known(), _two_flaws(13000), (32, 32), SECONDS),
    "wavy": (slabs(), known(), _waves, (32, 32), SECONDS),
    "10 s of light": (slabs(), known(heater_off=10), TWO_FLAWS, (32, 32), np.arange(-5, 41.0)),
    "sharp disc": (slabs(), known(), disc(3000, 600, 0.4, 0.5, 0.18), (32, 32), SECONDS),
    "sharp void": (slabs(), known(), disc(3000, 20, 0.4, 0.5, 0.18), (32, 32), SECONDS),
}
"""The arguments of `film`."""
