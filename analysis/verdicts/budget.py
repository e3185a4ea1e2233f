"""The uncertainty of the inputs, propagated into every result as the GUM (JCGM 100:2008, 5.1) does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..inputs.dotted_keys import numbers, with_number
from ..inputs.errors import InputError
from ..inputs.measurements import Array
from ..inputs.settings import Uncertain
from ..method import AnyMethod, Inversion, Problem, Progress, portion
from ..result import Contribution, Estimate, combined, flatten

_NOTICEABLE = 0.02
"""A change of the residuals below this share of their size cannot sway the noise estimate."""


@dataclass(frozen=True)
class _Effect:
    """What one standard deviation of an input changes."""

    results: dict[str, float]
    residuals: Array | None


def invert_with_budget(method: AnyMethod, problem: Problem[Any, Any, Any], progress: Progress) -> Inversion:
    """The inversion, with each `std` the combined uncertainty and each `budget` filled."""
    inputs = numbers(_tables(problem))
    uncertain = {key: number for key, number in inputs if isinstance(number, Uncertain) and number.std > 0}
    first = 0.5 if uncertain else 1.0
    inversion = method.invert(problem, None, portion(progress, 0, first))
    effects = {}
    fitted = {
        line.source for e in flatten(inversion.parameters, inversion.lists).values() for line in e.budget
    }
    uncertain = {key: number for key, number in uncertain.items() if key not in fitted}
    if _values(inversion):
        for done, (key, number) in enumerate(uncertain.items(), 1):
            effects[key] = _effect(method, problem, inversion, key, number)
            progress(first + 0.4 * done / len(uncertain))
    least = _NOTICEABLE * np.linalg.norm(_residuals(inversion))
    patterns = [effect.residuals for effect in effects.values() if effect.residuals is not None]
    if leeway := [pattern for pattern in patterns if np.linalg.norm(pattern) > least]:
        inversion = method.invert(replace(problem, leeway=leeway), None, portion(progress, 0.9, 1))
    return _combined(inversion, effects)


def _tables(problem: Problem[Any, Any, Any]) -> dict[str, object]:
    return {"specimen": problem.specimen, "known": problem.known}


def _effect(
    method: AnyMethod, problem: Problem[Any, Any, Any], base: Inversion, key: str, number: Uncertain
) -> _Effect:
    """By inverting again on either side. The lower step never takes an input through zero."""
    low = max(number - number.std, number / 2) if number >= 0 else number - number.std
    high = number + number.std

    def at(value: float) -> Inversion:
        if value == number:
            return base
        return method.invert(replace(problem, **with_number(_tables(problem), key, value)), base)

    try:
        below, above = at(low), at(high)
    except InputError:
        return _Effect({}, None)
    scale = number.std / (high - low)
    lower, upper = _values(below), _values(above)
    results = {name: scale * (upper[name] - lower[name]) for name in lower.keys() & upper.keys()}
    before, after = _residuals(below), _residuals(above)
    comparable = len(before) == len(after) and np.isfinite(after - before).all()
    return _Effect(results, scale * (after - before) if comparable else None)


def _values(inversion: Inversion) -> dict[str, float]:
    estimates = flatten(inversion.parameters, inversion.lists)
    return {name: estimate.value for name, estimate in estimates.items() if estimate.value is not None}


def _residuals(inversion: Inversion) -> Array:
    return np.concatenate([np.empty(0), *(curve.fitted - curve.measured for curve in inversion.curves)])


def _combined(inversion: Inversion, effects: Mapping[str, _Effect]) -> Inversion:
    warnings = list(inversion.warnings)

    def combine(name: str, estimate: Estimate) -> Estimate:
        if estimate.value is None or estimate.std is None:
            return estimate
        for key in (key for key, effect in effects.items() if name not in effect.results):
            warnings.append(f"the fit fails within one std of {key}, so the uncertainty is not known")
            return Estimate(value=estimate.value, std=None, unit=estimate.unit)
        own = estimate.budget or [Contribution(source="fit", std=estimate.std, share=None)]
        inputs = [
            Contribution(source=key, std=abs(e.results[name]), share=None) for key, e in effects.items()
        ]
        return combined(estimate.value, estimate.unit, [*own, *inputs])

    def under(prefix: str, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return {name: combine(prefix + name, estimate) for name, estimate in estimates.items()}

    lists = {
        name: [under(f"{name}[{index}].", item) for index, item in enumerate(items, 1)]
        for name, items in inversion.lists.items()
    }
    parameters = under("", inversion.parameters)
    return replace(inversion, parameters=parameters, lists=lists, warnings=list(dict.fromkeys(warnings)))
