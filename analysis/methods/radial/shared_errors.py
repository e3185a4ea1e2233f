"""Inputs whose errors go together, as those that one calibration found do."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...fitting.parameters import Parameter
from ...inputs.measurements import Array

_LEAST_SHARE = 0.01


def shares_of(names: Sequence[str], covariance: Array) -> dict[str, dict[str, float]]:
    """`known.shared_errors` for inputs of this covariance: the rows of its correlations' Cholesky factor."""
    stds = np.sqrt(np.diag(covariance))
    # Each keeps a little error of its own, which also leaves room for rounding.
    factor = np.linalg.cholesky(0.995 * covariance / np.outer(stds, stds) + 0.005 * np.eye(len(stds)))
    rows = {
        name: {
            names[j]: round(float(share), 4) for j, share in enumerate(row[:i]) if abs(share) > _LEAST_SHARE
        }
        for i, (name, row) in enumerate(zip(names, factor, strict=True))
    }
    return {name: row for name, row in rows.items() if row}


class SharedErrors:
    """Turns independently fitted inputs into ones whose errors go together, as `known.shared_errors` says."""

    def __init__(self, parameters: Sequence[Parameter], shares: Mapping[str, Mapping[str, float]]) -> None:
        self._priors = {p.name: (p.prior, p.log) for p in parameters if p.prior and p.prior.std}
        self._shares = {
            name: {other: share for other, share in row.items() if other in self._priors}
            for name, row in shares.items()
            if name in self._priors
        }

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        def error(name: str) -> float:
            prior, log = self._priors[name]
            return (math.log(values[name] / prior.mean) if log else values[name] - prior.mean) / prior.std

        joined = dict(values)
        for name, row in self._shares.items():
            own, (prior, log) = math.sqrt(1 - sum(share**2 for share in row.values())), self._priors[name]
            shift = prior.std * (
                own * error(name) + sum(share * error(other) for other, share in row.items())
            )
            joined[name] = prior.mean * math.exp(shift) if log else prior.mean + shift
        joined["inner_contact"] = max(joined["inner_contact"], 0.0)
        return joined
