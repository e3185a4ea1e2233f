"""The state machine of one run: its phases in order, then cooling, whatever happens on the way."""

from ...analysis.result import Outcome
from ...protocols.common import Cool
from ...protocols.phase import Phase, Sample, State
from ..bench.apparatus import Apparatus
from ..config.plan import Plan
from ..records.format import INVERSION_MARK
from ..records.recorder import Recorder
from ..safety.trip import Trip
from .estimator import Estimator

_WATCH_AFTER_TRIP = 60.0
_COOLING_INTERVAL = 6.0
_COOLING_STORED_RATE = 0.1  # no fit uses these frames, and cooling can take hours
_SLACK = 1e-6


class CutShort(Exception):
    def __init__(self, outcome: Outcome, cause: str) -> None:
        self.outcome, self.cause = outcome, cause


class StateMachine:
    def __init__(
        self, plan: Plan, rig: Apparatus, recorder: Recorder, estimator: Estimator, stop_by: float
    ) -> None:
        """There is no heat after the clock reads `stop_by`."""
        self.cut_short: CutShort | None = None
        self.trip: Trip | None = None
        self.phase: Phase | None = None
        self._plan = plan
        self._rig = rig
        self._publisher = rig.publisher
        self._recorder = recorder
        self._estimator = estimator
        self._stop_by = stop_by
        self._sampling = plan.protocol.steps.sampling
        self._interval: float = self._sampling.interval
        self._sample = Sample(0.0, {})
        self._start: dict[str, float] = {}
        self._heated = self._heating = False

    async def run(self) -> None:
        rig, protocol = self._rig, self._plan.protocol
        phases = protocol.phases()
        await rig.heater.arm(watchdog=2 + 3 * max(phase.interval or self._interval for phase in phases))
        self._set_pace(phases[0])
        rig.monitor.depend_on(protocol.channels, rig.sampler.periods(), varied=protocol.varies_heat)
        self._publisher.enter(phases[0].state, phases[0].prompt)
        await self._tick()
        try:
            for phase in protocol.in_turn(phases):
                await self._run_phase(phase)
                if self._estimator.enough:
                    self._publisher.mark("stopped_early")
                    break
        except CutShort as reason:
            self.cut_short = reason
        await self.end_heat()
        rig.monitor.stop_depending()
        if self.cut_short is None:
            await rig.sampler.settle()
            self._publisher.mark(INVERSION_MARK, end := self._last_moment())
            self._estimator.invert(end)
        else:
            self._publisher.mark("stopped", self._last_moment())
        if self._heated or self.trip:
            await self._cool()

    async def end_heat(self) -> None:
        await self._rig.heater.off()
        self._note_heat()
        self._note_trip()

    def _last_moment(self) -> float:
        """The last tick's readings are stamped a little after its deadline."""
        return max([self._sample.time, *(r.time for r in self._sample.readings.values() if r.good)])

    async def _run_phase(self, phase: Phase) -> None:
        self._check_for_trip()
        self._set_pace(phase)
        self._publisher.enter(phase.state, phase.prompt)
        sample = self._sample
        began = sample.time
        for name in phase.marks:
            self._publisher.mark(name, began)
        while True:
            demand = phase.step(sample, sample.time - began)
            if self._is_over(phase, sample.time - began):
                return
            self._remember_start(sample, phase)
            await self._rig.apply(demand)
            self._note_heat()
            self._publisher.tell(sample, phase.status, demand.setpoint)
            if self._heated:
                await self._estimator.consider(sample.time, wait=self._rig.clock.lock_step)
            self._check_for_trip()
            sample = await self._tick(hurry=phase.prompt is None)
            self._check_for_trip()

    def _is_over(self, phase: Phase, elapsed: float) -> bool:
        if phase.failure:
            self._publisher.warn("run_failed", phase.failure)
            raise CutShort("failed", phase.failure)
        if phase.done and phase.warning:
            self._publisher.warn(phase.state.value, phase.warning)
        if phase.done or self._estimator.enough:
            return True
        if self._rig.clock.now() + self._interval > self._stop_by:
            if phase.state is not State.ACQUIRE or phase.must_finish:
                raise CutShort("aborted", "the campaign's stop_by has come")
            self._publisher.warn("stop_by", f"the campaign's stop_by ended the acquisition: {phase.status}")
            return True
        if elapsed < phase.timeout - _SLACK:
            return False
        overdue = f"{phase.state.value} reached its time limit of {phase.timeout:g} s: {phase.status}"
        self._publisher.warn("timeout", overdue)
        if phase.must_finish:
            raise CutShort("failed", overdue)
        return True

    async def _cool(self) -> None:
        sample = self._sample
        shortest = _WATCH_AFTER_TRIP if self.trip and self._heated else 0.0
        phase, began = Cool(self._start, self._plan.protocol.steps.cool, shortest), sample.time
        # Nothing is controlled or fitted any more, unless a trip makes every reading worth having.
        interval = self._sampling.interval
        phase.interval = interval if self.trip else max(interval, min(3 * interval, _COOLING_INTERVAL))
        self._set_pace(phase)
        while self._recorder.failure is None:
            self._note_trip()
            self._publisher.enter(State.FAULT if self.trip else State.COOL, self.trip and self.trip.message)
            self._publisher.tell(sample, phase.status)
            sample = await self._tick()
            self._note_heat()
            phase.step(sample, sample.time - began)
            maybe_on = self._rig.heater.maybe_on
            if self._rig.monitor.heat_unproven and not maybe_on:
                phase.status += "; it has yet to show that the heat has stopped"
                continue
            if (phase.done or not self._heated) and not maybe_on:
                break
            if sample.time - began >= phase.timeout:
                self._publisher.warn("timeout", f"cool reached its time limit: {phase.status}")
                break
        self._note_trip()

    async def _tick(self, *, hurry: bool = True) -> Sample:
        if self._rig.clock.lock_step and self._recorder.crowded:
            await self._recorder.flush()
        self._sample = await self._rig.tick(self._interval, hurry=hurry)
        if self._recorder.failure:
            self._rig.heater.latch(Trip("disk_full", self._recorder.failure))
        return self._sample

    def _set_pace(self, phase: Phase) -> None:
        self.phase, self._interval = phase, phase.interval or self._sampling.interval
        if camera := self._rig.sampler.camera:
            stored = self._plan.stored_rate if phase.stored_rate is None else phase.stored_rate
            if phase.state is State.COOL:
                stored = _COOLING_STORED_RATE if stored is None else min(stored, _COOLING_STORED_RATE)
            camera.set_rates(self._sampling.frame_rate, stored)

    def _remember_start(self, sample: Sample, phase: Phase) -> None:
        """Cooling is over when the sensors are back where equilibration left them."""
        bench = self._rig.rig.bench
        if phase.state is State.EQUILIBRATE and not self._heated:
            names = (
                name for name in (bench.sensor, *self._plan.protocol.channels) if bench.channels[name] == "K"
            )
            self._start |= {name: sample.value(name) for name in names if sample.readings[name].good}

    def _note_heat(self) -> None:
        heater, origin = self._rig.heater, self._rig.sampler.origin
        if heater.on_since is not None and not self._heating:
            self._heated = self._heating = True
            self._publisher.mark("heat_on", heater.on_since - origin)
        elif heater.off_since is not None and self._heating:
            self._heating = False
            self._publisher.mark("heat_off", heater.off_since - origin)

    def _note_trip(self) -> None:
        self.trip = self.trip or self._rig.heater.trip

    def _check_for_trip(self) -> None:
        self._note_trip()
        if self.trip:
            raise CutShort("tripped", self.trip.message)
