"""Rigs as the terminal shows them. Whatever came over the wire is plain text, never markup or escapes."""

from collections.abc import Iterable, Sequence

from pydantic import BaseModel
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ...analysis.figures.colours import channel_colours
from ...analysis.result import Estimate, Judgement, Result
from ..events.messages import (
    ActiveAlarms,
    Alarm,
    ChannelReading,
    QueueChange,
    QueueItem,
    Readings,
    RunningEstimate,
    StateChange,
)
from ..remote.mqtt.topics import Status
from ..remote.mqtt.view import RigView
from ..results.summary import clock_time, in_words, printable

_STYLES = {
    **dict.fromkeys(["online", "pass", "done"], "green"),
    **dict.fromkeys(["heat", "acquire", "running"], "bold"),
    **dict.fromkeys(["waiting", "paused", "inconclusive", "warning", "silent"], "yellow"),
    **dict.fromkeys(["offline", "lost", "fault", "fail", "failed", "trip", "critical"], "bold red"),
}


def rig_table(rigs: list[RigView]) -> Table:
    rows = []
    for rig in rigs:
        state, queue = rig.latest(StateChange), rig.latest(QueueChange)
        pending = queue and sum(item.status == "pending" for item in queue.items)
        rows.append(
            [rig.name, _presence(rig), state and state.state, state and state.specimen, pending, _age(rig)]
        )
    return _table(["rig", "status", "state", "specimen", "pending", "age"], rows)


def item_table(items: list[QueueItem]) -> Table:
    rows = [
        [
            i.id,
            i.campaign,
            i.method,
            i.specimen,
            i.status,
            i.verdict if i.outcome == "completed" else i.outcome,
        ]
        for i in items
    ]
    return _table(["item", "campaign", "method", "specimen", "status", "result"], rows)


def active_alarms(rigs: list[RigView]) -> list[Text]:
    """Where there is one rig, `hold_ups` tells of its trip."""
    lines = []
    for rig in rigs:
        for alarm in rig.active_alarms if len(rigs) > 1 else rig.critical:
            line = f"{rig.name}: {alarm.severity} since {alarm.since.astimezone():%Y-%m-%d %H:%M}: "
            lines.append(Text(printable(line + alarm.message), _STYLES[alarm.severity]))
    return lines


def hold_ups(rig: RigView) -> list[Text]:
    """What the rig needs from a person."""
    state, queue = rig.latest(StateChange), rig.latest(QueueChange)
    lines = [state.detail] if state and not (queue and state.detail == queue.held) else []
    if queue and queue.held:
        lines.append(f"A trip holds the queue until `thermorig acknowledge`: {queue.held}")
    if queue and queue.paused:
        lines.append("The queue is paused until `thermorig resume`.")
    return [Text(printable(line), "yellow") for line in lines if line]


def time_left(rig: RigView) -> list[Text]:
    queue = rig.latest(QueueChange)
    if not (queue and (forecast := queue.forecast)):
        return []
    spans = {"in all for this run": forecast.run, "for the pending runs": forecast.pending}
    parts = [
        f"{seconds / 3600:.1f} h {what}" if seconds > 3600 else f"{seconds / 60:.0f} min {what}"
        for what, seconds in spans.items()
        if seconds
    ]
    return [Text(f"Expect about {', and '.join(parts)}.", "dim")] if parts else []


def dashboard(rig: RigView, trouble: str | None) -> RenderableType:
    parts: list[RenderableType] = [rig_table([rig]), *active_alarms([rig]), *hold_ups(rig), *time_left(rig)]
    if trouble or rig.stale:
        parts.append(Text(printable(f"STALE: {trouble or 'the daemon is not heard'}"), "bold red reverse"))
    if readings := rig.latest(Readings):
        colours = channel_colours(readings.channels)
        rows = [
            [Text(printable(name), colours[name].light), _reading(channel)]
            for name, channel in sorted(readings.channels.items())
        ]
        parts += ["", _table([clock_time(readings.elapsed), readings.status], rows)]
    if found := rig.of_this_run(Result) or rig.of_this_run(RunningEstimate):
        state = rig.latest(StateChange)
        parts += ["", Text("\n  ".join(_words(found, state.method if state else None)))]
    for time, alarm in rig.alarms:
        parts.append(Text(f"{time.astimezone():%H:%M:%S} {describe(alarm)}", _STYLES[alarm.severity]))
    return Group(*parts)


def describe(body: BaseModel) -> str:
    """One line of a log, or nothing."""
    return "  ".join(_words(body))


def _words(body: BaseModel, method: str | None = None) -> list[str]:
    words: list[object]
    match body:
        case Status():
            words = [body.status, body.cause]
        case StateChange():
            words = [body.state, body.specimen, body.detail]
        case Readings():
            words = [
                clock_time(body.elapsed),
                *(f"{n} {_reading(c)}" for n, c in sorted(body.channels.items())),
            ]
        case RunningEstimate():
            words = ["estimate", *_values(method, body.parameters, body.limits, body.valid), body.verdict]
        case Result():
            values = _values(body.method, body.estimates(), body.limits, body.fit.valid)
            words = ["result", body.specimen, body.outcome, body.cause, *values, body.verdict]
        case Alarm():
            words = [body.severity, body.message]
        case ActiveAlarms():
            words = [f"active: {alarm.severity} {alarm.cause}" for alarm in body.alarms]
        case _:
            words = []
    return [printable(str(word)) for word in words if word]


def _table(headings: list[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    for heading in headings:
        table.add_column(Text(printable(heading)), overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    return table


def _cell(cell: object) -> Text:
    text = "" if cell is None else printable(str(cell))
    return cell if isinstance(cell, Text) else Text(text, _STYLES.get(text, ""))


def _presence(rig: RigView) -> str:
    return "offline" if not rig.online else "silent" if rig.stale else "online"


def _age(rig: RigView) -> str:
    """A last will does not say when the daemon died, only that it was alive before."""
    status = rig.latest(Status)
    return ("lost in the last " if status and status.cause == "lost" else "") + _duration(rig.age)


def _duration(seconds: float) -> str:
    for size, unit in (86400, "d"), (3600, "h"), (60, "min"):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} s"


def _reading(channel: ChannelReading) -> str:
    if channel.value is None:
        return f"({channel.quality})"
    return f"{channel.value:.2f} {channel.unit.replace('degC', '°C')}".rstrip()


def _values(
    method: str | None, found: dict[str, Estimate], limits: list[Judgement], valid: bool
) -> list[str]:
    return in_words(method, found, limits) if valid else ["no valid fit"]
