"""First-order lags, stepped exactly over uneven times."""

import numpy as np

from ..inputs.measurements import Array


def ramped_lags(time: Array, signals: Array, rates: Array) -> Array:
    """y' = rate · (signal − y) from y = 0, for each row and its rate. A signal is linear between samples."""
    exponents = np.maximum(np.outer(rates, np.diff(time)), 1e-300)
    gained = -np.expm1(-exponents)
    return _recur(gained, gained * signals[..., :-1] + (1 - gained / exponents) * np.diff(signals))


def held_lag(time: Array, signal: Array, rate: float, at: Array) -> Array:
    """The same lag, read at the times `at`, of a signal that is held between samples and zero before them."""
    gained = -np.expm1(-rate * np.diff(time))[None]
    states = _recur(gained, gained * signal[:-1])[0]
    last = np.maximum(np.searchsorted(time, at, side="right") - 1, 0)
    since = np.maximum(at - time[last], 0)
    return np.asarray(states[last] - (signal[last] - states[last]) * np.expm1(-rate * since))


def _recur(gained: Array, added: Array) -> Array:
    """y[n + 1] = (1 − gained[n]) · y[n] + added[n] in each row: a bidiagonal system, which LAPACK solves."""
    from scipy.linalg.lapack import dtbtrs

    rows, steps = added.shape
    band, right = np.zeros((rows, steps + 1, 2)), np.zeros((rows, steps + 1))
    band[:, :-1, 1], right[:, 1:] = gained - 1, added
    states, _ = dtbtrs(band.reshape(-1, 2).T, right.reshape(-1, 1), uplo="L", diag="U", overwrite_b=True)
    return np.asarray(states).reshape(rows, steps + 1)
