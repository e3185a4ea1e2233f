"""The unknowns of the fit: five results, and the rig's imperfections under their priors."""

from collections.abc import Mapping

from ...fitting.parameters import Parameter, Prior
from ...fitting.priors import nuisance
from ...inputs.measurements import Series
from ...result import Contribution, Estimate, combined
from ..heating_errors import Air, contact_zero, sensor_lag, sensor_pull
from .model import Plate
from .settings import PartitionProblem

_FOIL_CAPACITY = 450.0
_EXPONENT_IN_STILL_AIR = 0.18, 0.08
"""Laminar convection goes as the power ¼ of the rise. Conduction into the air and the leads does not grow."""
_IMBALANCE_LYING_FLAT, _ITS_ERROR = -0.25, 0.1
"""A face that looks down convects about half as well as one that looks up. The rims lose alike."""


def parameters(
    problem: PartitionProblem, measured: Mapping[str, Series], air: Air, rate: Prior | None
) -> list[Parameter]:
    duration, orientation = measured["back"].time[-1], problem.known.orientation
    exponent = _EXPONENT_IN_STILL_AIR if orientation else (0.0, 0.2)
    imbalance = _IMBALANCE_LYING_FLAT if orientation == "horizontal" else 0.0
    found = [
        Parameter("c", "", 0.5, 0.0, 1.0),
        Parameter("d", "", 0.0, -1.0, 1.0),
        Parameter(
            "b", "1/s", 1 / duration, 0.05 / duration, 1000 / duration, log=True, essential=False, prior=rate
        ),
        Parameter("h", "W/m^2/K", 10.0, 0.01, 1e4, log=True),
        Parameter("rho_cp", "J/m^3/K", 2e6, 1e3, 1e9, log=True),
        nuisance(problem, "known.foil_capacity", "J/m^2/K", 0.0, _FOIL_CAPACITY),
        nuisance(problem, "convection.exponent", "", *exponent, lower=-0.5, upper=1.0),
        nuisance(problem, "convection.imbalance", "", imbalance, 0.012),
        nuisance(problem, "joints", "W/m^2/K", 350.0, 0.8, log=True),  # the two in series
        nuisance(problem, "joints.imbalance", "", 0.0, 0.25),
        nuisance(
            problem, "walls", "", 0.3, 0.3 * air.measured
        ),  # the share of the air's swing that they follow
        air.unsettled(problem, "unsettled", follows=0.5),
        *air.unseen(problem),
        sensor_lag(problem),
        sensor_pull(problem),
        *(contact_zero(problem, name, series) for name, series in measured.items()),
    ]
    if "camera" in measured:
        # The camera has its scale from the front thermocouple, so it must not vote on it again.
        found.append(Parameter("camera.gain", "", 1.0, log=True, essential=False))
        # Its response is never quite that of the stated band, which would pass into d and b.
        found.append(Parameter("camera.bend", "", 0.0, essential=False))
        found.append(nuisance(problem, "camera.drift", "K/s", 0.0, 0.1 / 3600))
    return found


def lying_flat(share: Estimate, back: Plate) -> Estimate:
    """`c` or `d`, widened for the guess at how much less the lower plate convects.

    The readings do not show it. If it were fitted, it would follow the model's own small errors.
    """
    if share.value is None or not share.budget:
        return share
    moved = _ITS_ERROR * back.h / (1 + _IMBALANCE_LYING_FLAT) * back.steady_rise / back.flux
    guess = Contribution(source="known.orientation", std=moved, share=None)
    return combined(share.value, share.unit, [*share.budget, guess])
