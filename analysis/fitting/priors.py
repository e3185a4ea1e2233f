"""Parameters that matter but are not sought: each is fitted with the results, under a prior."""

import math
from typing import Any

from ..inputs.dotted_keys import numbers
from ..inputs.settings import Uncertain
from ..method import Problem
from .parameters import Parameter, Prior


def nuisance(
    problem: Problem[Any, Any, Any],
    source: str,
    unit: str,
    mean: float,
    std: float,
    *,
    ideal: float | None = None,
    lower: float = -math.inf,
    upper: float = math.inf,
    log: bool = False,
) -> Parameter:
    """`source` is its name in the budget. The parameter has that name, less any `known.` or `specimen.`.

    Where it is the key of an input that the user states, the stated value and uncertainty replace `mean` and
    `std`, so a plain number is held. `fit.assume_ideal` holds it too: unless it is stated, at `ideal`, or at
    `mean`. With `log`, `std` is relative.
    """
    stated = dict(numbers({"specimen": problem.specimen, "known": problem.known})).get(source)
    if problem.options.assume_ideal:
        mean, std = next(value for value in (stated, ideal, mean) if value is not None), 0.0
    elif stated is not None:
        log = log and stated > 0
        mean, std = stated, stated.std / (stated if log else 1) if isinstance(stated, Uncertain) else 0.0
    name, prior = source.removeprefix("known.").removeprefix("specimen."), Prior(float(mean), std, source)
    return Parameter(name, unit, prior.mean, lower, upper, log, essential=False, prior=prior)
