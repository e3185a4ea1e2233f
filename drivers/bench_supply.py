"""What bench supplies share: the margins of their limits, and what is remembered across a lost link."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from .errors import InstrumentError, LinkError
from .roles import Identity, Supply
from .transports.text import TextLink
from .wired import Wired, identity_of

SomeTextLink = TypeVar("SomeTextLink", bound=TextLink)


def just_above(value: float, step: float) -> float:
    """5 % more, and at least a step more, on a multiple of the step."""
    return round(math.ceil(max(value * 1.05, value + step) / step - 1e-9) * step, 6)


@dataclass(frozen=True)
class Limits:
    """The most that may be asked."""

    voltage: float
    current: float
    watchdog: float


class BenchSupply(Wired[SomeTextLink], Supply):
    _limits: Limits | None = None
    _identity: Identity | None = None

    @abstractmethod
    def _identify(self) -> str: ...

    @abstractmethod
    def _command(self, command: str) -> None:
        """Returns once the supply has acknowledged it."""

    @abstractmethod
    def _off_commands(self) -> Sequence[str]:
        """The off command, after any that a link needs which has not been set up."""

    @abstractmethod
    def _voltage_command(self, voltage: float) -> str: ...

    @abstractmethod
    def _program(self, limits: Limits) -> None:
        """Must neither switch the output nor clear a trip."""

    @abstractmethod
    def _clear_trips(self) -> None: ...

    def start(self) -> Identity:
        identity = identity_of(self._identify())
        self._identity = self._identity or identity
        if self._limits is not None and identity == self._identity:
            self._program(self._limits)
        return identity

    def protect(self, voltage: float, current: float, watchdog: float) -> None:
        if not all(0 < value < math.inf for value in (voltage, current, watchdog)):
            raise InstrumentError(f"{voltage:g} V, {current:g} A and {watchdog:g} s are no limits to set")
        limits = Limits(min(voltage, self.max_voltage), current, watchdog)
        # Clearing a trip brings back an output that is still programmed on.
        self.turn_off()
        self.set_voltage(0.0)
        self._program(limits)
        self._limits = limits
        self._clear_trips()

    def set_voltage(self, voltage: float) -> None:
        most = self._limits.voltage if self._limits else self.max_voltage
        if not 0 <= voltage <= most * (1 + 1e-6):
            raise InstrumentError(f"{voltage:g} V is outside its limits, 0 to {most:g} V; ask for less power")
        self._command(self._voltage_command(abs(voltage)))

    def turn_off(self) -> None:
        try:
            self._command(self._off_commands()[-1])
        except LinkError:
            self.turn_off_blind()
            raise

    def turn_off_blind(self) -> None:
        self.link.send_blind(self._off_commands())
