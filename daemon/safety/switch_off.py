"""Off, read back: the one way in which the daemon and its guard end the heat."""

import time

from ...drivers.errors import InstrumentError
from ...drivers.roles import HeatSource

_SETTLING_TIME = 1.0  # a controller may act only at its next cycle


def switch_off(source: HeatSource) -> None:
    source.turn_off()
    deadline = time.monotonic() + (0.0 if source.clock.lock_step else _SETTLING_TIME)
    while not source.is_off():
        if time.monotonic() >= deadline:
            raise InstrumentError("it is still on after the command to turn off")
        time.sleep(0.1)
