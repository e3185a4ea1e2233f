"""From the frames to the list of defects."""

from dataclasses import replace

import numpy as np

from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError
from ...method import Inversion, Progress, portion
from ...result import Assumed
from .brick import Flaw
from .details import Details, polish
from .detection import Detection
from .estimates import defects, to_inversion
from .fit import GAIN_STD, Finding, Fitter
from .matched_filters import flaw_templates
from .minimize import MINIMIZERS
from .modes import Modes
from .quality import MODEL_ERROR, gross_misfit
from .readings import Readings, read_face
from .scene import Scene
from .settings import BrickProblem, sought_flaw, sound_brick
from .whitening import Whitening

_FILLING = 0.1
"""The conductivity that crumbs or a bridge of clay may give a hole, as a share of the brick's."""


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
    exposed = exposed if known.exposed is None else known.exposed
    return Scene(readings, brick, known.initial or initial, exposed, problem.options.assume_ideal)


def _find_defects(problem: BrickProblem, progress: Progress) -> Details:
    sought = sought_flaw(problem.specimen, problem.known)
    across = 1 not in sought.axes
    readings = read_face(problem.data.frames, 4 if across else 16, portion(progress, 0, 0.2))
    scene = _scene(problem, readings)
    _check_plausible(scene)
    scene = scene.matched(0.0, _free(problem)).sharpened()
    # Flaws are not yet allowed for, so a strict limit has to wait.
    if reason := gross_misfit(scene, scene.anomaly, max(problem.options.model_error or 0, MODEL_ERROR)):
        raise UnusableError(reason)
    modes = Modes(scene, across)
    whitening = Whitening.ordinary(modes).learned(scene.anomaly)
    keys = ("depth", "x", *([] if across else ["y"]), *([] if problem.known.defect_k else ["k"]), "gain")
    priors = {"gain": (1.0, GAIN_STD)}
    if "k" in keys and not scene.ideal:
        k, std = priors["k"] = _empty_hole(modes, sought)
        problem.assumed.setdefault("known.defect_k", Assumed(value=k, std=std, unit="W/m/K"))
        sought = replace(sought, k=k)
    fitter = Fitter(scene, whitening, keys, MINIMIZERS[problem.options.optimizer], priors)
    detection = Detection(flaw_templates(modes, sought), _free(problem))
    progress(0.3)
    fitter, findings = detection.run(fitter, portion(progress, 0.3, 0.8))
    progress(0.8)
    return polish(detection, fitter, sorted(findings, key=lambda finding: finding.flaw.x))


def _empty_hole(modes: Modes, sought: Flaw) -> tuple[float, float]:
    """The likeliest conductivity of a flaw, and its standard deviation."""
    brick = modes.scene.brick
    radiative = sought.radiative_k(brick.emissivity, modes.column.temperature(sought.centre[0]))
    return min(sought.k + radiative, brick.k / 2), float(np.hypot(radiative / 2, _FILLING * brick.k))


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
