"""The unknowns of a fit, the coordinates in which they are sought, and whether the data determine them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..inputs.measurements import Array

_STEP = 1e-6
_SINGULAR = 1e-5
_AT_BOUND = 1e-4
_HOPELESS = 0.35
"""A standard error of this share of a positive value, or of the range allowed, leaves nothing known."""


@dataclass(frozen=True)
class Prior:
    """What is known of a parameter before the fit. With a `std` of zero it is held."""

    mean: float
    std: float
    """Of a parameter that is sought by factors, this is relative."""
    source: str
    """Its name in the budget."""


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False
    """It is positive, and is sought by factors."""
    essential: bool = True
    """If not, the fit stays valid when this parameter rests on a bound or is not determined."""
    prior: Prior | None = None

    def size(self, value: float) -> float:
        """The scale of a change that matters, near `value`."""
        if self.log:
            return value
        return self.prior.std if self.prior else max(abs(value), min(self.upper - self.lower, 1.0))


class Coordinates:
    """Parameters as numbers of order one, which are one at the start."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters
        self._log = np.array([p.log for p in parameters])
        self._origin = np.array([min(max(p.start, p.lower), p.upper) for p in parameters])
        self._size = np.array([p.size(origin) for p, origin in zip(parameters, self._origin, strict=True)])
        self.bounds = self._point([p.lower for p in parameters]), self._point([p.upper for p in parameters])
        margin = np.minimum(1e-3, (self.bounds[1] - self.bounds[0]) / 4)
        self.start: Array = np.clip(
            np.ones(len(parameters)), self.bounds[0] + margin, self.bounds[1] - margin
        )
        self.priors = {index: p.prior for index, p in enumerate(parameters) if p.prior}
        """By the index of their parameters."""
        self._expected = self._point([p.prior.mean if p.prior else p.start for p in parameters])
        spreads = [prior.std / (1 if self._log[i] else self._size[i]) for i, prior in self.priors.items()]
        self.prior_jacobian: Array = np.eye(len(parameters))[list(self.priors)] / np.array(spreads)[:, None]

    def departures(self, point: Array) -> Array:
        """From each prior's mean, in its standard deviations."""
        return self.prior_jacobian @ np.nan_to_num(point - self._expected)

    def _point(self, values: Sequence[float]) -> Array:
        with np.errstate(all="ignore"):
            factors = np.log(np.maximum(values, 0) / self._origin)
        return np.asarray(1 + np.where(self._log, factors, (values - self._origin) / self._size))

    def values(self, point: Array) -> Array:
        factors = np.exp(np.where(self._log, point - 1, 0))
        return np.asarray(
            np.where(self._log, self._origin * factors, self._origin + self._size * (point - 1))
        )

    def slopes(self, point: Array) -> Array:
        """The derivative of each value by its coordinate."""
        return np.where(self._log, self.values(point), self._size)

    def differences(self, function: Callable[[Array], Array], point: Array) -> Array:
        """The Jacobian of `function`, by steps that stay within the bounds."""
        here = function(point)
        steps = np.where(point + _STEP > self.bounds[1], -_STEP, _STEP)
        changes = np.column_stack([function(point + step) - here for step in np.diag(steps)])
        return np.asarray(changes / steps)

    def influence(self, jacobian: Array) -> tuple[Array, str | None]:
        """How each residual moves each coordinate, and the reason if the problem is singular."""
        norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
        left, strengths, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        seen = strengths > _SINGULAR * strengths[0]
        lost = np.linalg.norm(right[~seen], axis=0) > 0.05
        influence = (left[:, seen] / strengths[seen]) @ right[seen] / norms
        tangled = [p for p, unseen in zip(self.parameters, lost, strict=True) if unseen]
        if not any(p.essential for p in tangled):
            return influence, None
        names = ", ".join(p.name for p in tangled)
        return (
            influence,
            f"the fit is singular: the data cannot {'separate' if tangled[1:] else 'show'} {names}",
        )

    def skew(self, stds: Array) -> Array:
        """What widens each error, so that ±2 std spans the longer side of a factor's interval."""
        reach = np.clip(2 * stds, 1e-9, 2 * _HOPELESS)
        return np.where(self._log, np.expm1(reach) / reach, 1.0)

    def near_bound(self, point: Array, within: float = 0.05) -> list[bool]:
        return list(np.minimum(point - self.bounds[0], self.bounds[1] - point) < within)

    def on_bound(self, point: Array) -> str | None:
        resting = self.near_bound(point, _AT_BOUND)
        for p, value, rests in zip(self.parameters, self.values(point), resting, strict=True):
            if p.essential and rests:
                return f"{p.name} rests on its bound of {value:.3g} {p.unit}".rstrip()
        return None

    def imprecise(self, point: Array, sources: Mapping[str, Array]) -> str | None:
        """`sources` are the parts of the coordinates' covariance."""
        stds = np.sqrt(sum(map(np.diag, sources.values()))) * self.slopes(point)
        for index, (p, value, std) in enumerate(zip(self.parameters, self.values(point), stds, strict=True)):
            if p.essential and not std <= _HOPELESS * (value if p.log else p.upper - p.lower):
                reason = f"the data do not determine {p.name}: {value:.3g} ± {std:.2g} {p.unit}".rstrip()
                _, largest = max((part[index, index], name) for name, part in sources.items())
                is_key = largest.startswith(("known.", "specimen."))
                return f"{reason}; state {largest}, or state it more closely" if is_key else reason
        return None
