"""A channel that stays bad guards nothing, whether or not the run needs it."""

from collections.abc import Collection, Mapping

from ....protocols.phase import Sample

_PATIENCE = 10.0


class BadChannels:
    def __init__(self) -> None:
        self._bad_since: dict[str, float] = {}
        self._told: set[str] = set()

    def check(self, sample: Sample, periods: Mapping[str, float], explained: Collection[str]) -> str | None:
        """A warning, once for each spell. The instruments of `explained` channels have had theirs."""
        bad = {name: r for name, r in sample.readings.items() if not r.good and name not in explained}
        self._bad_since = {name: self._bad_since.get(name, sample.time) for name in bad}
        lasting = {name for name in bad if sample.time - self._bad_since[name] > _PATIENCE + periods[name]}
        new, self._told = lasting - self._told, lasting
        listed = ", ".join(f"{name} ({bad[name].quality})" for name in sorted(new))
        return f"no good reading for over {_PATIENCE:g} s from {listed}" if new else None
