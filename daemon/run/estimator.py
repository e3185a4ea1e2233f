"""A run's inversions: running estimates, which may end the heating, and the final one."""

import asyncio
import contextlib
from pathlib import Path

from ...analysis.result import Result
from ...analysis.verdicts.stopping import precision_reached, verdict_settled
from ..bench.publisher import Publisher
from ..config.plan import Plan
from ..events.messages import RunningEstimate
from ..records.format import Header
from ..records.recorder import Recorder
from ..results.run_result import NOT_INVERTED, unfitted
from .worker_client import JobFailed, WorkerClient


class Estimator:
    def __init__(
        self,
        plan: Plan,
        header: Header,
        folder: Path,
        recorder: Recorder,
        publisher: Publisher,
        worker: WorkerClient,
    ) -> None:
        self.enough = False
        """Whether the data so far already hold the answer."""
        self._settings = plan.estimates
        self._running = plan.protocol.running_estimates
        self._header = header
        self._folder = folder
        self._recorder = recorder
        self._publisher = publisher
        self._worker = worker
        self._next_look: float | None = None
        self._looks = 0
        self._look: asyncio.Task[None] | None = None
        self._final: asyncio.Task[Result] | None = None

    async def consider(self, time: float, *, wait: bool) -> None:
        """Called at each heated tick. A lock-step run may `wait`, and does where the answer matters."""
        if self._next_look is None:
            self._next_look = time + self._settings.every
        if not self._running or time < self._next_look or (self._look and not self._look.done()):
            return
        self._next_look = time + self._settings.every
        if self._settings.may_stop or not self._worker.busy:
            self._look = asyncio.create_task(self._estimate(time))
            if wait and self._settings.may_stop:
                await asyncio.wait([self._look])

    @property
    def inverting(self) -> bool:
        return self._final is not None

    def invert(self, time: float) -> None:
        self._final = asyncio.create_task(self._invert(time))

    async def result(self) -> Result:
        if self._final is None:
            return unfitted(self._header, NOT_INVERTED)
        await asyncio.wait([self._final])
        if self._final.cancelled():
            return unfitted(self._header, "the inversion was stopped; `thermorig analyze` repeats it")
        return self._final.result()

    def give_up(self) -> None:
        for task in filter(None, (self._look, self._final)):
            task.cancel()

    async def close(self) -> None:
        self.give_up()
        await asyncio.gather(*filter(None, (self._look, self._final)), return_exceptions=True)

    async def _estimate(self, time: float) -> None:
        await self._recorder.flush()
        with contextlib.suppress(JobFailed):  # the next look tries again
            result = await self._worker.estimate(self._folder, time)
            self._publish(result, time, final=False)
            # A fit that is not valid could not have ended the run, so it spends none of the risk.
            self._looks += result.fit.valid
            settings, look = self._settings, max(1, self._looks)
            settled = settings.stop_when_settled and verdict_settled(result, look)
            self.enough = settled or precision_reached(result, look, settings.stop_at_precision)

    async def _invert(self, time: float) -> Result:
        await self._recorder.flush()
        if self._recorder.hung:
            return unfitted(self._header, NOT_INVERTED)
        try:
            result = await self._worker.invert(self._folder)
        except JobFailed as error:
            self._publisher.warn("inversion_failed", f"the inversion failed: {error}")
            return unfitted(self._header, f"the inversion failed: {error}; `thermorig analyze` repeats it")
        self._publish(result, time, final=True)
        return result

    def _publish(self, result: Result, time: float, *, final: bool) -> None:
        found = {"parameters": result.parameters, "limits": result.limits, "verdict": result.verdict}
        self._publisher.bus.publish(
            RunningEstimate(elapsed=time, final=final, valid=result.fit.valid, **found)
        )
