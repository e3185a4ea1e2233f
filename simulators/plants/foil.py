"""The heating foil between two plates or two blocks."""

from ...analysis.inputs.settings import Settings
from ...analysis.methods.constant_heating import FoilCapacity, HeatingKnown
from ..imperfections import Imperfection, Imperfections

_CAPACITIES = 150.0, 750.0  # J/m²K, from a bare etched foil to a thick one in paste


class FoilTruth(Settings):
    foil_capacity: FoilCapacity | None = None
    """Without it, the run's `known.foil_capacity`. Failing that, only an imperfect `heater` has any."""


def foil_capacity(truth: FoilTruth, known: HeatingKnown, imperfections: Imperfections) -> float:
    stated = known.foil_capacity if truth.foil_capacity is None else truth.foil_capacity
    if stated is not None:
        return stated
    return imperfections.of_rig("foil").uniform(*_CAPACITIES) if Imperfection.HEATER in imperfections else 0.0
