"""From the frames to the list of defects."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..measurements import Array
from ..method import Inversion, Progress, portion
from ..unusable import UnusableError
from .flaws import Finding, Fitter
from .footage import Footage, gather
from .lens import focus, smooth_rms
from .method import BrickProblem
from .minimize import MINIMIZERS
from .report import defects, report
from .scene import Scene
from .search import Search
from .settings import sought_flaw, sound_brick
from .survey import Survey, background_misfit, covariance_of
from .templates import make_templates


def invert(problem: BrickProblem, progress: Progress) -> Inversion:
    try:
        survey = _survey(problem, progress)
    except UnusableError as reason:
        return reason.inversion({"defect_count": "", "depth_reach": "m"}, ["defects"])
    return report(problem, survey)


def refine(problem: BrickProblem, start: Inversion) -> Inversion:
    """Follow a small change of the inputs by one step along the slopes of the earlier fit."""
    survey: Survey = start.details
    if survey.minimum is None:
        return start
    scene = _scene(problem, survey.fitter.scene.footage, survey.fitter.scene)
    fitter = replace(survey.fitter, scene=scene.sharpened().matched(survey.contrast, _free(problem)))
    sought = sought_flaw(problem.specimen, problem.known)
    kept = fitter.keys[:-1]
    findings = [
        fitter.confined(Finding(sought.changed({key: old[key] for key in kept}), old.gain))
        for old in survey.findings
    ]
    squares = fitter.problem(findings, survey.held)
    here = replace(survey.minimum, point=squares.start, residuals=squares.residuals(squares.start))
    findings = fitter.moved(findings, here.point + here.step(squares.lower, squares.upper))
    return replace(start, lists={"defects": defects(replace(survey, findings=findings))})


def _free(problem: BrickProblem) -> list[str]:
    return [key for key in ("initial", "exposed") if getattr(problem.known, key) is None]


def _ambient(problem: BrickProblem) -> float:
    if problem.known.ambient is not None:
        return problem.known.ambient
    if "ambient" in problem.data.channels and len(air := problem.data.channels["ambient"].good().values):
        return float(np.median(air))
    raise InputError('known.ambient: this key is missing; add it, such as ambient = "25 degC"')


def _scene(problem: BrickProblem, footage: Footage, earlier: Scene | None = None) -> Scene:
    """The stated inputs, with first guesses for those that are to be fitted."""
    known, brick = problem.known, sound_brick(problem.specimen, problem.known, _ambient(problem))
    initial, exposed = footage.hottest, footage.onset
    if earlier:
        brick = replace(brick, top_factor=earlier.brick.top_factor, side_factor=earlier.brick.side_factor)
        initial, exposed = earlier.initial, earlier.exposed
    return Scene(
        footage, brick, known.initial or initial, exposed if known.exposed is None else known.exposed
    )


def _survey(problem: BrickProblem, progress: Progress) -> Survey:
    sought = sought_flaw(problem.specimen, problem.known)
    across = 1 not in sought.axes
    footage = gather(problem.data.frames, 4 if across else 16, portion(progress, 0, 0.2))
    scene = _scene(problem, footage)
    _check_plausible(scene)
    scene = scene.matched(0.0, _free(problem)).sharpened()
    allowed = problem.options.model_error * footage.fall
    # Flaws are not yet allowed for, so only a gross misfit ends the work here.
    if reason := background_misfit(scene.anomaly, 5 * allowed):
        raise UnusableError(reason)
    keys = ["depth", "x", *([] if across else ["y"]), *([] if problem.known.defect_k else ["k"]), "gain"]
    fitter = Fitter(scene, focus(scene, across), tuple(keys), MINIMIZERS[problem.options.optimizer])
    search = Search(make_templates(scene, fitter.lens, sought), allowed / 10, _free(problem))
    progress(0.3)
    fitter, findings = search.run(fitter, portion(progress, 0.3, 0.8))
    progress(0.8)
    return _polish(search, fitter, sorted(findings, key=lambda finding: finding.flaw.x))


def _check_plausible(scene: Scene) -> None:
    footage, brick = scene.footage, scene.brick
    if not brick.ambient < footage.hottest < 2000 or scene.initial > 2 * footage.hottest:
        raise UnusableError(
            f"the face starts at {footage.hottest:.0f} K; check frame_unit, ambient and initial"
        )
    if scene.exposed >= footage.time[1]:
        raise UnusableError("the face cools before known.exposed; correct it, or remove it")
    if not 1e-4 < brick.diffusivity * scene.duration / brick.size[0] ** 2 < 1e4:
        raise UnusableError(
            "the frames' times do not suit the brick's thickness and diffusivity; check their units"
        )


def _polish(search: Search, fitter: Fitter, findings: list[Finding]) -> Survey:
    """Fit all the flaws together, on the coarse meshes and then as the fine ones correct them."""
    fitter = replace(fitter, scene=fitter.scene.sharpened()) if findings else fitter
    held = fitter.interaction(findings)
    if not findings:
        return Survey(fitter, [], held, held, None, np.empty((0, 0)), search.reach(fitter, held))
    findings, coarse = fitter.fit(findings, held)
    held = sum(map(fitter.mesh_error, findings), fitter.interaction(findings))
    squares = fitter.problem(findings, held)
    minimum = fitter.minimizer(squares)
    findings = fitter.moved(findings, minimum.point)
    contrast = sum(fitter.contrasts(findings), held)
    # The fine mesh leaves about half the error that it removes, and a search may stop short of the minimum.
    errors = [(minimum.point - coarse.point) / 2, minimum.step(squares.lower, squares.upper)]
    covariance = covariance_of(minimum, fitter.lens(held).shape) + sum(np.outer(e, e) for e in errors)
    covariance += np.diag(_least_stds(fitter, findings, contrast)) ** 2
    return Survey(fitter, findings, contrast, held, minimum, covariance, search.reach(fitter, contrast))


def _least_stds(fitter: Fitter, findings: list[Finding], contrast: Array) -> list[float]:
    """What the lens cannot show: a camera is aligned to a part of a cell, and no flaw is quite ideal.

    A cooling that the model misses shifts the depths by about five times the share that it misses.
    """
    scene = fitter.scene
    share = np.hypot(0.01, 5 * smooth_rms(scene.anomaly - contrast) / scene.footage.fall)
    y, x = (0.1 * np.diff(scene.centres(axis))[0] for axis in (1, 2))
    common = {"x": x, "y": y, "k": 0.03 * scene.brick.k, "gain": 0.0}
    return [common.get(key, share * f.flaw.centre[0]) for f in findings for key in fitter.keys]
