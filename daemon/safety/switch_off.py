"""Off, read back: the one way in which the daemon and its guard end the heat."""

import time
from collections.abc import Callable

from ...drivers.errors import InstrumentError
from ...drivers.roles import HeatSource, Switch

_SETTLING_TIME = 1.0  # a controller may act only at its next cycle


class StillOn(InstrumentError):
    """The link works, and the instrument has taken the command."""


def switch_off(source: HeatSource) -> None:
    source.turn_off()
    _confirm(source, source.is_off, "it is still on after the command to turn off")


def release(bank: Switch, output: str) -> None:
    """One relay, and no other of its bank."""
    bank.switch(output, False)
    _confirm(bank, lambda: not bank.states()[output], f"{output} is still closed after the command to open")


def _confirm(source: HeatSource, is_off: Callable[[], bool], complaint: str) -> None:
    deadline = time.monotonic() + (0.0 if source.clock.lock_step else _SETTLING_TIME)
    while not is_off():
        if time.monotonic() >= deadline:
            raise StillOn(complaint)
        time.sleep(0.1)
