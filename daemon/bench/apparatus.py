"""The rig at work: its instruments, its heater and the checked ticks that every state runs on."""

import asyncio
import logging
import math
from collections.abc import Awaitable
from pathlib import Path
from typing import TypeVar

from ...drivers.addresses import is_loopback
from ...drivers.clock import Clock
from ...drivers.errors import InstrumentError
from ...protocols.phase import Demand, Sample
from ..config.rig import Rig, without_passwords
from ..events.bus import Bus
from ..safety.checks.bad_channels import BadChannels
from ..safety.checks.heat_stopped import UNPROVEN
from ..safety.heater import Heater
from ..safety.lease import LEASE_TIME, Lease
from ..safety.monitor import Monitor
from ..safety.switch_off import switch_off
from ..safety.trip import Trip
from ..system.failures import Fault
from .accessories import Accessories
from .instruments import Instruments
from .publisher import Publisher
from .sampler import Sampler

log = logging.getLogger(__name__)

Value = TypeVar("Value")

_WAITING_INTERVAL = 1.0
_LAST_LOOK = 10.0
_PATIENCE_WITH_SIMULATORS = 10.0
_LOCK_STEP_STALL = 120.0  # simulated time stands still while the loop waits


class Apparatus:
    def __init__(self, rig: Rig, clock: Clock, bus: Bus, log_file: Path, *, rehearsal: bool) -> None:
        """In a `rehearsal` the simulators live and die with this process."""
        self.rig = rig
        self.clock = clock
        self.publisher = Publisher(bus, rig.bench, fast=clock.lock_step)
        self.instruments = Instruments(rig, clock)
        connections = self.instruments.connections
        outlets = [connections[wiring.name] for wiring in rig.sources]
        self._lease = Lease(rig.sources, log_file, _LOCK_STEP_STALL if clock.lock_step else LEASE_TIME)
        self.heater = Heater(
            self.instruments.source,
            outlets,
            self._lease,
            clock,
            self.publisher.alarm,
            lambda: bus.run is not None,
        )
        self.sampler = Sampler(
            self.instruments.probes, clock, rig.file.safety.stale_after, self.publisher.store
        )
        ceilings = self.sampler.camera.ceilings if self.sampler.camera else {}
        self.monitor = Monitor(
            self.heater, rig.bench, rig.file.heater, rig.file.safety, ceilings, self.publisher.warn
        )
        self._accessories = Accessories(connections.values(), self.heater, self.publisher.mark)
        self._rehearsal = rehearsal
        self._failures: dict[str, str] = {}
        self._troubles: dict[str, str] = {}
        self._bad_channels = BadChannels()
        self._demand = Demand()

    async def make_safe(self, *, suspect: bool) -> None:
        """The first thing at start-up: whatever an earlier program left on is turned off.

        A source that does not answer is sent off all the same. It is most likely a wrong address, and so is
        cause for alarm only if the rig is `suspect`, because the last daemon did not leave it safe.
        """
        connections, sources = self.instruments.connections, [wiring.name for wiring in self.rig.sources]
        failures = await self.instruments.open(sources)
        self._failures = {name: f"{failure} (its output may be on)" for name, failure in failures.items()}
        absent = [] if suspect else [connections[name] for name in failures]
        self.heater.outlets = [connections[name] for name in sources if connections[name] not in absent]
        blind = [outlet.call(switch_off, outlet.instrument, urgent=True) for outlet in absent]
        await asyncio.gather(self.heater.off(), asyncio.gather(*blind, return_exceptions=True))
        self._lease.set_patience(self._guards_patience())

    def _guards_patience(self) -> float:
        if self._rehearsal:
            return 0.0
        records = self.instruments.records()
        simulated = (
            records[w.name].simulated if w.name in records else is_loopback(w.options.address)
            for w in self.rig.sources
        )
        return _PATIENCE_WITH_SIMULATORS if all(simulated) else math.inf

    async def connect(self) -> None:
        """Raises one `Fault` that names every instrument that failed."""
        rest = [name for name in self.rig.instruments if name not in self._failures]
        if failures := self._failures | await self.instruments.open(rest):
            raise Fault(" | ".join(failures.values()))
        self.instruments.check_region()
        self.publisher.simulated = self._rehearsal or any(
            r.simulated for r in self.instruments.records().values()
        )

    def restart(self, interval: float) -> None:
        """Begin a new time axis."""
        self.sampler.restart(interval)
        self.monitor.restart()
        self._accessories.forget()
        self._demand = Demand()
        self._troubles, self._bad_channels = {}, BadChannels()

    async def tick(self, interval: float, *, hurry: bool = True) -> Sample:
        stall = _LOCK_STEP_STALL if self.clock.lock_step else self.rig.file.safety.stale_after
        self.heater.expect_tick(interval + stall)
        await self._refresh_until_tick(interval, hurry)
        sample = await self.sampler.tick(interval, hurry=hurry)
        self.monitor.check(sample, self.clock.now(), interval)
        self._report_troubles(sample)
        if self.sampler.camera:
            self.publisher.show(self.sampler.camera.preview)
        heater = self.heater
        if (
            self.clock.lock_step
            and (heater.maybe_on or heater.turning_off)
            and heater.source.name not in self._troubles
        ):
            await heater.off()  # in the background, a fast run would leave it far behind
        return sample

    async def _refresh_until_tick(self, interval: float, hurry: bool) -> None:
        """Some controllers forget their setpoint sooner than the next tick would renew it."""
        deadline = self.sampler.next_deadline(interval)
        parts = math.ceil(interval / self.heater.source.refresh_period)
        for left in range(parts - 1, 0, -1):
            if self.heater.on_since is not None and self.clock.now() < deadline:
                await self.sampler.wait_until(deadline - interval * left / parts, 0.0, hurry)
                await self.heater.apply(self._demand)

    async def watch_during(self, work: Awaitable[Value]) -> Value:
        """Keep checking the rig while waiting for something else. In lock-step no time passes meanwhile."""
        task = asyncio.ensure_future(work)
        try:
            while not self.clock.lock_step and not (await asyncio.wait([task], timeout=0.05))[0]:
                self.publisher.tell(await self.tick(_WAITING_INTERVAL), "inverting")
            return await task
        finally:
            task.cancel()

    async def apply(self, demand: Demand) -> None:
        if (demand.switches, demand.climate) != (self._demand.switches, self._demand.climate):
            self.monitor.note_accessories()
        self._demand = demand
        await self.heater.apply(demand)
        try:
            if self.heater.trip is None:
                await self._accessories.apply(demand)
        except InstrumentError as error:
            self.heater.latch(Trip("accessory_failed", f"a relay or the chamber did not obey: {error}"))

    def _report_troubles(self, sample: Sample) -> None:
        troubles = self.sampler.troubles()
        for name in troubles.keys() - self._troubles.keys():
            self.publisher.warn("instrument", without_passwords(f"{name}: {troubles[name]}"))
        for name in self._troubles.keys() - troubles.keys():
            log.info("%s is in order again", name)
            self.publisher.mark(f"recovered.{name}")
        self._troubles = troubles
        if bad := self._bad_channels.check(sample, self.sampler.periods(), self.sampler.troubled_channels()):
            self.publisher.warn("bad_channel", bad)

    async def _see_the_heat_stop(self) -> None:
        """Before an exit. A supply has its ammeter to show for it, so only the others are waited for."""
        heater, monitor = self.heater, self.monitor
        if not monitor.heat_unproven or not await heater.off():
            return
        patience = 2 * self.rig.file.safety.warming_time + _LAST_LOOK
        until = self.clock.now() + (0.0 if self.rig.bench.source == "supply" else patience)
        if self.clock.now() < until:
            log.info("Watching the temperature, to see that the heat has stopped. Ctrl-C ends the wait.")
        while monitor.heat_unproven and not heater.maybe_on and self.clock.now() < until:
            before = heater.stops, heater.trip
            await self.tick(_WAITING_INTERVAL)
            if heater.stops != before[0] and heater.trip is before[1]:  # a signal, since it was no trip
                break
        if monitor.heat_unproven and not heater.maybe_on:
            self.publisher.warn(*UNPROVEN)

    async def close(self) -> None:
        off = False
        try:
            try:
                await self._see_the_heat_stop()
            finally:
                await self.sampler.close()
                await self.heater.close()
            off = self.heater.maybe_on is None
        finally:
            await self.instruments.close()
            await self._lease.close(off=off)
