"""The daemon's side of the worker process. A job that crashes or hangs costs only that job."""

import asyncio
import contextlib
import json
import logging
from functools import partial
from pathlib import Path
from typing import Any

from ...analysis.result import Result
from ..records.disk import in_thread
from ..results import worker
from ..system.child_process import Child

log = logging.getLogger(__name__)

_START_TIME = 15.0


class JobFailed(Exception):
    pass


class WorkerClient:
    def __init__(self, log_file: Path, timeout: float) -> None:
        self._log_file = log_file
        self._timeout = timeout
        self._turn = asyncio.Lock()
        self._child: Child | None = None
        self._starting: asyncio.Future[Child] | None = None
        self._reports: set[asyncio.Task[None]] = set()
        self._awaiting_report: set[Path] = set()
        self._closed = False

    @property
    def busy(self) -> bool:
        return self._turn.locked()

    async def invert(self, folder: Path) -> Result:
        return Result.model_validate(await self._run({"kind": "invert", "folder": str(folder)}))

    async def estimate(self, folder: Path, until: float) -> Result:
        return Result.model_validate(
            await self._run({"kind": "estimate", "folder": str(folder), "until": until})
        )

    def report(self, folder: Path) -> None:
        """Write the report of a run or a campaign, in the background."""
        if folder not in self._awaiting_report and not self._closed:
            self._awaiting_report.add(folder)
            self._reports.add(task := asyncio.create_task(self._report(folder)))
            task.add_done_callback(self._reports.discard)

    async def finish(self) -> None:
        """Wait for the reports."""
        while self._reports:
            await asyncio.wait(self._reports)

    async def close(self) -> None:
        self._closed = True
        for task in (tasks := list(self._reports)):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        if self._starting:
            with contextlib.suppress(JobFailed):
                await self._start()
        if self._child:
            await self._child.close(patience=0)

    async def _report(self, folder: Path) -> None:
        try:
            async with self._turn:
                self._awaiting_report.remove(folder)  # what changes from now on needs another
                await self._ask({"kind": "report", "folder": str(folder)})
        except JobFailed as error:
            log.warning("The report of %s failed: %s", folder, error)

    async def _run(self, job: dict[str, Any]) -> Any:
        async with self._turn:
            return await self._ask(job)

    async def _ask(self, job: dict[str, Any]) -> Any:
        if self._child is None or not self._child.running:
            await self._start()
        assert self._child
        self._child.send(json.dumps(job))
        line = None
        try:
            async with asyncio.timeout(self._timeout):
                line = await self._answers.get()
        except TimeoutError:
            raise JobFailed(f"it took longer than {self._timeout:g} s") from None
        finally:
            if line is None:  # its answer would otherwise be taken for the next job's
                self._child.kill()
                self._child = None
        if line is None:
            raise JobFailed("the worker process crashed")
        if "error" in (answer := json.loads(line)):
            raise JobFailed(answer["error"])
        return answer["value"]

    async def _start(self) -> None:
        """In a thread, since a program is loaded from disk. A job that is cancelled leaves it to the next."""
        if self._starting is None:
            if self._child:
                self._child.let_go()
            self._child, self._answers = None, asyncio.Queue[str | None]()
            hear = partial(_hear, asyncio.get_running_loop(), self._answers)
            self._starting = in_thread(partial(Child, worker.__name__, self._log_file, hear))
        if not (await asyncio.wait([self._starting], timeout=_START_TIME))[0]:
            raise JobFailed("the worker process does not start")
        started, self._starting = self._starting, None
        try:
            self._child = started.result()
        except OSError as error:
            raise JobFailed(f"the worker process cannot start: {error}") from None


def _hear(loop: asyncio.AbstractEventLoop, answers: asyncio.Queue[str | None], line: str | None) -> None:
    with contextlib.suppress(RuntimeError):  # the loop has closed
        loop.call_soon_threadsafe(answers.put_nowait, line)
