"""What an inversion found, and how far it can be trusted."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...inputs.measurements import Array
from .detection import MOST_FLAWS, overlap
from .fit import Finding, Fitter
from .minimize import Minimum
from .projection import smooth_rms, trends

_BACKGROUND_ERROR = 10
"""How many times the allowed local error the smooth part of the misfit may be."""
_STREAK_WEIGHT = 0.25
_CONTRAST_ERROR = 0.2
"""The share of a flaw's own contrast that may be left unexplained beside it."""


@dataclass(frozen=True)
class Details:
    fitter: Fitter
    findings: list[Finding]
    contrast: Array
    """Of all the flaws together."""
    held: Array
    """The part of it that the last fit held."""
    minimum: Minimum | None
    """Of that fit. None for a sound brick."""
    covariance: Array
    reach: float

    @property
    def residuals(self) -> Array:
        return np.asarray(self.fitter.scene.anomaly - self.contrast)


def covariance_of(minimum: Minimum, shape: tuple[int, ...]) -> Array:
    """The parameters' covariance from white noise, widened to what the residuals hold beyond it.

    That is measured by sliding the residuals, of this `shape`, across the face, and seeing how far they
    would move the parameters from each place.
    """
    scale = np.linalg.norm(minimum.slopes, axis=1) + 1e-12
    unit = minimum.slopes / scale[:, None]
    white = np.linalg.inv(unit @ unit.T + 1e-12 * np.eye(len(unit))) / np.outer(scale, scale)
    size = int(np.prod(shape))
    influence = white @ minimum.slopes[:, :size]
    power = np.fft.fft2(minimum.residuals[:size].reshape(shape)).conj()
    slid = np.array(
        [np.mean(np.abs((np.fft.fft2(row.reshape(shape)) * power).sum(0)) ** 2) for row in influence]
    )
    beyond = np.maximum(slid / np.prod(shape[1:]) - np.sum(influence**2, axis=1), 0)
    widening = np.sqrt(1 + beyond / np.diag(white))
    return np.asarray(white * np.outer(widening, widening))


def background_misfit(residuals: Array, allowed: float) -> str | None:
    """Why no brick of this description fits, whatever its flaws."""
    rms = smooth_rms(residuals)
    if rms <= _BACKGROUND_ERROR * allowed:
        return None
    return (
        f"the model misses the cooling by {rms:.2g} K rms; check the specimen's sizes and properties, "
        "the region, and the soak, or raise fit.model_error"
    )


def why_not_valid(details: Details, allowed: float) -> str | None:
    """Why the fit is not valid, if the model may miss the face by `allowed` kelvin."""
    factor = details.fitter.scene.brick.top_factor
    if not 0.5 < factor < 2:
        return f"the face cools {factor:.2g} times as fast as the inputs say; check k, rho_cp and emissivity"
    if len(details.findings) > MOST_FLAWS:
        return f"there are more than {MOST_FLAWS} defects, or they are not of the stated shape and size"
    if overlap(details.findings) or any(not 0.7 < f.gain < 1.3 for f in details.findings):
        return "a contrast is not that of one defect of the stated shape and size; check them"
    if details.reach == 0:
        return "these frames could not show such a defect at any depth; use a hotter brick or a longer film"
    return background_misfit(details.residuals, allowed) or _unexplained(details, allowed)


def _unexplained(details: Details, allowed: float) -> str | None:
    """Look for a flaw of any shape, which the projection may be blind to, in what the fit has left."""
    scene = details.fitter.scene
    # A pattern that is there from the start is on the face, not under it.
    rest = details.residuals - scene.warmth * details.residuals[: 1 + len(scene.warmth) // 20].mean(axis=0)
    rest -= trends(scene, 1) @ rest @ trends(scene, 2)
    # The sides' steep edges leave streaks along the whole length, and a hole's open ends leave spots.
    rest -= (1 - _STREAK_WEIGHT) * rest @ trends(scene, 2, 2)
    if "y" not in details.fitter.keys:
        rest *= (details.fitter.projection.rows[0].T > 0).astype(float)
    blur = (
        len(rest) / 10,
        *(max(1.5, scene.brick.size[0] / 15 / np.diff(scene.centres(a))[0]) for a in (1, 2)),
    )
    smooth = ndimage.gaussian_filter(rest, blur)
    noise = np.std(rest[-1] - smooth[-1]) / np.sqrt(4 * np.pi * blur[1] * blur[2])
    beside = ndimage.gaussian_filter(np.abs(details.contrast).max(axis=0), blur[1:])
    excess = np.abs(smooth) - 5 * noise - _CONTRAST_ERROR * beside
    slot, row, column = np.unravel_index(excess.argmax(), excess.shape)
    if excess.max() <= allowed:
        return None
    return (
        f"{abs(smooth[slot, row, column]):.2g} K of contrast at x = {scene.centres(2)[column] * 1e3:.0f} mm, "
        f"y = {scene.centres(1)[row] * 1e3:.0f} mm is not explained; check the defects' shape and size, "
        "or raise fit.model_error"
    )
