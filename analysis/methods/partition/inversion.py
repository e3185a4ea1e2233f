"""From the readings on two plates to the share of the flux that each receives."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...fitting.least_squares import Fit
from ...fitting.unusable import UnusableError, undetermined
from ...imaging.radiometry import Band
from ...inputs.errors import InputError
from ...inputs.measurements import Series
from ...method import Curve, Inversion, Problem
from ...result import Estimate, FitSummary
from ..constant_heating import LOGGED_POWER, Heating, has_baseline, rise_of
from .balance import Balance
from .camera import BlindCameraError, Scale, patch_levels, plate_temperature
from .readings import LEVELS, plate_mean, sensors_on
from .settings import RESULTS, PartitionKnown, PartitionOptions, Plates, require_identifiable

PartitionProblem = Problem[Plates, PartitionKnown, PartitionOptions]

_AGREEMENT = 0.02
"""The share of the rise within which two accounts of the front plate agree."""


@dataclass
class Details:
    heating: Heating
    balance: Balance
    """It holds every channel, fitted or not."""
    fit: Fit
    held: dict[str, float]
    patch: Series | None
    """The levels beside the reference thermocouple, on the log's time axis."""
    scale: Scale | None

    @property
    def values(self) -> dict[str, float]:
        return self.held | {p.name: self.fit[p.name] for p in self.fit.parameters}


def invert(problem: PartitionProblem, start: Inversion | None) -> Inversion:
    try:
        return _invert(problem, start.details if start else None)
    except UnusableError as error:
        return error.inversion(RESULTS)


def _invert(problem: PartitionProblem, start: Details | None) -> Inversion:
    known, options = problem.known, problem.options
    heating = Heating.find(known, options, problem.data)
    thermometers, warnings = _thermometers(problem, heating)
    ambient, flux = heating.ambient(thermometers), heating.power("known.power") / problem.specimen.area
    warnings += [LOGGED_POWER] if known.power is None else []
    measured, patch, scale = dict(thermometers), None, None
    if LEVELS in problem.data.channels and "front" in measured:
        try:
            patch = start.patch if start else _patch(problem)
            scale, measured["camera"] = _camera(heating, patch, measured["front"], ambient, known.band)
        except BlindCameraError as error:
            warnings.append(f"the camera is left out: {error}")
    balance = Balance(problem.specimen, known, options.model == "linear", ambient, flux, measured)
    given = {name: value for name in ("h", "rho_cp") if (value := getattr(known, name)) is not None}
    if start:
        fitted = _only(balance, *(curve.name for curve in start.fit.curves))
        held = start.held | given
        found = fitted.solve(held, start.fit, problem.leeway)
    else:
        found, held = _search(problem, balance, given, warnings)
    if reason := heating.unrest(thermometers):
        found = found.refused(reason)
    details = Details(heating, balance, found, held, patch, scale)
    estimates = found.estimates() | undetermined({name: RESULTS[name] for name in held if name not in given})
    parameters = {name: estimates[name] for name in RESULTS if name in estimates}
    if found.summary.valid:
        warnings += _warnings(details)
        if balance.linear and not start:
            parameters = _with_linearisation(parameters, details)
    return Inversion(parameters, found.summary, found.curves, warnings, details=details)


def _thermometers(problem: PartitionProblem, heating: Heating) -> tuple[dict[str, Series], list[str]]:
    plates = [plate for plate in ("back", "front") if sensors_on(plate, problem.data.channels)]
    if "back" not in plates:
        raise UnusableError("too few data: the back plate has no thermometer")
    if "front" not in plates:
        if problem.options.plates == "both":
            raise InputError('fit.plates: "both" needs a thermometer on the front plate; add data.front')
        require_identifiable(problem.known, "data.front")
    means = {plate: plate_mean(heating, plate) for plate in plates}
    warnings = [warning for _, found in means.values() for warning in found]
    return {plate: series for plate, (series, _) in means.items()}, warnings


def _patch(problem: PartitionProblem) -> Series | None:
    frames, region = problem.data.frames, problem.known.reference
    try:
        return patch_levels(frames, region) if frames and region else None
    except InputError:
        raise BlindCameraError("known.reference reaches beyond the plate's region") from None


def _camera(
    heating: Heating, patch: Series | None, front: Series, ambient: float, band: Band | None
) -> tuple[Scale, Series]:
    plate, patch = heating.series(LEVELS), patch and heating.cut(patch)
    scale = Scale.of(patch or plate, front, ambient, band)
    return scale, plate_temperature(scale, plate, patch)


def _only(balance: Balance, *channels: str) -> Balance:
    kept = {name: series for name, series in balance.measured.items() if name in channels}
    return replace(balance, measured=kept or balance.measured)


def _search(
    problem: PartitionProblem, balance: Balance, given: dict[str, float], warnings: list[str]
) -> tuple[Fit, dict[str, float]]:
    """The fit, and what it held fixed. It does without a camera or a `b` that the data do not bear."""
    if problem.options.plates == "back":
        balance = _only(balance, "back")
    found = balance.solve(given, None, problem.leeway)
    if not found.summary.valid and "camera" in balance.measured:
        contact = _only(balance, "back", "front")
        if (retry := contact.solve(given, None, problem.leeway)).summary.valid:
            warnings.append("the camera is left out: it disagrees with the thermometers; check known.band")
            balance, found = contact, retry
    rate = found.estimates()["b"]
    if rate.value is None or (rate.std is not None and rate.std < 0.3 * rate.value):
        return found, given
    held = given | {"d": 0.0, "b": rate.value}
    constant = balance.solve(held, None, problem.leeway)
    if constant.summary.valid and _as_good(constant.summary, found.summary):
        warnings.append("the share does not change measurably, so d and b are not determined")
        return constant, held
    warnings.append("b is poorly determined: the share changes too little, too fast or too slowly")
    return found, given


def _as_good(simple: FitSummary, full: FitSummary) -> bool:
    """Whether two more parameters gain no more than chance allows, once in a thousand."""
    lagged = max(full.autocorrelation or 0.0, 0.0)
    independent = full.points * (1 - lagged) / (1 + lagged)
    return (simple.rms or 0.0) ** 2 <= (full.rms or 0.0) ** 2 * (1 + 13.8 / independent)


def _with_linearisation(parameters: dict[str, Estimate], details: Details) -> dict[str, Estimate]:
    """Each `std` widened by how far the nonlinear model's answer lies from the linear one's."""
    fitted = _only(details.balance, *(curve.name for curve in details.fit.curves))
    exact = replace(fitted, linear=False).solve(details.held, details.fit, ())
    return {
        name: found.model_copy(update={"std": math.hypot(found.std, found.value - exact[name])})
        if found.value is not None and found.std is not None
        else found
        for name, found in parameters.items()
    }


def prediction(details: Details) -> Curve | None:
    """The front plate as foretold by a fit that has not seen it."""
    balance = details.balance
    if "front" not in balance.measured or len(details.fit.curves) != 1:
        return None
    name = "camera" if "camera" in balance.measured else "front"
    time, measured = balance.measured[name].time, balance.measured[name].values
    resting = measured[time < 0].mean() if has_baseline(balance.measured[name]) else balance.ambient
    return Curve(name, time, measured, resting + balance.rise(name, details.values, time))


def _warnings(details: Details) -> list[str]:
    balance, values, warnings = details.balance, details.values, []
    if (foretold := prediction(details)) is not None:
        miss = np.sqrt(np.mean((foretold.fitted - foretold.measured) ** 2))
        if miss > _AGREEMENT * rise_of(balance.measured["front"]):
            warnings.append(f"the front plate misses its prediction by {miss:.2g} K rms; check h and rho_cp")
    if abs(uneven := values.get("camera.gain", 1.0) - 1) > _AGREEMENT:
        warnings.append(f"the front plate is not uniform: its mean rise is {uneven:+.0%} off the reference's")
    return warnings
