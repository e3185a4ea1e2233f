"""The map's level and the other unknowns, from the face's mean temperature alone.

The contrast has no say in them. It would favour whatever lets a milder map explain it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ...inputs.measurements import Array
from .mean_noise import MeanNoise
from .model import Model
from .prediction import Prediction
from .readings import Readings

_SPREAD = 3.0  # of the log conductance, about that of the upper slab
_LEAST_WANDER = 1e-4  # of the rise; a real lamp and camera are no steadier
_MOST_TRIALS = 8


@dataclass(frozen=True)
class Level:
    noise: MeanNoise
    move: Array
    """The next step of the unknowns' departures."""
    shift: float
    """That of the log conductance."""
    fall: float
    """Of chi-square, by that step."""
    errors: Array
    """Of the departures and, last, the level: those that one std of each unknown leaves, [unknown, error]."""
    scatter: Array
    """The covariance of the errors that the noise leaves."""

    @classmethod
    def of(cls, prediction: Prediction, residuals: Array) -> "Level":
        """Given the `residuals` of the slots' means."""
        field, problem = prediction.field, prediction.unknowns.problem
        level = (field.log_conductance.mean() - np.log(problem.specimen.upper.conductance)) / _SPREAD
        departures = np.append(prediction.unknowns.departures, level)
        scales = np.append(np.ones(len(departures) - 1), _SPREAD)

        def means(step: Array) -> Array:
            return prediction.rough_means(step[:-1], _SPREAD * step[-1])

        def slopes(step: Array) -> Array:
            if not step.any():
                return effects
            return np.asarray(prediction.rough_slopes(step[:-1], _SPREAD * step[-1]) * scales)

        still = np.zeros_like(departures)
        effects: Array = prediction.rough_slopes(still[:-1], 0.0) * scales
        wanted = residuals + means(still)
        least = 0.0 if problem.options.assume_ideal else _LEAST_WANDER * float(prediction.mean_rise.max())
        total = residuals + effects @ departures
        noise = MeanNoise.of(prediction.readings, total, effects, problem.known.heater_off, least)
        found = optimize.least_squares(
            lambda step: np.append(noise.whitening @ (means(step) - wanted), departures + step),
            still,
            lambda step: np.vstack([noise.whitening @ slopes(step), np.eye(len(step))]),
            x_scale=1 / scales,
            ftol=1e-3,
            max_nfev=_MOST_TRIALS,
        )
        step, covariance = found.x, np.linalg.inv(found.jac.T @ found.jac)
        fall = float(np.sum((noise.whitening @ residuals) ** 2) + departures @ departures - 2 * found.cost)
        errors = covariance[:-1] * scales
        scatter = covariance * np.outer(scales, scales) - errors.T @ errors
        return cls(noise, step[:-1], _SPREAD * step[-1], fall, errors, scatter)


def first_level(model: Model, readings: Readings) -> float:
    """The log conductance of the uniform interface that suits the means, given a rough flux and start."""
    centre, measured = float(np.log(model.slabs.upper.conductance)), readings.mean_temperature
    time, noise = readings.sequence.time, 0.002 * np.ptp(measured) + readings.noise

    def cost(level: float) -> float:
        rise = model.uniform_rise(np.exp(level))
        errors = np.c_[0.05 * rise, 0.01 * time[-1] * np.gradient(rise, time) * (time > 0)]
        errors, misfit = errors - errors.mean(axis=0), measured - rise - np.mean(measured - rise)
        covariance = noise**2 * np.eye(len(time)) + errors @ errors.T
        return float(misfit @ np.linalg.solve(covariance, misfit)) + ((level - centre) / _SPREAD) ** 2

    best = min(centre + _SPREAD * np.linspace(-3, 3, 37), key=cost)
    return float(optimize.minimize_scalar(cost, bounds=(best - 0.5, best + 0.5), method="bounded").x)
