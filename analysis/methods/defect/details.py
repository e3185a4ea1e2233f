"""The last fit of all the flaws together, and the budget of each of their values."""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.measurements import Array
from .detection import Detection
from .fit import Finding, Fitter
from .minimize import Minimum
from .unevenness import CAMERA, CLAY

_SHAPE = "defect shape"
_PRIOR_SOURCES = {"gain": _SHAPE, "k": "known.defect_k"}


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
    variances: dict[str, Array]
    """By source, of each fitted value."""
    reach: float

    @property
    def residuals(self) -> Array:
        return np.asarray(self.fitter.scene.anomaly - self.contrast)

    @property
    def level_misfit(self) -> Array:
        """Of the face's mean in each slot, which no unevenness explains."""
        return np.asarray(self.residuals.mean(axis=(1, 2)))


def polish(detection: Detection, fitter: Fitter, findings: list[Finding]) -> Details:
    """Fit the flaws on the coarse meshes, and then as the fine ones correct them."""
    fitter = replace(fitter, scene=fitter.scene.sharpened()) if findings else fitter
    held = fitter.interaction(findings)
    if not findings:
        return Details(fitter, [], held, held, None, {}, detection.reach(fitter))
    findings, coarse = fitter.fit(findings, held)
    held = sum(map(fitter.mesh_error, findings), fitter.interaction(findings))
    # A strong flaw's error on the coarse mesh has passed for unevenness.
    left = fitter.scene.anomaly - sum(fitter.contrasts(findings), held)
    fitter = replace(fitter, whitening=fitter.whitening.learned(left))
    squares = fitter.problem(findings, held)
    minimum = fitter.minimizer(squares)
    findings = fitter.moved(findings, minimum.point)
    contrast = sum(fitter.contrasts(findings), held)
    details = Details(fitter, findings, contrast, held, minimum, {}, detection.reach(fitter))
    # The fine mesh leaves about half the error that it removes, and a search may stop short of the minimum.
    numerical = (minimum.point - coarse.point) ** 2 / 4 + minimum.step(squares.lower, squares.upper) ** 2
    variances = _of_the_fit(fitter, minimum)
    for source, variance in [("model", numerical), *_unseen(details).items()]:
        variances[source] = variances.get(source, 0) + variance
    return replace(details, variances=variances)


def _of_the_fit(fitter: Fitter, minimum: Minimum) -> dict[str, Array]:
    """What the sound brick's errors and the priors give, and what the residuals hold beyond them."""
    whitening, count = fitter.whitening, len(minimum.point)
    scale = np.linalg.norm(minimum.slopes, axis=1, keepdims=True) + 1e-12
    unit = minimum.slopes / scale
    influence = np.linalg.solve(unit @ unit.T + 1e-12 * np.eye(count), unit) / scale
    of_modes, of_priors = np.split(influence, [whitening.freedom], axis=1)
    of_modes = of_modes.reshape(count, *whitening.patterns.shape[:-1])
    variances = whitening.variances(of_modes)
    # Modes err independently, so their pulls on a value show how far they may have moved it together.
    pulls = np.sum(of_modes * minimum.residuals[: whitening.freedom].reshape(of_modes.shape[1:]), axis=3)
    variances["misfit"] = np.maximum(np.sum(pulls**2, axis=(1, 2)) - sum(variances.values()), 0)
    by_prior = np.sum(of_priors.reshape(count, -1, len(fitter.priors)) ** 2, axis=1)
    return variances | {_PRIOR_SOURCES[key]: v for key, v in zip(fitter.priors, by_prior.T, strict=True)}


def _unseen(details: Details) -> dict[str, Array]:
    """What leaves no trace in the residuals of the fit."""
    fitter, scene = details.fitter, details.fitter.scene

    def variances(depth_share: Array | float = 0.0, **stds: Array | float) -> Array:
        """The arguments hold one value for all flaws, or one for each."""
        stds["depth"] = depth_share * np.array([finding.flaw.centre[0] for finding in details.findings])
        by_key = [np.broadcast_to(stds.get(key, 0.0), len(details.findings)) for key in fitter.keys]
        return np.asarray(np.square(np.transpose(by_key)).ravel())

    excess = np.array([finding.gain - 1 for finding in details.findings])
    empty = np.array([finding.flaw.k < 0.02 * scene.brick.k for finding in details.findings])
    skew = 0 if scene.ideal else 0.002 * max(scene.brick.size[1:])
    y, x = np.hypot(0.1 * np.array(fitter.whitening.modes.spacing), skew)
    return {
        # No flaw is quite ideal, and no view quite square.
        "model": variances(0.01, k=0.03 * scene.brick.k),
        # A flaw that is not quite as stated has its top elsewhere, and its k makes up for some of that.
        _SHAPE: variances(0.15 * excess, k=0.7 * excess * scene.brick.k),
        # Near zero the contrast bends so sharply with k that its slope says nothing of the way back.
        _PRIOR_SOURCES["k"]: variances(k=empty * fitter.priors.get("k", (0, 0))[0] / 2),
        CAMERA: variances(x=x, y=y),
        # A depth goes with the root of the diffusivity above it, in which some unevenness averages out.
        CLAY: variances(fitter.whitening.unevenness.rms(CLAY) / 4),
        # A cooling that the model misses shifts the depths by about five times the share that it misses.
        "misfit": variances(5 * float(np.std(details.level_misfit)) / scene.readings.fall),
    }
