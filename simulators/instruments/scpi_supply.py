"""A SCPI supply: the model that the rig file's preset names, with the file's own commands besides."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import partial

from ...drivers.roles import SIMULATED_MARK
from ..devices.supply import PowerSupply, Trip
from ..faults import Kind
from ..rig import Station
from ..wire.scpi import NUMBER, Handler, ScpiError, ScpiResponder, boolean, number, split_channels
from ..world import World

_MODELS = {
    "scpi": "GENERIC,SUPPLY",
    "dp800": "RIGOL TECHNOLOGIES,DP832",
    "e36xx": "Keysight Technologies,E3644A",
    "n6700": "Keysight Technologies,N6702C",
}
_E36XX_WITH_THREE_OUTPUTS = "Keysight Technologies,E36312A"
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_COMMON = {
    f"[SOURce:]VOLTage{_LEVEL}": "set_voltage",
    f"[SOURce:]VOLTage{_LEVEL}?": "voltage_setting",
    f"[SOURce:]CURRent{_LEVEL}": "set_current",
    f"[SOURce:]CURRent{_LEVEL}?": "current_setting",
    "OUTPut[:STATe]": "switch",
    "OUTPut[:STATe]?": "is_on",
    "MEASure:VOLTage[:DC]?": "voltage",
    "MEASure:CURRent[:DC]?": "current",
}
_HEADERS = {
    "scpi": {},
    "dp800": {
        "OUTPut:MODE?": "mode",
        "OUTPut:OVP:VALue": "set_overvoltage",
        "OUTPut:OVP[:STATe]": "enable_overvoltage",
        "OUTPut:OVP:QUES?": "tripped",
        "OUTPut:OVP:CLEAR": "clear_trip",
    },
    "e36xx": {
        "[SOURce:]VOLTage:PROTection[:LEVel]": "set_overvoltage",
        "[SOURce:]VOLTage:PROTection:STATe": "enable_overvoltage",
        "[SOURce:]VOLTage:PROTection:TRIPped?": "tripped",
        "[SOURce:]VOLTage:PROTection:CLEar": "clear_trip",
    },
    "n6700": {
        "[SOURce:]VOLTage:PROTection[:LEVel]": "set_overvoltage",
        "STATus:QUEStionable:CONDition?": "tripped",
        "OUTPut:PROTection:CLEar": "clear_trip",
        "OUTPut:PROTection:WDOG:DELay": "set_watchdog",
        "OUTPut:PROTection:WDOG[:STATe]": "enable_watchdog",
    },
}
# What a command of the rig file does, where that is not the action of the same name.
_ALIASES = {
    "on": ("switch", "ON"),
    "off": ("switch", "OFF"),
    "arm_overvoltage": ("enable_overvoltage", "ON"),
    "arm_watchdog": ("enable_watchdog", "ON"),
}
_QUESTIONABLE_BITS = {Trip.OVER_VOLTAGE: 1, Trip.OVER_CURRENT: 2, Trip.WATCHDOG: 2048}
_MAX_CURRENT = 20.0


class _Output:
    """One output. Each public method is a `Handler`."""

    def __init__(self, supply: PowerSupply, station: Station) -> None:
        self.supply, self._options = supply, station.options
        self._preset = station.options.preset
        self._limit, self._limit_enabled = math.inf, self._preset != "dp800"
        self._watchdog_delay, self._watchdog_enabled = 60.0, False
        supply.set_current = 1.0

    def settle(self) -> None:
        supply = self.supply
        supply.over_voltage = self._limit if self._limit_enabled else math.inf
        supply.watchdog = self._watchdog_delay if self._watchdog_enabled else math.inf
        supply.act()
        if supply.trip and self._preset != "n6700":  # which keeps its programmed state
            supply.enabled = False

    def set_voltage(self, text: str) -> None:
        self.supply.set_voltage = round(number(text, 0, self._options.max_voltage), 3)

    def set_current(self, text: str) -> None:
        self.supply.set_current = number(text, 0, _MAX_CURRENT)

    def voltage_setting(self, _: str) -> str:
        return self._format(self.supply.set_voltage)

    def current_setting(self, _: str) -> str:
        return self._format(self.supply.set_current)

    def switch(self, text: str) -> None:
        self.supply.enabled = boolean(text)

    def is_on(self, _: str) -> str:
        words = ("OFF", "ON") if self._preset == "dp800" else ("0", "1")
        return words[self.supply.enabled or self.supply.on]

    def voltage(self, _: str) -> str:
        return self._format(round(self.supply.voltage, 3))

    def current(self, _: str) -> str:
        step = self._options.current_step
        return self._format(round(self.supply.current / step) * step)

    def mode(self, _: str) -> str:
        return "CC" if self.supply.limited else "CV"

    def set_overvoltage(self, text: str) -> None:
        self._limit = number(text, 0, 1.1 * self._options.max_voltage)

    def enable_overvoltage(self, text: str) -> None:
        self._limit_enabled = boolean(text)

    def tripped(self, _: str) -> str:
        trip, mask = self.supply.trip, self._options.commands.trip_mask
        if self._preset == "dp800":
            return "YES" if trip else "NO"
        if trip is None:
            return "0"
        return str(mask or (_QUESTIONABLE_BITS[trip] if self._preset == "n6700" else 1))

    def clear_trip(self, _: str) -> None:
        self.supply.trip = None

    def set_watchdog(self, text: str) -> None:
        self._watchdog_delay = number(text, 1, 3600)

    def enable_watchdog(self, text: str) -> None:
        self._watchdog_enabled = boolean(text)

    def _format(self, value: float) -> str:
        return f"{value:.4f}" if self._preset == "dp800" else f"{value:+.6E}"


class Simulator(ScpiResponder):
    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        wired = self.options.output
        last = max(wired, 3 if self.options.preset == "dp800" else 1)
        names = {n: self.name if n == wired else f"{self.name} {n}" for n in range(1, last + 1)}
        self._outputs = {n: _Output(PowerSupply(world, name), station) for n, name in names.items()}
        self._selected = self._outputs[1 if self.options.preset == "dp800" else wired]
        self.faults |= self._outputs[wired].supply.faults
        if last > 1:
            self.faults |= {Kind.OUTPUT_DESELECTED}
        self._own_commands = list(self._parse_commands())

    def handlers(self) -> Mapping[str, Handler]:
        preset = self.options.preset
        model = (
            _E36XX_WITH_THREE_OUTPUTS if preset == "e36xx" and self.options.output > 1 else _MODELS[preset]
        )
        model = f"{model} {self.options.identity or ''}".strip()
        numbered = {
            f"SOURce{n}:{header}{_LEVEL}": partial(self._route, action, source=n)
            for header, action in (("VOLTage", "set_voltage"), ("CURRent", "set_current"))
            for n in range(1, 9 if preset == "dp800" else 0)
        }
        return numbered | {
            "*IDN?": lambda _: f"{model},{SIMULATED_MARK},1.0",
            "INSTrument:NSELect": self._select,
            **{name: partial(self._route, action) for name, action in (_COMMON | _HEADERS[preset]).items()},
        }

    def follow(self, dt: float) -> None:
        if self.suffers(Kind.OUTPUT_DESELECTED):
            self._selected = self._outputs[2 if self.options.output == 1 else 1]

    def answer_line(self, line: str) -> Iterable[str]:
        for output in self._outputs.values():
            output.settle()
            output.supply.last_contact = self.world.time
        for pattern, handler in self._own_commands:
            if found := pattern.fullmatch(line):
                return self.run(handler, "".join(found.groups()[:1]))
        return super().answer_line(line)

    def _select(self, text: str) -> None:
        self._selected = self._outputs[int(number(text, 1, len(self._outputs)))]

    def _select_wired(self, _: str) -> None:
        self._selected = self._outputs[self.options.output]

    def _route(self, action: str, parameters: str, source: int | None = None) -> str | None:
        if self.options.preset == "dp800" and (named := re.fullmatch(r"CH(\d),?\s*(.*)", parameters)):
            source, parameters = int(named[1]), named[2]
        if source is not None:
            if source not in self._outputs:
                raise ScpiError(-222)
            return _perform(self._outputs[source], action, parameters)
        text, channels = split_channels(parameters)
        if self.options.preset != "n6700" or "watchdog" in action:
            return _perform(self._selected, action, parameters)
        if not channels:
            raise ScpiError(-109)
        if not set(channels) <= self._outputs.keys():
            raise ScpiError(-222)
        return ",".join(filter(None, [_perform(self._outputs[n], action, text) for n in channels])) or None

    def _parse_commands(self) -> Iterable[tuple[re.Pattern[str], Handler]]:
        """The rig file's own commands always act on the output that is wired."""
        commands = self.options.commands.model_dump(exclude_none=True, exclude={"trip_mask"})
        for template in commands.pop("setup", ()):
            selects = "{output}" in template
            yield self._pattern(template), self._select_wired if selects else lambda _: None
        if error := commands.pop("error", None):
            yield self._pattern(error), lambda _: self.oldest_error()
        for key, template in commands.items():
            yield (
                self._pattern(template),
                _bound(self._outputs[self.options.output], *_ALIASES.get(key, (key, ""))),
            )

    def _pattern(self, template: str) -> re.Pattern[str]:
        parts = template.strip().replace("{output}", str(self.options.output)).split("{value}")
        return re.compile(f"({NUMBER})".join(map(re.escape, parts)), re.IGNORECASE)


def _bound(output: _Output, action: str, fixed: str) -> Handler:
    return lambda text: _perform(output, action, fixed or text)


def _perform(output: _Output, action: str, text: str) -> str | None:
    method: Handler = getattr(output, action)
    reply = method(text)
    output.settle()
    return reply
