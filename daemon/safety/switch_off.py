"""Off, read back: the one way in which the daemon and its guard end the heat."""

from ...drivers.errors import InstrumentError
from ...drivers.roles import HeatSource


def switch_off(source: HeatSource) -> None:
    source.turn_off()
    if not source.is_off():
        raise InstrumentError("it is still on after the command to turn off")
