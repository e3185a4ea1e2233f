"""One run from its folder to its result. However it ends, the heat is off and the recording is closed."""

import asyncio
import json
import logging
import shutil
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from ...analysis.result import Outcome, Result
from ...drivers.errors import InstrumentError
from ..bench.apparatus import Apparatus
from ..config.plan import Plan
from ..config.rig import without_passwords
from ..records.database import create_run
from ..records.format import Ending, Header
from ..records.recorder import Recorder
from ..records.recording import Recording
from ..records.result_file import save_result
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
        self._machine: StateMachine | None = None
        self._estimator: Estimator | None = None
        self._driving: asyncio.Task[None] | None = None

    @property
    def measured(self) -> bool:
        """Whether the data are complete, so that stopping now would spoil nothing."""
        return self._estimator is not None and self._estimator.inverting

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
        header = self._header(campaign)
        await asyncio.to_thread(self._create, header)
        recorder = Recorder(self._folder, rig.rig.file.storage.min_free, sync=not rig.clock.lock_step)
        estimator = self._estimator = Estimator(
            plan, header, self._folder, recorder, rig.publisher, self._worker
        )
        machine = self._machine = StateMachine(plan, rig, recorder, estimator, stop_by)
        rig.restart(plan.protocol.steps.sampling.interval)
        subject = {"method": plan.inputs.method.name, "specimen": plan.specimen, "position": position}
        rig.publisher.begin(header.run, recorder, rig.sampler.now, **subject)
        try:
            await self._drive(machine)
            result = await rig.watch_during(estimator.result())
        finally:
            await estimator.close()
            ending = self._ending(machine, recorder)
            rig.publisher.stop_recording()
            await recorder.flush(ending)
        return await asyncio.to_thread(self._conclude, result, header, ending)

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

    def _conclude(self, result: Result, header: Header, ending: Ending) -> Result:
        try:
            with Recording(self._folder) as run:
                run.ending = ending  # a full disk may not have taken it
                result = conclude(result, run)
            save_result(self._folder, result)
        except (OSError, ValueError) as error:
            log.error("The result could not be saved: %s", error)
        return with_ending(result, header, ending)

    def _create(self, header: Header) -> None:
        rig, out = self._rig.rig, self._folder.parent
        needed, free = (
            expected_bytes(self._plan, rig) + rig.file.storage.min_free,
            shutil.disk_usage(out).free,
        )
        if free < needed:
            raise Fault(
                f"{out} has {free / 1e6:.0f} MB free, and this run needs {needed / 1e6:.0f} MB; "
                "make room, or lower sampling.stored_rate"
            )
        create_run(self._folder, header)

    def _header(self, campaign: str) -> Header:
        rig, plan = self._rig.rig, self._plan
        kept = {key: value for key, value in rig.table.items() if key not in ("mqtt", "web")}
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
        )
