"""The priors of a fit are inputs too, so a result states them."""

from collections.abc import Iterable
from typing import Any

from ..fitting.parameters import Parameter
from ..method import Problem
from ..result import Assumed


def note_priors(problem: Problem[Any, Any, Any], parameters: Iterable[Parameter]) -> None:
    """The first fit counts: later ones have an input moved, to find its effect."""
    for parameter in parameters:
        if (prior := parameter.prior) and prior.std:
            assumed = Assumed(value=prior.mean, std=prior.std, unit=parameter.unit, relative=parameter.log)
            problem.assumed.setdefault(prior.source, assumed)
