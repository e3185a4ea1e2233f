"""Which of the daemon's messages are worth an alert, and its words."""

import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from ....analysis.result import Result
from ....protocols.phase import State
from ...config.alerts import AlertSettings, Occasion
from ...events.bus import Event
from ...events.messages import (
    CHANGER_AT_WORK,
    ActiveAlarm,
    ActiveAlarms,
    Alarm,
    QueueChange,
    QueueItem,
    StateChange,
)
from ...system.alerts import Alert, compose

Heat: TypeAlias = Literal["off", "on", "turning off", "unconfirmed"]
_HEAT: dict[Heat, str] = {
    "off": "The heat is off.",
    "on": "The heat is on, and under control.",
    "turning off": "THE HEAT IS NOT YET CONFIRMED OFF.",
    "unconfirmed": "THE HEAT MAY BE ON.",
}
_WAIT_FOR_OFF = 3.0
_MOST_DUE = 200


class _Due(NamedTuple):
    since: float
    level: Literal["info", "warning", "failure"]
    specimen: str | None
    headline: str
    what: str
    advice: str


class Occasions:
    def __init__(self, rig: str, settings: AlertSettings, heat: Callable[[], Heat]) -> None:
        self.specimen: str | None = None
        self._rig, self._settings, self._heat = rig, settings, heat
        self._simulated = False
        self._due: deque[_Due] = deque(maxlen=_MOST_DUE)
        self._active: dict[tuple[str, str], ActiveAlarm] = {}
        self._repeat_at = 0.0
        self._open: dict[str, list[QueueItem]] = {}
        self._result: Result | None = None

    def hear(self, event: Event) -> None:
        match body := event.body:
            case StateChange():
                self.specimen, self._simulated = body.specimen or self.specimen, body.simulated
                if body.state is State.WAITING and not (body.detail or "").startswith(CHANGER_AT_WORK):
                    advice = "Go to the rig, and then confirm on the page or with `thermorig confirm`."
                    self._add("waiting", "info", "waiting for a person", f"It waits: {body.detail}.", advice)
            case ActiveAlarms():
                self._compare({(alarm.severity, alarm.cause): alarm for alarm in body.alarms})
            case Alarm(severity="warning", cause="interrupted" | "killed_by_guard"):
                self._add(
                    "trip", "warning", "a run was interrupted", body.message, "See that the daemon runs."
                )
            case Alarm(severity="warning"):
                self._add("warning", "warning", f"warning ({body.cause})", body.message, "The work goes on.")
            case Result():
                self._result, standing = body, _standing(body)
                self._add(
                    "result",
                    "info",
                    f"{body.specimen}: {standing}",
                    f"The run ended: {standing}.",
                    "Read its report.",
                )
            case QueueChange():
                self._follow(body.items)

    def take(self, *, last: bool = False) -> list[Alert]:
        """Those to send now. While the heat is being turned off they wait a moment, to say how that went."""
        now, heat, alerts = time.monotonic(), self._heat(), []
        if now >= self._repeat_at:
            self._tell_of_critical([alarm for alarm in self._active.values() if alarm.severity == "critical"])
        while self._due and (last or heat != "turning off" or now > self._due[0].since + _WAIT_FOR_OFF):
            due, rig = self._due.popleft(), f"{self._rig} (simulated)" if self._simulated else self._rig
            alerts.append(
                compose(due.level, rig, due.specimen, due.headline, due.what, _HEAT[heat], due.advice)
            )
        return alerts

    def _add(self, occasion: Occasion, level: Literal["info", "warning", "failure"], *words: str) -> None:
        if occasion in self._settings.on:
            self._due.append(_Due(time.monotonic(), level, self.specimen, *words))

    def _compare(self, active: dict[tuple[str, str], ActiveAlarm]) -> None:
        before, self._active = self._active, active
        new = [alarm for key, alarm in active.items() if key not in before]
        self._tell_of_critical([alarm for alarm in new if alarm.severity == "critical"])
        for alarm in new:
            if ("critical", alarm.cause) not in active:
                advice = "The queue is held until you see to the cause, and run `thermorig acknowledge`."
                self._add("trip", "failure", f"safety trip ({alarm.cause})", alarm.message, advice)
        if any(severity == "critical" for severity, _ in before.keys() - active.keys()):
            self._add(
                "critical",
                "warning",
                "the critical alarm has ended",
                "",
                "Inspect the rig before it heats again.",
            )

    def _tell_of_critical(self, alarms: list[ActiveAlarm]) -> None:
        for alarm in alarms:
            self._repeat_at = time.monotonic() + self._settings.repeat_every
            advice = "Go to the rig, cut the heater's power, and then acknowledge."
            self._add("critical", "failure", "CRITICAL: the heater may be on", alarm.message, advice)

    def _follow(self, items: list[QueueItem]) -> None:
        listed: dict[str, list[QueueItem]] = {}
        for item in items:
            listed.setdefault(item.campaign, []).append(item)
        before = self._open
        self._open = {
            name: own
            for name, own in listed.items()
            if any(item.status in ("pending", "running") for item in own)
        }
        for name in before.keys() - self._open.keys():
            tally = Counter(map(self._standing_of, listed.get(name, before[name])))
            counts = ", ".join(f"{count} {standing}" for standing, count in tally.most_common())
            self._add("campaign_end", "info", f"{name} has ended", f"Its runs: {counts}.", "Read its report.")

    def _standing_of(self, item: QueueItem) -> str:
        """A campaign that another follows leaves the list before its last item is shown as done."""
        if item.status == "running" and self._result and self._result.run == item.run:
            return _standing(self._result)
        return _standing(item) if item.status in ("done", "failed") and item.outcome else "not run"


def _standing(run: Result | QueueItem) -> str:
    return (run.verdict if run.outcome == "completed" else None) or run.outcome or ""
