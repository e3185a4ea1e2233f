"""What is wrong with the daemon's ways to the outside, for the page to show."""

from .bus import Bus
from .messages import Links


class LinkProblems:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._problems: dict[str, str | None] = {}

    def report(self, link: str, problem: str | None) -> bool:
        """None says that it works. Returns whether that is news."""
        if changed := self._problems.get(link) != problem:
            self._problems[link] = problem
            self._bus.publish(Links(problems=[text for text in self._problems.values() if text]))
        return changed
