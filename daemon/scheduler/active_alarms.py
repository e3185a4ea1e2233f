"""The alarms that still need a person, for whoever was not listening when they were raised."""

from ..events.bus import Bus, Event
from ..events.messages import ActiveAlarm, ActiveAlarms, Alarm, QueueChange


class AlarmList:
    """A trip is active while it holds the queue. A critical alarm ends then too, or once off is confirmed."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._critical: dict[str, ActiveAlarm] = {}
        self._held: str | None = None
        self._trip: list[ActiveAlarm] = []

    def hear(self, event: Event) -> None:
        before = self._active()
        match event.body:
            case Alarm(severity="critical", cause=cause, message=message):
                since = self._critical[cause].since if cause in self._critical else event.time
                self._critical[cause] = ActiveAlarm(
                    severity="critical", cause=cause, message=message, since=since
                )
            case Alarm(cause="off_confirmed"):
                self._critical.pop("cannot_confirm_off", None)
            case QueueChange(held=str(held)) if held != self._held:
                cause, _, message = held.partition(": ")
                self._held = held
                self._trip = [ActiveAlarm(severity="trip", cause=cause, message=message, since=event.time)]
            case QueueChange(held=None) if self._held:
                self._held, self._trip, self._critical = None, [], {}
        if self._active() != before:
            self.announce()

    def announce(self) -> None:
        self._bus.publish(ActiveAlarms(alarms=self._active()))

    def _active(self) -> list[ActiveAlarm]:
        return [*self._critical.values(), *self._trip]
