"""From the frames to the list of defects."""

from dataclasses import replace

import numpy as np

from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ...method import Inversion, Progress, portion
from .detection import Detection
from .estimates import defects, to_inversion
from .fit import Finding, Fitter
from .matched_filters import make_templates
from .minimize import MINIMIZERS
from .projection import make_projection, smooth_rms
from .quality import Details, background_misfit, covariance_of
from .readings import Readings, read_face
from .scene import Scene
from .settings import BrickProblem, sought_flaw, sound_brick


def invert(problem: BrickProblem, progress: Progress) -> Inversion:
    try:
        details = _find_defects(problem, progress)
    except UnusableError as reason:
        return reason.inversion({"defect_count": "", "depth_reach": "m"}, ["defects"])
    return to_inversion(problem, details)


def refine(problem: BrickProblem, start: Inversion) -> Inversion:
    """Follow a small change of the inputs by one step along the slopes of the earlier fit."""
    details: Details = start.details
    if details.minimum is None:
        return start
    scene = _scene(problem, details.fitter.scene.readings, details.fitter.scene)
    fitter = replace(details.fitter, scene=scene.sharpened().matched(details.contrast, _free(problem)))
    sought = sought_flaw(problem.specimen, problem.known)
    kept = fitter.keys[:-1]
    findings = [
        fitter.confined(Finding(sought.changed({key: old[key] for key in kept}), old.gain))
        for old in details.findings
    ]
    squares = fitter.problem(findings, details.held)
    here = replace(details.minimum, point=squares.start, residuals=squares.residuals(squares.start))
    findings = fitter.moved(findings, here.point + here.step(squares.lower, squares.upper))
    return replace(start, lists={"defects": defects(replace(details, findings=findings))})


def _free(problem: BrickProblem) -> list[str]:
    return [key for key in ("initial", "exposed") if getattr(problem.known, key) is None]


def _ambient(problem: BrickProblem) -> float:
    if problem.known.ambient is not None:
        return problem.known.ambient
    if "ambient" in problem.data.channels and len(air := problem.data.channels["ambient"].good().values):
        return float(np.median(air))
    raise InputError('known.ambient: this key is missing; add it, such as ambient = "25 degC"')


def _scene(problem: BrickProblem, readings: Readings, earlier: Scene | None = None) -> Scene:
    """The stated inputs, with first guesses for those that are to be fitted."""
    known, brick = problem.known, sound_brick(problem.specimen, problem.known, _ambient(problem))
    initial, exposed = readings.hottest, readings.onset
    if earlier:
        brick = replace(brick, top_factor=earlier.brick.top_factor, side_factor=earlier.brick.side_factor)
        initial, exposed = earlier.initial, earlier.exposed
    return Scene(
        readings, brick, known.initial or initial, exposed if known.exposed is None else known.exposed
    )


def _find_defects(problem: BrickProblem, progress: Progress) -> Details:
    sought = sought_flaw(problem.specimen, problem.known)
    across = 1 not in sought.axes
    readings = read_face(problem.data.frames, 4 if across else 16, portion(progress, 0, 0.2))
    scene = _scene(problem, readings)
    _check_plausible(scene)
    scene = scene.matched(0.0, _free(problem)).sharpened()
    allowed = problem.options.model_error * readings.fall
    # Flaws are not yet allowed for, so only a gross misfit ends the work here.
    if reason := background_misfit(scene.anomaly, 5 * allowed):
        raise UnusableError(reason)
    keys = ["depth", "x", *([] if across else ["y"]), *([] if problem.known.defect_k else ["k"]), "gain"]
    fitter = Fitter(scene, make_projection(scene, across), tuple(keys), MINIMIZERS[problem.options.optimizer])
    detection = Detection(make_templates(scene, fitter.projection, sought), allowed / 10, _free(problem))
    progress(0.3)
    fitter, findings = detection.run(fitter, portion(progress, 0.3, 0.8))
    progress(0.8)
    return _polish(detection, fitter, sorted(findings, key=lambda finding: finding.flaw.x))


def _check_plausible(scene: Scene) -> None:
    readings, brick = scene.readings, scene.brick
    if not brick.ambient < readings.hottest < 2000 or scene.initial > 2 * readings.hottest:
        raise UnusableError(
            f"the face starts at {readings.hottest:.0f} K; check frame_unit, ambient and initial"
        )
    if scene.exposed >= readings.time[1]:
        raise UnusableError("the face cools before known.exposed; correct it, or remove it")
    if not 1e-4 < brick.diffusivity * scene.duration / brick.size[0] ** 2 < 1e4:
        raise UnusableError(
            "the frames' times do not suit the brick's thickness and diffusivity; check their units"
        )


def _polish(detection: Detection, fitter: Fitter, findings: list[Finding]) -> Details:
    """Fit all the flaws together, on the coarse meshes and then as the fine ones correct them."""
    fitter = replace(fitter, scene=fitter.scene.sharpened()) if findings else fitter
    held = fitter.interaction(findings)
    if not findings:
        return Details(fitter, [], held, held, None, np.empty((0, 0)), detection.reach(fitter, held))
    findings, coarse = fitter.fit(findings, held)
    held = sum(map(fitter.mesh_error, findings), fitter.interaction(findings))
    squares = fitter.problem(findings, held)
    minimum = fitter.minimizer(squares)
    findings = fitter.moved(findings, minimum.point)
    contrast = sum(fitter.contrasts(findings), held)
    # The fine mesh leaves about half the error that it removes, and a search may stop short of the minimum.
    errors = [(minimum.point - coarse.point) / 2, minimum.step(squares.lower, squares.upper)]
    covariance = covariance_of(minimum, fitter.projection(held).shape) + sum(np.outer(e, e) for e in errors)
    covariance += np.diag(_least_stds(fitter, findings, contrast)) ** 2
    return Details(fitter, findings, contrast, held, minimum, covariance, detection.reach(fitter, contrast))


def _least_stds(fitter: Fitter, findings: list[Finding], contrast: Array) -> list[float]:
    """What the projection cannot show: a camera is aligned to a part of a cell, and no flaw is quite ideal.

    A cooling that the model misses shifts the depths by about five times the share that it misses.
    """
    scene = fitter.scene
    share = np.hypot(0.01, 5 * smooth_rms(scene.anomaly - contrast) / scene.readings.fall)
    y, x = (0.1 * np.diff(scene.centres(axis))[0] for axis in (1, 2))
    common = {"x": x, "y": y, "k": 0.03 * scene.brick.k, "gain": 0.0}
    return [common.get(key, share * f.flaw.centre[0]) for f in findings for key in fitter.keys]
