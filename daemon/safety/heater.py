"""The one owner of the heat. Every path ends in off, and off is read back."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from ...drivers.clock import Clock
from ...drivers.connection import Connection
from ...drivers.errors import InstrumentError
from ...protocols.phase import Demand
from ..events.messages import Alarm
from .lease import Lease
from .sources import Source
from .switch_off import switch_off
from .trip import Trip

_KEEPER_PERIOD = 0.25
_HELP_AFTER = 1.5
_OFF_TIMEOUT = 8.0
_ALARM_PERIOD = 60.0


class Heater:
    def __init__(
        self,
        source: Source,
        outlets: Sequence[Connection[Any]],
        lease: Lease,
        clock: Clock,
        alarm: Callable[[Alarm], None],
    ) -> None:
        """`outlets` are all that `off` turns off, the source among them."""
        self.source = source
        self.lease = lease
        self.trip: Trip | None = None
        """Latched until `reset`."""
        self.on_since: float | None = None
        self.off_since: float | None = None
        """When off was confirmed. None while the heat is or may be on."""
        self.obeyed_at = 0.0
        self.stops = 0
        """How often everything has been turned off."""
        self.outlets = outlets
        self._clock = clock
        self._alarm = alarm
        self._armed = False
        self._refusal: str | None = None
        self._sign: Trip | None = None
        self._due_at = math.inf  # of the next tick, or once stopped, of the confirmation of off
        self._alarm_at = 0.0
        self._turning_off: asyncio.Task[None] | None = None
        self._keeper = asyncio.create_task(self._keep())

    @property
    def maybe_on(self) -> str | None:
        """Why off cannot be confirmed."""
        return self._refusal or (self._sign.message if self._sign else None)

    async def arm(self, watchdog: float) -> None:
        """Allow heat, once the guard is ready and the instrument's own protection is set."""
        await self.lease.ready()
        await self.off()
        if self.trip is None:
            await self.source.connection.call(self.source.arm, watchdog)
            self._armed, self._due_at = True, math.inf

    def expect_tick(self, within: float) -> None:
        """The control loop promises to be back within this much real time."""
        if self._armed:
            self._due_at = time.monotonic() + within

    async def apply(self, demand: Demand) -> None:
        level = self.source.level(demand)
        if level is not None and self._armed and self.trip is None:
            await self._drive(level)
        elif self.on_since is not None:
            await self._cut()

    async def _drive(self, level: float) -> None:
        if breach := self.lease.breach():
            return self.latch(breach)
        starting = self.on_since is None
        if starting:
            self.lease.hold()
            self.off_since = None
        try:
            if await self.source.connection.call(self._drive_if_allowed, level, starting) and self._armed:
                self.obeyed_at = self._clock.now()
                self.on_since = self.obeyed_at if starting else self.on_since
        except InstrumentError as error:
            if starting:  # nobody knows whether it is on, or since when
                self.latch(Trip("source_lost", f"{self.source.name} did not turn on: {error}"))

    def _drive_if_allowed(self, level: float, starting: bool) -> bool:
        # Asked again at the last moment: the process may have been frozen since the call was queued.
        allowed = self._armed and self.lease.breach() is None
        if allowed:
            self.source.drive(level, starting)
        return allowed

    async def _cut(self) -> None:
        try:
            await self.source.connection.call(self.source.cut, urgent=True)
        except InstrumentError:
            await self.off()
        else:
            self._note_off()

    def latch(self, trip: Trip) -> None:
        """Start turning off at once. The first cause is the one that is kept."""
        self.stop()
        if self.trip is None:
            self.trip = trip
            self._alarm(Alarm(severity="trip", cause=trip.cause, message=trip.message))

    def witness(self, sign: Trip | None) -> None:
        """A sign of heat outweighs the source's word that it is off, for as long as it lasts."""
        was_maybe_on, is_new, self._sign = self.maybe_on, sign and not self._sign, sign
        if sign and (is_new or time.monotonic() >= self._alarm_at):
            self.latch(sign)
        self._tell_of_change(was_maybe_on)

    def reset(self) -> None:
        self.trip = None

    def stop(self) -> asyncio.Task[None]:
        """Forbid heat until the next `arm`, and start turning everything off."""
        self._armed = False
        self.stops += 1
        if self._turning_off is None or not self.turning_off:
            self._due_at = time.monotonic() + _HELP_AFTER
            self._turning_off = asyncio.create_task(self._turn_off())
        return self._turning_off

    @property
    def turning_off(self) -> bool:
        return self._turning_off is not None and not self._turning_off.done()

    async def off(self) -> bool:
        """`stop`, and wait for the answer. Where it is not confirmed, the tries go on in the background."""
        await asyncio.shield(self.stop())
        return self.maybe_on is None

    async def _turn_off(self) -> None:
        self.on_since = None
        refusals = await asyncio.gather(*map(self._turn_off_one, self.outlets))
        was_maybe_on, self._refusal = self.maybe_on, "; ".join(filter(None, refusals)) or None
        if self._refusal is None:
            self._note_off()
        else:
            self.off_since = None
            self.lease.call_for_help()
            self.trip = self.trip or Trip("cannot_confirm_off", f"off is not confirmed: {self._refusal}")
        self._tell_of_change(was_maybe_on)

    def _tell_of_change(self, was_maybe_on: str | None) -> None:
        if self.maybe_on and (not was_maybe_on or time.monotonic() >= self._alarm_at):
            self.raise_critical_alarm()
        elif was_maybe_on and not self.maybe_on:
            self._alarm(
                Alarm(severity="warning", cause="off_confirmed", message="the heat is now confirmed off")
            )

    def raise_critical_alarm(self) -> None:
        self._alarm_at = time.monotonic() + _ALARM_PERIOD
        message = f"THE HEATER MAY BE ON. Go to the rig and cut its power. {self.maybe_on}"
        self._alarm(Alarm(severity="critical", cause="cannot_confirm_off", message=message))

    async def _turn_off_one(self, outlet: Connection[Any]) -> str | None:
        try:
            async with asyncio.timeout(_OFF_TIMEOUT):
                await outlet.call(switch_off, outlet.instrument, urgent=True)
        except InstrumentError as error:
            return f"{outlet.instrument.name}: {error}"
        except TimeoutError:
            return f"{outlet.instrument.name}: its driver is stuck"
        return None

    def _note_off(self) -> None:
        self.on_since, self.off_since = None, self._clock.now()
        self.lease.release()

    async def _keep(self) -> None:
        """In real time, and apart from the control loop, which it watches."""
        while True:
            await asyncio.sleep(_KEEPER_PERIOD)
            if self.lease.held:
                self._mind_the_heat()
            elif self.lease.helping:
                self.lease.call_for_help()
                self.stop()

    def _mind_the_heat(self) -> None:
        overdue = time.monotonic() > self._due_at
        if breach := self.lease.breach():
            self.latch(breach)
            self.lease.call_for_help()
            if breach.cause == "guard_lost":
                self.lease.dismiss()
        elif overdue and self._armed:
            self.latch(Trip("loop_stalled", "the control loop has stalled"))
        elif overdue:
            self.lease.call_for_help()
        else:
            self.lease.hold()

    async def close(self) -> None:
        """Leave only with the heat off, or with a guard that goes on trying."""
        try:
            if not await self.off():
                await self.lease.ready()
                self.lease.call_for_help()
        finally:
            for task in filter(None, (self._keeper, self._turning_off)):
                task.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await task
