"""Fluke 287 and 289 multimeters, reading a thermocouple."""

from collections.abc import Sequence

from .errors import InstrumentError
from .options import BaudRate, ChannelName, SerialOptions
from .roles import Identity, Thermometer
from .samples import Quality, Reading, temperature_reading
from .transports.text import NUMBER, TextLink, probe
from .wired import Wired, identity_of

_MEASUREMENT = rf"({NUMBER}),(\w+),(\w+),\w+"
_NO_DATA = "5"
_UNITS = {"CEL": "degC", "FAR": "degF"}
_STATES = {"OL": Quality.OPEN, "OL_MINUS": Quality.OPEN, "OPEN_TC": Quality.OPEN}


class Fluke289Options(SerialOptions):
    channel: ChannelName
    """The name of its sensor."""
    baud_rate: BaudRate = 115200


class _FlukeLink(TextLink):
    """The acknowledgement 0 only announces the data. Any other is the whole reply."""

    def extract(self, buffer: bytearray) -> str | None:
        while (line := super().extract(buffer)) == "0":
            pass
        return line


class Fluke289(Wired[_FlukeLink], Thermometer):
    options_model = Fluke289Options
    simulator = "thermorig.simulators.instruments.fluke289:Simulator"
    options: Fluke289Options

    @property
    def channels(self) -> Sequence[str]:
        return [self.options.channel]

    def make_link(self) -> _FlukeLink:
        return _FlukeLink(self, ending="\r")

    def start(self) -> Identity:
        identify, fence = probe("ID", r"^FLUKE 28[79]"), probe("QM", rf"^({_MEASUREMENT}|[1-9])$")
        return identity_of(self.link.synchronise(identify, fence, "a Fluke 287 or 289"))

    def read(self) -> dict[str, Reading]:
        return {self.options.channel: self._decode(*self.timed(self.link.ask, "QM"))}

    def _decode(self, time: float, reply: str) -> Reading:
        if reply == _NO_DATA:
            return Reading(time, quality=Quality.MISSING)
        if reply in ("1", "2"):
            raise InstrumentError(f"it refused QM with code {reply}; leave any menu on its display")
        value, unit, state = self.link.parse(_MEASUREMENT, reply).groups()
        if unit not in _UNITS:
            raise InstrumentError(f"it is measuring {unit}; turn its dial to temperature")
        if state != "NORMAL":
            return Reading(time, quality=_STATES.get(state, Quality.MISSING))
        return temperature_reading(time, float(value), _UNITS[unit])
