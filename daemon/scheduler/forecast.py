"""How long the queue's work will take."""

from datetime import UTC, datetime

from ..events.messages import Forecast
from .items import Item

_LAST_DATE = datetime(3000, 1, 1, tzinfo=UTC).timestamp()  # Windows can convert none that is later


class Forecaster:
    """A protocol's guess is rough, so it is scaled by how the last run of the same procedure compared."""

    def __init__(self) -> None:
        self._scales: dict[tuple[str, str], float] = {}

    def learn(self, item: Item, seconds: float) -> None:
        if item.duration:
            self._scales[item.campaign.policy.name, item.method] = seconds / item.duration

    def forecast(self, unfinished: list[Item]) -> Forecast | None:
        if not unfinished or any(item.duration is None for item in unfinished):
            return None
        run, pending, ends = None, 0.0, []
        for item in reversed(unfinished):
            campaign = item.campaign
            seconds = (item.duration or 0.0) * self._scales.get((campaign.policy.name, item.method), 1.0)
            if item.status == "running":
                run = round(seconds)
                continue
            pending += seconds
            if campaign.start_at:
                ends.append(campaign.start_at.timestamp() + pending)
        end = datetime.fromtimestamp(round(min(max(ends), _LAST_DATE)), UTC) if ends else None
        return Forecast(run=run, pending=round(pending), not_before=end)
