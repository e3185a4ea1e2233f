"""From the readings on two plates to the share of the flux that each receives."""

from dataclasses import dataclass, replace

import numpy as np

from ...fitting.least_squares import Fit
from ...fitting.parameters import Prior
from ...fitting.shutter import without_sawtooth
from ...fitting.unusable import UnusableError, undetermined
from ...imaging.radiometry import Band
from ...inputs.errors import InputError
from ...inputs.measurements import Series
from ...method import Curve, Inversion
from ...result import Estimate
from ..constant_heating import LOGGED_POWER, Heating, has_baseline, rise_of
from ..heating_errors import Air
from ..simpler_fits import Found, as_good, at_value
from .balance import Balance, ChannelModel
from .camera import BlindCameraError, Scale, patch_levels, plate_temperature
from .parameters import lying_flat
from .readings import LEVELS, plate_mean, sensors_on
from .settings import RESULTS, PartitionProblem, require_identifiable

_CHANCE = 13.8
"""What two needless parameters take from χ² once in a thousand times."""
_PACE_SPREAD = 0.7
_ROOM_SPREAD = 0.35  # K rms
_AGREEMENT = 0.02
"""The share of the rise within which two accounts of the front plate agree."""


@dataclass
class Details:
    heating: Heating
    balance: Balance
    """It holds every channel, fitted or not."""
    fit: Fit
    held: dict[str, float]
    """Of the five results."""
    patch: Series | None
    """The levels beside the reference thermocouple, on the log's time axis."""
    scale: Scale | None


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
    air = Air.during(heating, thermometers.values(), _ROOM_SPREAD)
    balance = Balance(problem, options.model == "linear", ambient, air, flux, measured)
    given = {name: value for name in ("h", "rho_cp") if (value := getattr(known, name)) is not None}
    if start:
        fitted = _only(balance, *(curve.name for curve in start.fit.curves))
        held = start.held | given
        found, estimates = fitted.solve(held, start.fit, _rate_prior(start.fit))
    else:
        (found, estimates), held = _search(balance, given, warnings)
    if reason := heating.unrest(thermometers):
        found = found.refused(reason)
    details = Details(heating, balance, found, held, patch, scale)
    estimates |= undetermined({name: RESULTS[name] for name in held if name not in given})
    parameters = {name: estimates[name] for name in RESULTS if name in estimates}
    inversion = Inversion(parameters, found.summary, found.curves, warnings, details=details)
    if found.summary.valid:
        plates = [balance.plate(name, found.named()) for name in ("back", "front")]
        inversion.temperature = ambient + sum(plate.steady_rise for plate in plates) / 2
        warnings += [*found.warnings, *_warnings(details)]
        if balance.linear and not start:
            inversion.parameters = _with_linearisation(parameters, details)
        if known.orientation == "horizontal" and not options.assume_ideal:
            inversion.parameters |= {name: lying_flat(inversion.parameters[name], plates[0]) for name in "cd"}
    return inversion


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
    patch = patch and heating.cut(patch)
    scale = Scale.of(patch or heating.series(LEVELS), front, ambient, band)
    levels = heating.data.channels[LEVELS].between(heating.start, heating.off).shifted(heating.on)
    kelvin = plate_temperature(scale, levels, patch)
    return scale, heating.cut((kelvin if heating.ideal else without_sawtooth(kelvin)).shifted(-heating.on))


def _only(balance: Balance, *channels: str) -> Balance:
    kept = {name: series for name, series in balance.measured.items() if name in channels}
    return replace(balance, measured=kept or balance.measured)


def _search(balance: Balance, given: dict[str, float], warnings: list[str]) -> tuple[Found, dict[str, float]]:
    """The fit, and what it held fixed. It does without a camera or a `b` that the data do not bear."""
    if balance.problem.options.plates == "back":
        balance = _only(balance, "back")
    found = balance.solve(given, None)
    if not found.fit.summary.valid and "camera" in balance.measured:
        contact = _only(balance, "back", "front")
        if (retry := contact.solve(given, None)).fit.summary.valid:
            warnings.append("the camera is left out: it disagrees with the thermometers; check known.band")
            balance, found = contact, retry
    rate = found.estimates["b"]
    if rate.value is None or (rate.std is not None and rate.std < 0.3 * rate.value):
        return found, given
    # Left free, a slow b would put the final share anywhere. Joined plates settle it at their own pace.
    plate = balance.plate("back", found.fit.named())
    pace = (plate.h + plate.h_radiation(plate.steady_rise)) / plate.capacity
    if not balance.problem.options.assume_ideal:
        found = balance.solve(given, None, Prior(pace, _PACE_SPREAD, "b"))
    held = given | {"d": 0.0, "b": pace}
    constant = balance.solve(held, None)
    if not as_good(constant.fit, found.fit, _CHANCE):
        warnings.append("b is poorly determined: the share changes too little, too fast or too slowly")
        return found, given
    warnings.append("the share does not change measurably, so d and b are not determined")
    if not balance.problem.options.assume_ideal:
        for name in RESULTS.keys() - held:
            constant.estimates[name] = at_value(found.estimates[name], constant.fit[name], "d")
    return constant, held


def _rate_prior(found: Fit) -> Prior | None:
    return next((p.prior for p in found.parameters if p.name == "b"), None)


def _with_linearisation(parameters: dict[str, Estimate], details: Details) -> dict[str, Estimate]:
    """Each `std` is the nonlinear model's, widened by how far the linear one's answer lies from it."""
    fitted = _only(details.balance, *(curve.name for curve in details.fit.curves))
    exact = replace(fitted, linear=False).solve(details.held, None, _rate_prior(details.fit)).estimates
    return {
        name: found if found.value is None else at_value(exact[name], found.value, "fit.model")
        for name, found in parameters.items()
    }


def prediction(details: Details) -> Curve | None:
    """The front plate as foretold by a fit that has not seen it."""
    balance = details.balance
    if "front" not in balance.measured or len(details.fit.curves) != 1:
        return None
    name = "camera" if "camera" in balance.measured else "front"
    time, measured = balance.measured[name].time, balance.measured[name].values
    plain = {f"{name}.zero": 0.0, "camera.gain": 1.0, "camera.bend": 0.0, "camera.drift": 0.0}
    foretold = ChannelModel(balance, name).reading(details.fit.named() | plain)
    zero = np.mean((measured - foretold)[time < 0]) if has_baseline(balance.measured[name]) else 0.0
    return Curve(name, time, measured, foretold + zero)


def _warnings(details: Details) -> list[str]:
    balance, values, warnings = details.balance, details.fit.named(), []
    if (foretold := prediction(details)) is not None:
        miss = np.sqrt(np.mean((foretold.fitted - foretold.measured) ** 2))
        if miss > _AGREEMENT * rise_of(balance.measured["front"]):
            warnings.append(f"the front plate misses its prediction by {miss:.2g} K rms; check h and rho_cp")
    if abs(uneven := values.get("camera.gain", 1.0) - 1) > _AGREEMENT:
        warnings.append(f"the front plate is not uniform: its mean rise is {uneven:+.0%} off the reference's")
    return warnings
