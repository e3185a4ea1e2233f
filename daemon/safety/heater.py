"""The one owner of the heat and of every relay. Every path ends in off, and off is read back."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ...drivers.clock import Clock
from ...drivers.connection import Connection
from ...drivers.errors import InstrumentError
from ...drivers.roles import Switch
from ...protocols.phase import Demand
from ..events.messages import Alarm
from ..system.failures import Fault
from ..system.sleep import SleepWatch
from .critical_alarm import CriticalAlarm
from .keeper import PERIOD, Keeper
from .lease import Lease
from .outlets import refusals, send_off
from .sources import Source
from .switch_off import release
from .trip import Trip

_HEAT = "the heat"  # no relay can have this name


class Heater:
    def __init__(
        self,
        source: Source,
        outlets: Sequence[Connection[Any]],
        lease: Lease,
        clock: Clock,
        alarm: Callable[[Alarm], None],
        in_run: Callable[[], bool],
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
        self._in_run = in_run
        self._armed = False
        self._leased: set[str] = set()  # all that may be on
        self._refusal: str | None = None
        self._sign: Trip | None = None
        self._critical = CriticalAlarm(alarm)
        self._turning_off: asyncio.Task[None] | None = None
        self._sleep = SleepWatch()
        self._keeper = Keeper(lease, self.stop, self.latch)
        self._keeping = asyncio.create_task(self._keep())

    @property
    def maybe_on(self) -> str | None:
        """Why off cannot be confirmed."""
        return self._refusal or (self._sign.message if self._sign else None)

    async def arm(self, watchdog: float) -> None:
        """Allow heat, once the guard is ready and the instrument's own protection is set."""
        await self.lease.ready()
        turning_off, stops = self.stop(), self.stops
        await asyncio.shield(turning_off)
        if self.trip is None:
            await self.source.connection.call(self.source.arm, watchdog)
            self._armed = self.stops == stops

    def expect_tick(self, within: float) -> None:
        """The control loop promises to be back within this much real time."""
        self._keeper.expect_tick(within)

    async def apply(self, demand: Demand) -> None:
        self._mind_sleep()
        level = self.source.level(demand)
        if level is not None and self._armed and self.trip is None:
            await self._drive(level)
        elif self.on_since is not None:
            await self._cut()

    async def _drive(self, level: float) -> None:
        starting = self.on_since is None
        if not self._take_lease(_HEAT):
            return
        self.off_since = None
        try:
            driven = await self._turn_on(self.source.connection, partial(self.source.drive, level, starting))
        except InstrumentError as error:
            if starting:  # nobody knows whether it is on, or since when
                self.latch(Trip("source_lost", f"{self.source.name} did not turn on: {error}"))
            return
        if driven and self._armed:
            self.obeyed_at = self._clock.now()
            self.on_since = self.obeyed_at if starting else self.on_since

    async def _cut(self) -> None:
        try:
            await self.source.connection.call(self.source.cut, urgent=True)
        except InstrumentError:
            await self.off()
        else:
            self._note_off(_HEAT)

    async def close_relay(self, bank: Connection[Switch], output: str) -> bool:
        """Returns False where a stop or a trip has forbidden it."""
        stops = self.stops
        if self._turning_off:
            await asyncio.shield(self._turning_off)
        try:
            if not self.lease.held:
                await self.lease.ready()
        except Fault as fault:
            self.latch(Trip("guard_lost", str(fault)))
        allowed = self.trip is None and self.stops == stops and self._take_lease(output)
        return allowed and await self._turn_on(bank, partial(bank.instrument.switch, output, True))

    async def open_relay(self, bank: Connection[Switch], output: str) -> None:
        await bank.call(release, bank.instrument, output, urgent=True)
        self._note_off(output)

    def _take_lease(self, name: str) -> bool:
        if breach := self.lease.breach():
            self.latch(breach)
        elif name not in self._leased:
            self._leased.add(name)
            self._keeper.take_lease()
        return breach is None

    async def _turn_on(self, outlet: Connection[Any], action: Callable[[], None]) -> bool:
        stops = self.stops

        def unless_forbidden() -> bool:
            # Asked again at the last moment: the process may have been frozen since the call was queued.
            allowed = self.stops == stops and self.lease.breach() is None
            if allowed:
                action()
            return allowed

        return await outlet.call(unless_forbidden)

    def _note_off(self, *names: str) -> None:
        if self._refusal:  # a late answer from one source says nothing of the others
            return
        if _HEAT in names:
            self.on_since, self.off_since = None, self._clock.now()
        self._leased.difference_update(names)
        if not self._leased:
            self.lease.release()

    def latch(self, trip: Trip) -> None:
        """Off is on its way before anyone is told. The first cause is the one that is kept."""
        self.stop()
        self._mind_sleep()  # which would be the cause of whatever else is wrong
        if self.trip is None:
            self.trip = trip
            self._alarm(Alarm(severity="trip", cause=trip.cause, message=trip.message))

    def witness(self, sign: Trip | None) -> None:
        """A sign of heat outweighs the source's word that it is off, for as long as it lasts."""
        is_new, self._sign = sign and not self._sign, sign
        if sign and (is_new or self._critical.due):
            self.latch(sign)
        self._critical.follow(self.maybe_on)

    def reset(self) -> None:
        self.trip = None

    def stop(self) -> asyncio.Task[None]:
        """Forbid heat until the next `arm`, and send off to everything."""
        self.stops += 1
        self._armed, self.on_since = False, None
        if self._turning_off is None or not self.turning_off:
            self._turning_off = asyncio.create_task(self._confirm_off(send_off(self.outlets)))
            self._keeper.expect_off()
        return self._turning_off

    @property
    def turning_off(self) -> bool:
        return self._turning_off is not None and not self._turning_off.done()

    async def off(self) -> bool:
        """`stop`, and wait for the answer. Where it is not confirmed, the tries go on in the background."""
        await asyncio.shield(self.stop())
        return self.maybe_on is None

    async def _confirm_off(self, sent: dict[str, asyncio.Future[None]]) -> None:
        refusal = self._refusal = await refusals(sent)
        if refusal is None:
            self._note_off(_HEAT, *self._leased)
        else:
            self.off_since = None
            self.lease.call_for_help()
            self.trip = self.trip or Trip("cannot_confirm_off", f"off is not confirmed: {refusal}")
        self._critical.follow(self.maybe_on)

    def raise_critical_alarm(self) -> None:
        """Again, for those who could not hear it yet."""
        if self.maybe_on:
            self._critical.sound(self.maybe_on)

    async def _keep(self) -> None:
        while True:
            await asyncio.sleep(PERIOD)
            self._mind_sleep()
            self._keeper.step()

    def _mind_sleep(self) -> None:
        """In lock-step, the simulated rig sleeps with the PC."""
        if self._clock.lock_step or not (seconds := self._sleep.seconds_slept()):
            return
        message = f"the PC slept for {seconds:.0f} s, with nothing watching the rig; turn its sleep off"
        if self.trip is None and (self._leased or self._in_run()):
            self.latch(Trip("pc_slept", message))
        else:
            self._alarm(Alarm(severity="warning", cause="pc_slept", message=message))

    async def close(self) -> None:
        """Leave only with the heat off, or with a guard that goes on trying."""
        try:
            if not await self.off():
                await self.lease.ready()
                self.lease.call_for_help()
        finally:
            for task in filter(None, (self._keeping, self._turning_off)):
                task.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await task
