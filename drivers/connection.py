"""The asyncio face of a blocking driver: a thread of its own, and a link that reopens itself."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from .errors import InstrumentError, LinkError, WrongInstrument
from .roles import HeatSource, Identity, Instrument

Driver = TypeVar("Driver", bound=Instrument, covariant=True)
Answer = TypeVar("Answer")

_BACK_OFF = (0.0, 0.25, 0.5, 1.0, 2.0, 5.0)
_CLOSE_TIMEOUT = 3.0


class Connection(Generic[Driver]):
    """Runs calls one at a time, in the order they were made, so that nothing overtakes an off."""

    def __init__(self, instrument: Driver) -> None:
        self.instrument = instrument
        self.identity: Identity | None = None
        self.connected = False
        self._jobs: queue.SimpleQueue[tuple[Callable[[], object], asyncio.Future[Any]] | None] = (
            queue.SimpleQueue()
        )
        self._waiting: set[asyncio.Future[Any]] = set()
        self._thread = threading.Thread(target=self._work, name=f"instrument {instrument.name}", daemon=True)
        self._closed = False
        self._failures = 0
        self._retry_at = 0.0
        self._cause = ""

    async def open(self) -> Identity:
        return await self._submit(partial(self._guarded, self._connect))

    async def call(self, function: Callable[..., Answer], *arguments: object, urgent: bool = False) -> Answer:
        """Run a method of the driver, first reopening the link if it has failed.

        `urgent` is for turning heat off. It ignores the back-off, tries a link that turns out dead once
        more, and sends a heat source its off command even if the link cannot be brought back.
        """
        return await self.start(function, *arguments, urgent=urgent)

    def start(
        self, function: Callable[..., Answer], *arguments: object, urgent: bool = False
    ) -> asyncio.Future[Answer]:
        """`call`, but the driver's thread has the job when this returns, whatever holds the loop up next."""
        return self._submit(partial(self._run_urgent if urgent else self._run, partial(function, *arguments)))

    async def close(self) -> None:
        """Let the calls already made finish, then close for good. A stuck driver is left behind."""
        if self._closed:
            return
        self._closed = True
        if self._thread.ident is None:
            return
        stopped = self._enqueue(self._disconnect)
        self._jobs.put(None)
        try:
            await asyncio.wait([stopped], timeout=_CLOSE_TIMEOUT)
        finally:
            self.connected = False
            for future in self._waiting:
                _settle(future, None, LinkError("the connection was closed while the driver was stuck"))
        if stopped.done():
            self._thread.join(_CLOSE_TIMEOUT)

    def _submit(self, job: Callable[[], Answer]) -> asyncio.Future[Answer]:
        if self._closed:
            raise LinkError("the connection is closed")
        if self._thread.ident is None:
            self._thread.start()
        future = self._enqueue(job)
        self._waiting.add(future)
        future.add_done_callback(self._waiting.discard)
        return future

    def _enqueue(self, job: Callable[[], Answer]) -> asyncio.Future[Answer]:
        future: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._jobs.put((job, future))
        return future

    # All that follows runs in the driver's thread.

    def _work(self) -> None:
        for job, future in iter(self._jobs.get, None):
            if future.done():
                continue
            answer, failure = None, None
            try:
                answer = job()
            except Exception as error:
                failure = error
            with contextlib.suppress(RuntimeError):  # the loop has closed
                future.get_loop().call_soon_threadsafe(_settle, future, answer, failure)

    def _run(self, action: Callable[[], Answer]) -> Answer:
        if not self.connected and self._failures and self.instrument.clock.now() < self._retry_at:
            raise LinkError(self._cause)
        self._guarded(self._connect)
        return self._act(action)

    def _run_urgent(self, action: Callable[[], Answer]) -> Answer:
        if self.connected:
            with contextlib.suppress(LinkError):
                return self._act(action)
        try:
            self._guarded(self._connect)
        except InstrumentError as error:
            stranger = isinstance(error, WrongInstrument) and self.identity is None
            if isinstance(self.instrument, HeatSource) and not stranger:
                self._guarded(self.instrument.turn_off_blind)
            raise
        return self._act(action)

    def _act(self, action: Callable[[], Answer]) -> Answer:
        answer = self._guarded(action)
        self._failures = 0
        return answer

    def _connect(self) -> Identity:
        if self.connected and self.identity is not None:
            return self.identity
        found = self.instrument.open()
        if self.identity is not None and found.text != self.identity.text:
            raise WrongInstrument(
                f"expected {self.identity.text!r} as before, but the answer was {found.text!r}; "
                "put the first one back, or start again"
            )
        self.identity, self.connected = found, True
        return found

    def _guarded(self, action: Callable[[], Answer]) -> Answer:
        try:
            return action()
        except InstrumentError as error:
            if isinstance(error, LinkError) or not self.connected:
                self._back_off(error)
            raise
        except Exception as error:
            failure = InstrumentError(" ".join(f"the driver failed: {error!r}".split()))
            self._back_off(failure)
            raise failure from error

    def _back_off(self, cause: InstrumentError) -> None:
        self._disconnect()
        self._retry_at = self.instrument.clock.now() + _BACK_OFF[min(self._failures, len(_BACK_OFF) - 1)]
        self._failures += 1
        self._cause = str(cause)

    def _disconnect(self) -> None:
        self.connected = False
        with contextlib.suppress(Exception):
            self.instrument.close()


def _settle(future: asyncio.Future[Any], answer: object, failure: Exception | None) -> None:
    if future.done():
        return
    if failure is None:
        future.set_result(answer)
    else:
        future.set_exception(failure)
