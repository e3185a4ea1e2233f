"""The contacts that switch the heater's power."""

from ..faults import Kind
from ..world import World


class Contacts:
    """They can weld only while they are closed, and whatever drives them does not notice."""

    def __init__(self, world: World, source: str) -> None:
        self._world, self._source = world, source
        self._closed = False

    def welded(self, told_to_close: bool) -> bool:
        """Follow the order, and say whether they have stuck."""
        welding = bool(self._world.faults.active(Kind.WELDED_RELAY, self._source))
        self._closed = told_to_close or (welding and self._closed)
        return welding and self._closed
