"""What each method does in each phase of a run, in terms of roles. `__all__` is what a new method needs."""

from .bench import Bench
from .common import Equilibrate, Hold
from .phase import Demand, Phase, Sample, State
from .protocol import Protocol, Recorded, Steps

__all__ = [
    "Bench",
    "Demand",
    "Equilibrate",
    "Hold",
    "Phase",
    "Protocol",
    "Recorded",
    "Sample",
    "State",
    "Steps",
]
