"""The answer of a fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..inputs.measurements import Array
from ..method import Curve
from ..result import Contribution, Estimate, FitSummary, combined
from .parameters import Parameter


@dataclass(frozen=True)
class Fit:
    """The answer of `fit`. Arrays follow the order of the parameters; what was not found is NaN."""

    parameters: Sequence[Parameter]
    values: Array
    covariance: Array
    summary: FitSummary
    curves: list[Curve] = field(default_factory=list)
    sensitivities: Array | None = None
    """The derivative of each residual by each parameter."""
    weights: Array | None = None
    """One for each channel."""
    warnings: list[str] = field(default_factory=list)
    sources: Mapping[str, Array] = field(default_factory=dict)
    """The parts of the covariance, by their names in the budget."""
    held: Mapping[str, float] = field(default_factory=dict)

    def __getitem__(self, name: str) -> float:
        return self.named()[name]

    def named(self, values: Array | None = None) -> dict[str, float]:
        """The values by name, with those that were held."""
        numbers = (self.values if values is None else values).tolist()
        return {**self.held, **{p.name: number for p, number in zip(self.parameters, numbers, strict=True)}}

    def estimates(self) -> dict[str, Estimate]:
        return {
            p.name: self._estimate(value, slope, p.unit)
            for p, value, slope in zip(self.parameters, self.values, np.eye(len(self.values)), strict=True)
        }

    def derived(self, function: Callable[[Array], float], unit: str) -> Estimate:
        """A function of the values, with its standard error."""
        if not np.isfinite(self.values).all():
            return Estimate(value=None, std=None, unit=unit)
        steps = 1e-6 * np.array(
            [p.size(value) for p, value in zip(self.parameters, self.values, strict=True)]
        )
        changes = [function(self.values + step) - function(self.values - step) for step in np.diag(steps)]
        return self._estimate(function(self.values), np.array(changes) / (2 * steps), unit)

    def derived_by_name(self, function: Callable[[Mapping[str, float]], float], unit: str) -> Estimate:
        return self.derived(lambda values: function(self.named(values)), unit)

    def refused(self, reason: str) -> "Fit":
        """The same fit, not valid, for a reason that only the method can see."""
        return replace(self, summary=self.summary.model_copy(update={"valid": False, "reason": reason}))

    def _estimate(self, value: float, slope: Array, unit: str) -> Estimate:
        def std(covariance: Array) -> float:
            return float(np.sqrt(abs(slope @ covariance @ slope)))

        if len(self.sources) < 2 or not np.isfinite(self.covariance).all():
            return Estimate(value=value, std=std(self.covariance), unit=unit)
        priors = {p.prior.source for p in self.parameters if p.prior}
        lines = [
            Contribution(source=name, std=std(part), share=None, fitted=name in priors)
            for name, part in self.sources.items()
        ]
        return combined(value, unit, lines)


def unfitted(parameters: Sequence[Parameter], reason: str) -> Fit:
    """The answer for data that cannot be fitted at all."""
    size = len(parameters)
    summary = FitSummary(valid=False, reason=reason)
    return Fit(parameters, np.full(size, np.nan), np.full((size, size), np.nan), summary)
