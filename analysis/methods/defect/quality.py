"""How far an inversion can be trusted: what makes it not valid, and what is only worth a warning."""

import numpy as np
from scipy import ndimage

from ...inputs.measurements import Array
from .details import Details
from .detection import MOST_FLAWS, overlap
from .residual_search import strongest_leftover
from .scene import Scene
from .settings import Options
from .unevenness import AIR, CLAY, CONVECTION, EMISSIVITY, ORDINARY

MODEL_ERROR, _NOTABLE = 0.01, 0.002
"""The misfit of the face's mean that is gross, and that is worth a warning: rms, as shares of the rise."""
_UNEVEN = 5
"""How many times the misfit of its mean the face's own may be."""
_UNUSUAL, _GROSS = 3, 8
"""How many times an ordinary brick's unevenness is worth a warning, and is too much."""
_UNUSUAL_GAIN, _GROSS_GAIN = 0.2, 0.4
"""Likewise, the shares by which a contrast may differ in size from that of the stated flaw."""
_SYMPTOMS = {
    CLAY: "the clay seems to vary by {:.0%}; it may be coarse, or hold defects of another shape and size",
    CONVECTION: "the face's h seems to vary by {:.0%}; shield the brick from draughts",
    EMISSIVITY: "the face's emissivity seems to vary by {:.1%}; clean it, or paint it matt",
    AIR: "patches of the face waver by {:.2%} of the rise; stop draughts, and keep the camera still",
}


def gross_misfit(scene: Scene, residuals: Array, model_error: float) -> str | None:
    """Why no brick of this description fits, whatever its flaws."""
    rise, factor = scene.readings.hottest - scene.brick.ambient, scene.brick.top_factor
    allowed = model_error * rise
    if reason := _level_misfit(scene, residuals.mean(axis=(1, 2)), allowed):
        return f"{reason}; or raise fit.model_error"
    smooth = ndimage.uniform_filter(residuals, (1, 5, 5))
    if (rms := np.sqrt(np.mean(smooth**2))) > _UNEVEN * allowed:
        _, row, column = np.unravel_index(np.abs(smooth).argmax(), smooth.shape)
        y, x = scene.centres(1)[row] * 1e3, scene.centres(2)[column] * 1e3
        return (
            f"the model misses the face by {rms:.2g} K rms, most at x = {x:.0f} mm, y = {y:.0f} mm; "
            "check the specimen's sizes, the region and the soak, or raise fit.model_error"
        )
    if not 0.5 < factor < 2:
        return f"the face cools {factor:.2g} times as fast as the inputs say; check k, rho_cp and emissivity"
    return None


def why_not_valid(details: Details, options: Options) -> str | None:
    model_error = options.model_error or MODEL_ERROR
    if reason := gross_misfit(details.fitter.scene, details.residuals, model_error):
        return reason
    if len(details.findings) > MOST_FLAWS:
        return f"there are more than {MOST_FLAWS} defects, or they are not of the stated shape and size"
    if overlap(details.findings) or any(abs(f.gain - 1) > _GROSS_GAIN for f in details.findings):
        return "a contrast is not that of one defect of the stated shape and size; check them"
    if details.reach == 0:
        return "these frames could not show such a defect at any depth; use a hotter brick or a longer film"
    leniency = max(model_error / MODEL_ERROR, 1)
    if leftover := strongest_leftover(details.fitter, details.contrast, leniency):
        return (
            f"{leftover.kelvin:.2g} K of contrast near {leftover.place} is not explained; "
            "check the defects' shape and size, or raise fit.model_error"
        )
    return next(iter(_symptoms(details, _GROSS * leniency)), None)


def misfit_warnings(details: Details) -> list[str]:
    scene = details.fitter.scene
    level = _level_misfit(
        scene, details.level_misfit, _NOTABLE * (scene.readings.hottest - scene.brick.ambient)
    )
    sizes = [
        f"the contrast of defect {number} is {finding.gain:.2f} times that of the stated size; check the size"
        for number, finding in enumerate(details.findings, 1)
        if abs(finding.gain - 1) > _UNUSUAL_GAIN
    ]
    return [*filter(None, [level]), *sizes, *_symptoms(details, _UNUSUAL)]


def _level_misfit(scene: Scene, misfit: Array, allowed: float) -> str | None:
    if (rms := np.sqrt(np.mean(misfit**2))) <= allowed:
        return None
    time, steps = scene.readings.time - scene.exposed, np.abs(np.diff(misfit))
    shape = "bends unlike the model's; check for a draught, a short soak, or a wrong thickness, k or rho_cp"
    if steps[2:].max() > max(rms, 8 * np.median(steps)):
        shape = f"jumps at about {time[3 + steps[2:].argmax()]:.0f} s; the camera's range may have changed"
    return f"the face's mean is missed by {rms:.2g} K rms, and {shape}"


def _symptoms(details: Details, times: float) -> list[str]:
    """Of each unevenness that is so many times an ordinary brick's."""
    if details.fitter.scene.ideal:
        return []
    sizes = {cause: details.fitter.whitening.unevenness.rms(cause) for cause in _SYMPTOMS}
    return [_SYMPTOMS[cause].format(size) for cause, size in sizes.items() if size > times * ORDINARY[cause]]
