"""The timing of frames: which to keep, and how many never came."""

import math

_RATE_TOLERANCE = 0.002  # "30 Hz" is often 29.97
_CATCH_UP_TIME = 1.0


class Thinning:
    """Picks the frame nearest to each multiple of a period."""

    def __init__(self, rate: float | None, camera_rate: float) -> None:
        self._rate = rate
        self._camera_rate = camera_rate
        self._last_deadline: float | None = None

    def keeps(self, time: float) -> bool:
        rate = self._rate
        if rate is None or rate >= self._camera_rate:
            return True
        if rate == 0:
            return False
        deadline = math.floor((time + 0.5 / self._camera_rate) * rate) / rate
        previous, self._last_deadline = self._last_deadline, deadline
        return deadline > (time - 0.5 / self._camera_rate - 1e-9 if previous is None else previous)


class Losses:
    """Counts lost frames from the times of the others, since a camera or its link may drop them unseen."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._owed = self._least_owed = self._look_at = 0.0

    def note(self, time: float, rate: float) -> int:
        """A frame has come. Returns how many are now known to be lost, not merely late."""
        if self._last is not None:
            self._owed = max(0.0, self._owed + (time - self._last) * rate - 1 - _RATE_TOLERANCE)
        self._last, self._least_owed = time, min(self._least_owed, self._owed)
        if time < self._look_at:
            return 0
        lost = round(self._least_owed)
        self._owed = self._least_owed = max(0.0, self._owed - lost)
        self._look_at = time + _CATCH_UP_TIME
        return lost
