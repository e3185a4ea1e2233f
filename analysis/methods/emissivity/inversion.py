"""Thermal properties and emissivity, from one run or from three in three directions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...fitting.least_squares import Fit, Parameter, fit_model
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from ...method import Inversion
from ...result import Estimate
from ..constant_heating import LOGGED_POWER
from ..heating_errors import sensor_pull
from ..simpler_fits import fit_what_shows
from .heated_block import HeatedBlock
from .parameters import of_the_pyrometer, parameters, taken_as_exact
from .settings import PYROMETER, RESULTS, EmissivityProblem, directions_of, qualified

LINEAR_RISE = 5.0
"""The rear face's rise up to which its loss is proportional to it."""
_AGREEMENT = 0.02


@dataclass
class Details:
    runs: list[HeatedBlock]
    fit: Fit


def invert(problem: EmissivityProblem, start: Inversion | None) -> Inversion:
    directions = directions_of(problem.known)
    names = [qualified(name, d) for name in ("emissivity", "k", "h") for d in directions] + ["specific_heat"]
    try:
        runs = [HeatedBlock(problem, direction) for direction in directions]
    except UnusableError as error:
        return error.inversion({name: RESULTS[name] for name in names})
    # The paper's two steps as one, so that the emissivity's error holds the rear face's.
    found, estimates = fit_what_shows(
        lambda values: {name: kelvin for run in runs for name, kelvin in run.readings(values).items()},
        parameters(problem, runs),
        {name: series for run in runs for name, series in run.measured.items()},
        problem,
        start.details.fit if start and start.details else None,
        results=names,
        held={},
        guess=partial(_guess, runs),
        draught=lambda values, onset: np.concatenate(
            [part for run in runs for part in run.draught(values, onset)]
        ),
    )
    for run in runs:
        if reason := run.heating.unrest(run.inside):
            found = found.refused(reason)
    results, details = {name: estimates[name] for name in names}, Details(runs, found)
    inversion = Inversion(results, found.summary, found.curves, list(found.warnings), details=details)
    for run in runs if found.curves else ():
        if run.contact is not None:
            inversion.parameters[run.named("emissivity_contact")] = _by_contact(problem, run, run.contact)
        if found.summary.valid:
            inversion.warnings += _warnings(run, inversion)
    if found.summary.valid:
        heated = [series.between(0).values.mean() for run in runs for series in run.inside.values()]
        inversion.temperature = float(np.mean(heated))
    if any(not (run.known.flux or run.known.power) for run in runs):
        inversion.warnings.append(LOGGED_POWER)
    if problem.options.assume_ideal and (exact := taken_as_exact(runs)):
        inversion.warnings.append(f"std takes {', '.join(exact)} as exact")
    return inversion


def _guess(runs: list[HeatedBlock]) -> dict[str, float]:
    guesses = [(run, run.guess()) for run in runs]
    heat = float(np.median([own["specific_heat"] for _, own in guesses]))
    return {"specific_heat": heat, **{run.named(name): own[name] for run, own in guesses for name in "kh"}}


def _by_contact(problem: EmissivityProblem, run: HeatedBlock, contact: Series) -> Estimate:
    """The emissivity with the rear face's temperature measured, not computed."""
    if len(contact.time) < 4:
        return Estimate(value=None, std=None, unit="")
    name, shown = run.named(PYROMETER), run.shown.between(contact.time[0], contact.time[-1])
    black, seen, mirrored = (
        run.excess(contact.at(shown.time)),
        run.excess(shown.values),
        run.air.swing.at(shown.time),
    )

    def model(values: Mapping[str, float]) -> dict[str, Array]:
        ratio = values["emissivity"] / values[run.key("emissivity_setting")] / (1 - values["sensor_pull"])
        error = values[f"{name}.zero"] + values[f"{name}.drift"] * shown.time
        return {name: shown.values + ratio * (black - mirrored) + mirrored - seen + error}

    unknowns = [Parameter("emissivity", "", 0.9), sensor_pull(problem), *of_the_pyrometer(problem, run)]
    return fit_model(model, unknowns, {name: shown}, problem).estimates()["emissivity"]


def _warnings(run: HeatedBlock, inversion: Inversion) -> list[str]:
    name, warnings = run.named("emissivity"), []
    rise = float(run.rear_face(inversion.details.fit.named()).max()) - run.ambient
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
    if other and other.value and abs(other.value - value) > max(_AGREEMENT, 3 * std):
        warnings.append(f"{name} is {value:.3f}, but {other.value:.3f} by the contact method")
    return warnings
