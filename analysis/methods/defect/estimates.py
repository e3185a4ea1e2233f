"""What was found, in the form that every method answers in."""

import numpy as np

from ...method import Curve, Inversion
from ...result import Contribution, Estimate, FitSummary, combined
from .brick import Flaw
from .details import Details
from .quality import misfit_warnings, why_not_valid
from .scene import Scene
from .settings import BrickProblem, sought_flaw

_UNITS = {"x": "m", "y": "m", "depth": "m", "k": "W/m/K"}


def to_inversion(problem: BrickProblem, details: Details) -> Inversion:
    scene, residuals = details.fitter.scene, details.residuals
    reason = why_not_valid(details, problem.options)
    parameters = {
        "defect_count": Estimate(value=len(details.findings), std=0, unit=""),
        "depth_reach": Estimate(value=details.reach, std=0.1 * details.reach, unit="m"),
    }
    seen = details.fitter.whitening(residuals)
    summary = FitSummary(
        valid=reason is None,
        reason=reason,
        rms=np.sqrt(np.mean(residuals**2)),
        r2=1 - np.mean(residuals**2) / np.var(scene.readings.values),
        points=residuals.size,
        autocorrelation=np.sum(seen[..., 1:] * seen[..., :-1]) / np.sum(seen**2),
    )
    # What matters is the clay between the face and the flaws.
    middle = np.mean([finding.flaw.centre[0] for finding in details.findings] or [details.reach])
    return Inversion(
        parameters,
        summary,
        _curves(details),
        _warnings(problem, details) + ([] if reason else misfit_warnings(details)),
        {"defects": defects(details)},
        details=details,
        temperature=details.fitter.whitening.modes.column.temperature(float(middle)),
    )


def defects(details: Details) -> list[dict[str, Estimate]]:
    """A cylinder's `y`, and a stated `k`, are not fitted, and so not listed."""
    keys = details.fitter.keys

    def estimate(number: int, key: str) -> Estimate:
        stds = {
            source: np.sqrt(v[number * len(keys) + keys.index(key)])
            for source, v in details.variances.items()
        }
        lines = [Contribution(source=source, std=std, share=None) for source, std in stds.items() if std]
        return combined(details.findings[number][key], _UNITS[key], lines)

    return [{key: estimate(n, key) for key in _UNITS if key in keys} for n in range(len(details.findings))]


def cells_over(scene: Scene, flaw: Flaw) -> tuple[slice, slice, int]:
    """Indexes every slot of the cells above a flaw: for a cylinder, of the middle third of the width."""
    row, column = (int(np.abs(scene.centres(axis) - flaw.centre[axis]).argmin()) for axis in (1, 2))
    spread = 0 if 1 in flaw.axes else len(scene.centres(1)) // 6
    return slice(None), slice(row - spread, row + spread + 1), column


def _curves(details: Details) -> list[Curve]:
    scene = details.fitter.scene
    time, measured = scene.readings.time - scene.exposed, scene.readings.values
    fitted = scene.sound + details.contrast
    curves = [Curve("whole face", time, measured.mean(axis=(1, 2)), fitted.mean(axis=(1, 2)))]
    for number, finding in enumerate(details.findings, 1):
        cells = cells_over(scene, finding.flaw)
        curves.append(Curve(f"over defect {number}", time, measured[cells].mean(1), fitted[cells].mean(1)))
    return curves


def _warnings(problem: BrickProblem, details: Details) -> list[str]:
    scene, sought = details.fitter.scene, sought_flaw(problem.specimen, problem.known)
    warnings = []
    if details.reach < 0.94 * (scene.brick.size[0] - sought.size[0]):
        warnings.append(
            f"a {sought.shape} of this size deeper than {details.reach * 1e3:.3g} mm could be missed, "
            "first near the edges; a hotter brick or a longer film sees deeper"
        )
    if not 0.85 < scene.brick.top_factor < 1.15:
        warnings.append(
            f"the face loses {scene.brick.top_factor:.2f} times the heat that the inputs say; "
            "if the cause is a wrong k or rho_cp, the depths are wrong too"
        )
    if scene.readings.blind > 0.03:
        warnings.append(f"{scene.readings.blind:.0%} of the pixels are dead; a defect could hide under them")
    for number, defect in enumerate(defects(details), 1):
        if (defect["depth"].std or 0) > 0.1 * (defect["depth"].value or 0):
            warnings.append(
                f"the depth of defect {number} is poorly determined; state known.defect_k if you can"
            )
    return warnings
