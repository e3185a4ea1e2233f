"""One run from its folder to its result. However it ends, the heat is off and the recording is closed."""

import asyncio
import json
import logging
import shutil
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

from ...analysis.result import Outcome, Result
from ...drivers.errors import InstrumentError
from ..bench.apparatus import Apparatus
from ..config.plan import Plan
from ..config.rig import without_passwords
from ..events.controls import AcceptedCommand
from ..records.database import create_run
from ..records.disk import LONG_PATIENCE, DiskFault, in_thread, on_disk
from ..records.format import Ending, Header
from ..records.recorder import Recorder
from ..records.recording import Recording
from ..records.seal import seal_in_thread, seal_run
from ..records.traceability import overdue
from ..results.run_result import conclude, with_ending
from ..safety.trip import Trip
from ..system.failures import Fault, explain
from .disk_space import expected_bytes
from .estimator import Estimator
from .state_machine import CutShort, StateMachine
from .worker_client import WorkerClient

log = logging.getLogger(__name__)


class Experiment:
    def __init__(self, plan: Plan, rig: Apparatus, worker: WorkerClient, folder: Path) -> None:
        self._plan = plan
        self._rig = rig
        self._worker = worker
        self._folder = folder
        self._stop: CutShort | None = None
        self._recorder: Recorder | None = None
        self._machine: StateMachine | None = None
        self._estimator: Estimator | None = None
        self._driving: asyncio.Task[None] | None = None
        self._early_commands: list[AcceptedCommand] = []

    @property
    def measured(self) -> bool:
        """Whether the data are complete, so that stopping now would spoil nothing."""
        return self._estimator is not None and self._estimator.inverting

    @property
    def measuring(self) -> bool:
        """Whether stopping now would be what spoils it."""
        return not (self.measured or self._stop or self._rig.heater.trip)

    def note(self, command: AcceptedCommand) -> None:
        """Among the run's events, even if it came before the run began."""
        if self._recorder:
            self._rig.publisher.note_command(command)
        else:
            self._early_commands.append(command)

    def confirm(self) -> bool:
        phase = self._machine and self._machine.phase
        if not phase or phase.prompt is None or phase.done:
            return False
        phase.done = True
        return True

    def stop(self, outcome: Outcome, cause: str) -> None:
        """End at once, without waiting for the rig to cool. An inversion that has begun goes on."""
        self._rig.heater.stop()
        self._stop = self._stop or CutShort(outcome, cause)
        if self._driving:
            self._driving.cancel()

    def drop_inversion(self) -> None:
        if self._estimator:
            self._estimator.give_up()

    async def run(self, campaign: str, position: int, stop_by: float) -> Result:
        """Raises `Fault` only where the run could not begin."""
        rig, plan = self._rig, self._plan
        header = await in_thread(partial(self._header, campaign))
        size = await in_thread(partial(expected_bytes, plan, rig.rig))
        await on_disk(partial(self._create, header, size), self._folder.parent)
        min_free, sync = rig.rig.file.storage.min_free, not rig.clock.lock_step
        recorder = self._recorder = Recorder(self._folder, min_free, sync=sync, on_failure=self._lose_disk)
        estimator = self._estimator = Estimator(
            plan, header, self._folder, recorder, rig.publisher, self._worker
        )
        machine = self._machine = StateMachine(plan, rig, recorder, estimator, stop_by)
        rig.restart(plan.protocol.steps.sampling.interval)
        subject = {"method": plan.inputs.method.name, "specimen": plan.specimen, "position": position}
        rig.publisher.begin(header.run, recorder, rig.sampler.now, **subject)
        for command in self._early_commands:
            self.note(command)
        for warning in overdue(header.certificates, header.started.date()):
            log.warning("%s", warning)
        try:
            await self._drive(machine)
            result = await rig.watch_during(estimator.result())
        finally:
            await estimator.close()
            ending = self._ending(machine, recorder)
            rig.publisher.stop_recording()
            await recorder.flush(ending)
        return await rig.watch_during(self._conclude(with_ending(result, header, ending), ending, recorder))

    def _lose_disk(self, reason: str) -> None:
        self._rig.heater.latch(Trip("disk_full", reason))
        if self._recorder and self._recorder.hung:
            self.drop_inversion()  # which could not read its data either

    async def _drive(self, machine: StateMachine) -> None:
        driving = self._driving = asyncio.create_task(machine.run())
        try:
            if self._stop:
                driving.cancel()
            await asyncio.wait([driving])
        finally:
            driving.cancel()
            await machine.end_heat()
        if driving.cancelled() and self._stop:
            self._rig.publisher.mark("stopped")
            if self.measured:
                self._rig.publisher.warn(
                    "not_cooled", f"cooling was not watched to its end: {self._stop.cause}"
                )
            else:
                machine.cut_short = machine.cut_short or self._stop
        elif error := driving.exception():
            log.debug("The run failed", exc_info=error)
            known = isinstance(error, InstrumentError | Fault)
            self._rig.heater.latch(Trip("rig_fault" if known else "software_fault", explain(error)[0]))
            await machine.end_heat()

    def _ending(self, machine: StateMachine, recorder: Recorder) -> Ending:
        timing = self._rig.sampler.timing()
        timing.dropped_frames += recorder.dropped_frames
        if timing.dropped_frames:
            self._rig.publisher.warn("dropped_frames", f"{timing.dropped_frames} frames were dropped")
        if trip := machine.trip or self._rig.heater.trip:
            return Ending(outcome="tripped", cause=f"{trip.cause}: {trip.message}", timing=timing)
        if reason := machine.cut_short:
            return Ending(outcome=reason.outcome, cause=reason.cause, timing=timing)
        return Ending(outcome="completed", timing=timing)

    async def _conclude(self, result: Result, ending: Ending, recorder: Recorder) -> Result:
        def read() -> Result:
            recorder.wait_until_closed()
            with Recording(self._folder) as run:
                run.ending = ending  # a full disk may not have taken it
                return conclude(result, run)

        try:
            if recorder.hung:
                in_thread(lambda: seal_run(self._folder, read())).cancel()  # for when the disk comes back
            else:
                result = await on_disk(read, self._folder, LONG_PATIENCE)
                result = await seal_in_thread(self._folder, result)
        except (DiskFault, OSError, ValueError) as error:
            self._rig.publisher.warn("result_not_saved", f"the result could not be saved: {error}")
        return result

    def _create(self, header: Header, size: float) -> None:
        out = self._folder.parent
        needed, free = size + self._rig.rig.file.storage.min_free, shutil.disk_usage(out).free
        if free < needed:
            raise Fault(
                f"{out} has {free / 1e6:.0f} MB free, and this run needs {needed / 1e6:.0f} MB; "
                "make room, or lower sampling.stored_rate"
            )
        create_run(self._folder, header)

    def _header(self, campaign: str) -> Header:
        rig, plan = self._rig.rig, self._plan
        kept = {key: value for key, value in rig.table.items() if key not in ("alerts", "mqtt", "web")}
        return Header(
            run=self._folder.name,
            started=datetime.now(UTC),
            software=f"thermorig {version('thermorig')}",
            rig=rig.file.name,
            campaign=campaign,
            simulated=self._rig.publisher.simulated,
            settings=plan.table,
            resolved=plan.resolved(),
            rig_settings=json.loads(without_passwords(json.dumps(kept, default=str))),
            bench=rig.bench,
            view=rig.view,
            instruments=self._rig.instruments.records(),
            calibrations=plan.calibrations,
            laboratory=rig.file.laboratory,
            certificates={name: w.certificate for name, w in rig.instruments.items() if w.certificate},
            sealed=True,
        )
