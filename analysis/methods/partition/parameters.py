"""The unknowns of the fit: five results, and the rig's imperfections under their priors."""

from collections.abc import Mapping

from ...fitting.parameters import Parameter, Prior
from ...fitting.priors import nuisance
from ...inputs.measurements import Series
from ..heating_errors import Air, contact_zero, sensor_lag, sensor_pull
from .settings import PartitionProblem

_FOIL_CAPACITY = 450.0
_EXPONENT_IN_STILL_AIR = 0.18, 0.08
"""Laminar convection goes as the power ¼ of the rise. Conduction into the air and the leads does not grow."""
_IMBALANCE_LYING_FLAT = -0.22, 0.09
"""A face that looks down convects a half to two thirds as well as one that looks up."""


def parameters(
    problem: PartitionProblem, measured: Mapping[str, Series], air: Air, rate: Prior | None
) -> list[Parameter]:
    duration, orientation = measured["back"].time[-1], problem.known.orientation
    exponent = _EXPONENT_IN_STILL_AIR if orientation else (0.0, 0.2)
    imbalance = _IMBALANCE_LYING_FLAT if orientation == "horizontal" else (0.0, 0.012)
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
        nuisance(problem, "convection.imbalance", "", *imbalance, lower=-0.8, upper=0.8),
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
