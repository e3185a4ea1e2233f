"""The guard's hand on one source. Each has a thread, so that a dead link holds up no other."""

import logging
import threading
from dataclasses import dataclass

from ...drivers.addresses import visa_serial_port
from ...drivers.roles import HeatSource
from .switch_off import StillOn, switch_off

log = logging.getLogger("thermorig.guard")

RETRY_TIME = 0.2
_RECHECK_TIME = 1.0
_WAIT_AFTER_FAILURE, _WAIT_FOR_ANSWER = 0.8, 1.5


@dataclass
class _Progress:
    confirmations: int = 0
    """In a row."""
    failed: bool = False
    reached: bool = False


class Enforcer:
    """Keeps its source off from `start` to `stop`, undoing even an "on" that was already under way."""

    def __init__(self, source: HeatSource) -> None:
        self.source = source
        self._progress: _Progress | None = None
        self._told: str | None = None
        self._woken = threading.Event()

    def start(self) -> None:
        if self._progress is None:
            self._progress = _Progress()  # a try that is under way counts for the last one
            self._woken.set()

    def stop(self) -> None:
        self._progress = self._told = None

    @property
    def at_work(self) -> bool:
        return self._progress is not None

    @property
    def settled(self) -> bool:
        return self._progress is not None and self._progress.confirmations >= 2

    def is_shut_out(self, waited: float) -> bool:
        """Whether another's link must be taken to be in the way. A POSIX serial port is never exclusive."""
        progress, address = self._progress, self.source.options.address
        if progress is None or progress.reached or (visa_serial_port(address) or address).startswith("/"):
            return False
        return waited > (_WAIT_AFTER_FAILURE if progress.failed else _WAIT_FOR_ANSWER)

    def run(self) -> None:
        while True:
            self._woken.wait(self.step())
            self._woken.clear()

    def step(self) -> float | None:
        """One try. Returns the time until the next, if one is due."""
        if (progress := self._progress) is None:
            return None
        try:
            self._try(progress)
        except Exception as error:
            progress.confirmations, progress.failed = 0, True
            progress.reached |= isinstance(error, StillOn)
            news = f"CANNOT CONFIRM OFF: {str(error) or repr(error)}"
        else:
            progress.confirmations += 1
            progress.reached, news = True, "is off"
        if progress is self._progress and news != self._told:
            self._told = news
            log.critical("%s: %s", self.source.name, news)
        return _RECHECK_TIME if self.settled else RETRY_TIME

    def _try(self, progress: _Progress) -> None:
        """After each wait it looks again: the daemon may have settled it, and begun its next run."""
        try:
            try:
                self.source.open()
            except Exception:
                progress.failed = True
                if self._progress:
                    self.source.turn_off_blind()
                raise
            if self._progress and not (progress.confirmations and self.source.is_off()):
                switch_off(self.source)
        finally:
            self.source.close()
