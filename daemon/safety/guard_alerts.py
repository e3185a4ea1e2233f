"""The guard's own alerts, for when the daemon can send none. They come after its work, and from a thread."""

import json
import threading
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from ..system.alerts import Route, compose, routes_to
from .enforcer import RETRY_TIME, Enforcer

_WAIT_FOR_OFF = 10.0
_LAST_DELIVERY, _LAST_DELIVERY_IF_RELIEVED = 3600.0, 10.0
_ADVICE = {
    True: (
        "the guard has turned the heat off",
        "The heat is off.",
        "See to the PC, and start the daemon again.",
    ),
    False: (
        "CRITICAL: the heater may be on",
        "THE HEAT MAY BE ON.",
        "Go to the rig, and cut the heater's power.",
    ),
}


class GuardAlerts:
    def __init__(self, enforcers: Sequence[Enforcer]) -> None:
        self._enforcers = enforcers
        self._orders: dict[str, Any] = {}
        self._routes: list[Route] = []
        self._teller: threading.Thread | None = None
        self._leaving = False
        self._delivery_time = _LAST_DELIVERY

    def take_orders(self, quoted: str) -> None:
        self._orders = json.loads(unquote(quoted))

    def tell(self, what: str) -> None:
        if self._orders.get("urls") and not (self._teller and self._teller.is_alive()):
            self._routes = self._routes or routes_to(self._orders["urls"])
            self._teller = threading.Thread(target=self._follow, args=[what], daemon=True)
            self._teller.start()

    def hand_over(self) -> None:
        """To a later guard, which alerts too. While the network is down, guards would otherwise pile up."""
        self._delivery_time = _LAST_DELIVERY_IF_RELIEVED

    def finish(self) -> None:
        self._leaving = True
        if self._teller:
            self._teller.join()
        for enforcer in self._enforcers:  # or else they would fight the next daemon while an alert waits
            enforcer.stop()
        deadline = time.monotonic() + self._delivery_time
        for route in self._routes:
            route.close(deadline)

    def _follow(self, what: str) -> None:
        """Until the heat is off, or in a daemon's hands again."""
        due = time.monotonic() + _WAIT_FOR_OFF
        while True:
            leaving, off = self._leaving, all(enforcer.settled for enforcer in self._enforcers)
            if not any(enforcer.at_work for enforcer in self._enforcers):
                return
            if off or leaving or time.monotonic() > due:
                due, (headline, *lines) = time.monotonic() + self._orders["repeat_every"], _ADVICE[off]
                for route in self._routes:
                    route.put(
                        compose(
                            "failure", self._orders["rig"], self._orders["specimen"], headline, what, *lines
                        )
                    )
            if off or leaving:
                return
            time.sleep(RETRY_TIME)
