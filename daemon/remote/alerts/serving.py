"""Sends a daemon's alerts and its heartbeat, and tells the page of any that do not get through."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from functools import partial

from ...config.alerts import AlertSettings, AlertUrls
from ...events.bus import Bus, Event
from ...events.links import LinkProblems
from ...events.messages import Readings
from ...safety.heater import Heater
from ...system.alerts import Alert, Route, routes_to
from .occasions import Heat, Occasions

log = logging.getLogger(__name__)
_GLANCE = 0.2
_LAST_DELIVERY, _REQUEST_TIMEOUT = 20.0, 10.0
_LONGEST_TICK = 15.0
_BEAT = Alert("info", "", "")


def request(url: str, _: Alert = _BEAT) -> bool:
    """One try, which blocks."""
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        urlopen(url, timeout=_REQUEST_TIMEOUT).close()
    except (OSError, ValueError, HTTPException) as error:
        getattr(error, "close", lambda: None)()
        return False
    return True


class _Sender:
    def __init__(
        self, rig: str, settings: AlertSettings, urls: AlertUrls, heater: Heater, problems: LinkProblems
    ) -> None:
        self._occasions = Occasions(rig, settings, partial(_heat, heater))
        self._tell_guard: Callable[..., None] = partial(
            heater.lease.set_alerts, rig=rig, urls=urls.alerts, repeat_every=settings.repeat_every
        )
        self._tell_guard(specimen=None)
        self._routes = routes_to(urls.alerts)
        self._heartbeat = (
            [Route("the heartbeat", partial(request, urls.heartbeat), 1)] if urls.heartbeat else []
        )
        self._period, self._problems = settings.heartbeat_every, problems
        self._ticked_at = self._beat_at = time.monotonic()

    def hear(self, event: Event) -> None:
        if isinstance(event.body, Readings):  # which have been through the loop, the checks and the disk
            self._ticked_at = time.monotonic()
        specimen = self._occasions.specimen
        self._occasions.hear(event)
        if self._occasions.specimen != specimen:
            self._tell_guard(specimen=self._occasions.specimen)

    async def work(self) -> None:
        while True:
            self._hand_over(self._occasions.take())
            now = time.monotonic()
            if self._beat_at <= now < self._ticked_at + _LONGEST_TICK:
                self._beat_at = now + self._period
                for route in self._heartbeat:
                    route.put(_BEAT)
            for route in (*self._routes, *self._heartbeat):
                problem = (
                    f"Nothing gets through by {route.name}. It is being tried again."
                    if route.failing
                    else None
                )
                if self._problems.report(route.name, problem):
                    log.warning("%s", problem or f"Messages get through by {route.name} again.")
            await asyncio.sleep(_GLANCE)

    async def close(self) -> None:
        self._hand_over(self._occasions.take(last=True))
        for route in self._heartbeat:
            route.close(0.0)
        deadline = time.monotonic() + _LAST_DELIVERY
        unsent = await asyncio.gather(*(asyncio.to_thread(route.close, deadline) for route in self._routes))
        for route, count in zip(self._routes, unsent, strict=True):
            if count:
                log.error("%d alerts were never sent by %s", count, route.name)

    def _hand_over(self, alerts: list[Alert]) -> None:
        for alert in alerts:
            for route in self._routes:
                route.put(alert)


def _heat(heater: Heater) -> Heat:
    if heater.maybe_on:
        return "unconfirmed"
    return "turning off" if heater.turning_off else "on" if heater.off_since is None else "off"


@contextlib.asynccontextmanager
async def serve_alerts(
    rig: str, settings: AlertSettings, urls: AlertUrls, bus: Bus, heater: Heater, problems: LinkProblems
) -> AsyncIterator[None]:
    sender = _Sender(rig, settings, urls, heater, problems)
    working = asyncio.create_task(sender.work())
    try:
        with bus.listening(sender.hear):
            yield
    finally:
        working.cancel()
        await asyncio.wait([working])
        await sender.close()
