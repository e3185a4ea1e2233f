"""Thermal properties and emissivity, from one run or from three in three directions."""

from dataclasses import dataclass

import numpy as np

from ...fitting.least_squares import Fit, Parameter, fit
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from ...method import Inversion
from ...result import Estimate
from ..constant_heating import LOGGED_POWER, zero_of
from .heated_block import EmissivityProblem, HeatedBlock
from .settings import PYROMETER, RESULTS, directions_of, qualified

LINEAR_RISE = 5.0
"""The rear face's rise up to which its loss is proportional to it."""
_AGREEMENT = 0.02
_BOUNDS = {"emissivity": (1e-3, 3.0), "k": (1e-3, 1e3), "h": (0.01, 1e4), "specific_heat": (10.0, 1e6)}


@dataclass
class Details:
    runs: list[HeatedBlock]
    fit: Fit

    @property
    def values(self) -> dict[str, float]:
        return {p.name: self.fit[p.name] for p in self.fit.parameters}


def invert(problem: EmissivityProblem, start: Inversion | None) -> Inversion:
    directions = directions_of(problem.known)
    names = [qualified(name, d) for name in ("emissivity", "k", "h") for d in directions] + ["specific_heat"]
    try:
        runs = [HeatedBlock(problem, direction) for direction in directions]
    except UnusableError as error:
        return error.inversion({name: RESULTS[name] for name in names})
    found = _fit(problem, runs, start.details.fit if start and start.details else None)
    for run in runs:
        if reason := run.heating.unrest(run.inside):
            found = found.refused(reason)
    estimates, details = found.estimates(), Details(runs, found)
    inversion = Inversion(
        {name: estimates[name] for name in names}, found.summary, found.curves, details=details
    )
    for run in runs if found.curves else ():
        if run.contact is not None:
            inversion.parameters[run.named("emissivity_contact")] = _by_contact(run, run.contact)
        if found.summary.valid:
            inversion.warnings += _warnings(run, inversion)
    if any(not (run.known.flux or run.known.power) for run in runs):
        inversion.warnings.append(LOGGED_POWER)
    return inversion


def _fit(problem: EmissivityProblem, runs: list[HeatedBlock], start: Fit | None) -> Fit:
    """The paper's two steps as one, so that the emissivity's error holds the rear face's."""
    guesses = [dict.fromkeys(_BOUNDS, 1.0) if start else run.guess() for run in runs]
    parameters = [
        Parameter(run.named(name), RESULTS[name], guess[name], *_BOUNDS[name], log=True)
        for name in ("emissivity", "k", "h")
        for run, guess in zip(runs, guesses, strict=True)
    ]
    heat = float(np.median([guess["specific_heat"] for guess in guesses]))
    parameters.append(Parameter("specific_heat", "J/kg/K", heat, *_BOUNDS["specific_heat"], log=True))
    parameters += [zero for run in runs for zero in run.zeros()]
    names = [p.name for p in parameters]
    if start is not None and [p.name for p in start.parameters] != names:
        return _fit(problem, runs, None)

    def residuals(numbers: Array) -> Array:
        values = dict(zip(names, numbers, strict=True))
        return np.concatenate([part for run in runs for part in run.residuals(values)])

    measured = {name: series for run in runs for name, series in run.measured.items()}
    return fit(
        residuals,
        parameters,
        measured,
        start=start,
        disturbances=problem.leeway,
        model_error=problem.options.model_error or 0.002,
    )


def _by_contact(run: HeatedBlock, contact: Series) -> Estimate:
    """The emissivity with the rear face's temperature measured, not computed."""
    if len(contact.time) < 4:
        return Estimate(value=None, std=None, unit="")
    shown = run.shown.between(contact.time[0], contact.time[-1])
    black = run.excess(contact.at(shown.time)) / run.setting
    seen = run.excess(shown.values)
    parameters = [Parameter("emissivity", "", 0.9), zero_of(PYROMETER)]
    found = fit(lambda values: values[0] * black + values[1] - seen, parameters, {PYROMETER: shown})
    return found.estimates()["emissivity"]


def _warnings(run: HeatedBlock, inversion: Inversion) -> list[str]:
    name, warnings = run.named("emissivity"), []
    rise = float(run.rear_face(inversion.details.values).max()) - run.ambient
    if rise > LINEAR_RISE:
        face = f"{run.direction} block's rear face" if run.direction else "rear face"
        warnings.append(
            f"the {face} rose by {rise:.1f} K, and its linear boundary condition holds up to "
            f"{LINEAR_RISE:g} K; use less flux"
        )
    value, std = inversion.parameters[name].value or 0.0, inversion.parameters[name].std or 0.0
    if value - 3 * std > 1:
        warnings.append(f"{name} is above 1; check the pyrometer's setting and the thermocouples' positions")
    other = inversion.parameters.get(run.named("emissivity_contact"))
    if other and other.value and abs(other.value - value) > _AGREEMENT + 3 * np.hypot(std, other.std or 0.0):
        warnings.append(f"{name} is {value:.3f}, but {other.value:.3f} by the contact method")
    return warnings
