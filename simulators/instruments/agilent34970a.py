"""An Agilent 34970A with a multiplexer in each slot."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from functools import partial

from ...drivers.roles import SIMULATED_MARK
from ..devices.scanner import SEEBECK, Input, Scanned, Scanner
from ..rig import Station
from ..wire.scpi import Handler, ScpiError, ScpiResponder, boolean, choice, number, split_channels
from ..world import World

_POWERED_UP = datetime(2004, 11, 21, 12)
_THERMOCOUPLE = "[SENSe:]TEMPerature:TRANsducer:TCouple"
_INPUT_SETTINGS: dict[str, tuple[str, Callable[[str], object]]] = {
    f"{_THERMOCOUPLE}:TYPE": ("thermocouple", lambda text: choice(text, *SEEBECK)),
    f"{_THERMOCOUPLE}:RJUNction:TYPE": ("junction", lambda text: choice(text, "INTernal", "FIXed")),
    f"{_THERMOCOUPLE}:RJUNction": ("fixed_junction", lambda text: number(text, -20, 80)),
    f"{_THERMOCOUPLE}:CHECk": ("check", boolean),
    "UNIT:TEMPerature": ("unit", lambda text: choice(text, "C", "F", "K")),
}
_TRIGGER_SETTINGS: dict[str, tuple[str, Callable[[str], object]]] = {
    "TRIGger:SOURce": ("timed", lambda text: choice(text, "IMMediate", "TIMer") == "TIM"),
    "TRIGger:TIMer": ("interval", lambda text: number(text, 0, 359_999)),
    "TRIGger:COUNt": ("count", lambda text: math.inf if text[:3] == "INF" else int(number(text, 1, 50_000))),
}
_FIELDS = ("UNIT", "TIME", "CHANnel", "ALARm")


class Simulator(ScpiResponder):
    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        inputs, types = self.options.channels, self.options.thermocouples
        wired = {
            inputs[sensor.channel]: (sensor, types.get(sensor.channel, self.options.thermocouple))
            for sensor in self.attach(inputs)
        }
        self._scanner = Scanner(world, wired)
        self._fields: set[str] = set()
        self._absolute_time = False

    def handlers(self) -> Mapping[str, Handler]:
        return {
            "*IDN?": lambda _: f"HEWLETT-PACKARD,34970A,{SIMULATED_MARK},13-2-2",
            "*RST": self._reset,
            "CONFigure:TEMPerature": self._configure,
            "MEASure:TEMPerature?": self._measure,
            "ROUTe:SCAN": self._route,
            "ROUTe:SCAN?": lambda _: _block(f"(@{','.join(map(str, self._scanner.scan_list))})"),
            "ROUTe:SCAN:SIZE?": lambda _: f"{len(self._scanner.scan_list):+d}",
            "READ?": self._read,
            "INITiate": self._initiate,
            "ABORt": self._abort,
            "FETCh?": self._fetch,
            "DATA:POINts?": lambda _: f"{len(self._scanner.memory):+d}",
            "DATA:REMove?": lambda text: self._remove(number(text, 1, len(self._scanner.memory))),
            "R?": lambda text: _block(self._remove(number(text or "50000", 1, 50_000))),
            "FORMat:READing:TIME:TYPE": self._set_time_type,
            **{f"FORMat:READing:{field}": partial(self._show, field) for field in _FIELDS},
            **{header: partial(self._set_inputs, *how) for header, how in _INPUT_SETTINGS.items()},
            **{f"{header}?": partial(self._get_inputs, how[0]) for header, how in _INPUT_SETTINGS.items()},
            **{header: partial(self._set_trigger, *how) for header, how in _TRIGGER_SETTINGS.items()},
        }

    def answer_line(self, line: str) -> Iterable[str]:
        if "\x03" in line:  # device clear
            self._abort("")
        return super().answer_line(line.rpartition("\x03")[2])

    def _reset(self, _: str) -> None:
        self._scanner.reset()
        self._fields.clear()

    def _require_idle(self) -> None:
        if self._scanner.remaining:
            raise ScpiError(261)

    def _split(self, parameters: str) -> tuple[str, list[int]]:
        rest, channels = split_channels(parameters)
        for channel in channels or ():
            if not 1 <= channel // 100 <= 3:
                raise ScpiError(111)
            if not 1 <= channel % 100 <= 40:
                raise ScpiError(112)
        return rest, self._scanner.scan_list if channels is None else sorted(set(channels))

    def _configure(self, parameters: str) -> None:
        self._require_idle()
        rest, channels = self._split(parameters)
        probe, kind, *_ = (part.strip() for part in f"{rest},".split(","))
        choice(probe, "TCouple", "DEFault")
        kind = choice(kind, *SEEBECK, "DEFault").replace("DEF", "J")
        scanner = self._scanner
        scanner.inputs |= {channel: Input(kind) for channel in channels}
        scanner.scan_list, scanner.timed, scanner.count = channels, False, 1
        self._fields.clear()

    def _measure(self, parameters: str) -> str:
        self._configure(parameters)
        return self._read("")

    def _route(self, parameters: str) -> None:
        self._require_idle()
        self._scanner.scan_list = self._split(parameters)[1]

    def _thermocouples(self, channels: list[int]) -> list[Input]:
        if any(channel not in self._scanner.inputs for channel in channels):
            raise ScpiError(-221)
        return [self._scanner.inputs[channel] for channel in channels]

    def _set_inputs(self, attribute: str, parse: Callable[[str], object], parameters: str) -> None:
        self._require_idle()
        text, channels = self._split(parameters)
        for setup in self._thermocouples(channels):
            setattr(setup, attribute, parse(text))

    def _get_inputs(self, attribute: str, parameters: str) -> str:
        values = (getattr(setup, attribute) for setup in self._thermocouples(self._split(parameters)[1]))
        return ",".join(format(value, {bool: "d", float: "+.8E"}.get(type(value), "")) for value in values)

    def _set_trigger(self, attribute: str, parse: Callable[[str], object], text: str) -> None:
        self._require_idle()
        setattr(self._scanner, attribute, parse(text))

    def _show(self, field: str, text: str) -> None:
        (self._fields.add if boolean(text) else self._fields.discard)(field)

    def _set_time_type(self, text: str) -> None:
        self._absolute_time = choice(text, "ABSolute", "RELative") == "ABS"

    def _initiate(self, _: str) -> None:
        if self._scanner.remaining:
            raise ScpiError(-213)
        if not self._scanner.scan_list:
            raise ScpiError(113)
        self._scanner.start()

    def _abort(self, _: str) -> None:
        self._scanner.remaining = 0

    def _read(self, _: str) -> str:
        if self._scanner.count == math.inf:
            raise ScpiError(-221)
        self._initiate("")
        self._scanner.finish()
        return self._remove(math.inf)

    def _fetch(self, _: str) -> str:
        if self._scanner.remaining == math.inf or not self._scanner.memory:
            raise ScpiError(-230)
        self._scanner.finish()
        return ",".join(map(self._format, self._scanner.memory))

    def _remove(self, most: float) -> str:
        memory = self._scanner.memory
        return ",".join(self._format(memory.popleft()) for _ in range(int(min(most, len(memory)))))

    def _format(self, reading: Scanned) -> str:
        parts = [f"{reading.value:+.8E}" + (f" {reading.unit}" if "UNIT" in self._fields else "")]
        if "TIME" in self._fields and self._absolute_time:
            moment = _POWERED_UP + timedelta(seconds=self._scanner.started + reading.elapsed)
            parts.append(f"{moment:%Y,%m,%d,%H,%M,%S.%f}"[:-3])
        elif "TIME" in self._fields:
            parts.append(f"{reading.elapsed:013.3f}")
        if "CHANnel" in self._fields:
            parts.append(str(reading.channel))
        if "ALARm" in self._fields:
            parts.append("0")
        return ",".join(parts)


def _block(text: str) -> str:
    return f"#{len(str(len(text)))}{len(text)}{text}"
