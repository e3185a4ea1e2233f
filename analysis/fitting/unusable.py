"""Data that cannot be fitted give a fit that is not valid, with its reason."""

from collections.abc import Iterable, Mapping

from ..method import Inversion
from ..result import Estimate, FitSummary


class UnusableError(Exception):
    """The data cannot be fitted, for the reason given."""

    def inversion(self, units: Mapping[str, str], lists: Iterable[str] = ()) -> Inversion:
        """The answer in which the results named in `units` have no value, and the `lists` no item."""
        fit = FitSummary(valid=False, reason=str(self))
        return Inversion(undetermined(units), fit, lists={name: [] for name in lists})


def undetermined(units: Mapping[str, str]) -> dict[str, Estimate]:
    return {name: Estimate(value=None, std=None, unit=unit) for name, unit in units.items()}
