"""A thermometer that answers the queries that the rig file gives, in the form that it expects."""

import re
from collections.abc import Iterable
from re import _parser  # type: ignore[attr-defined]
from typing import Any

from ...analysis.inputs.errors import InputError
from ...drivers.roles import SIMULATED_MARK
from ..devices.sensors import in_unit
from ..rig import Station
from ..wire.responder import LineResponder
from ..world import World

_OVERLOAD = "+9.9E+37"
_NUMBER_FORMATS = ("{:.3f}", "{:+.3f}", "{:.2f}", "{:.1f}", "{:+.1f}", "{:+.6E}", "{:.0f}")
_CATEGORY_EXAMPLES = {"CATEGORY_DIGIT": "0", "CATEGORY_SPACE": " ", "CATEGORY_NOT_WORD": " "}


class Simulator(LineResponder):
    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        queries = self.options.channels
        self._sensors = {queries[sensor.channel].strip(): sensor for sensor in self.attach(queries)}
        self.reply_end = self.options.line_ending
        self.request_end = self.reply_end[-1].encode()
        self._form, self._number = self._reply_form(self.options.pattern or "(.*)")

    def answer_line(self, line: str) -> Iterable[str]:
        options = self.options
        if line == options.identify.strip():
            return [f"{options.identity or 'Thermometer'},{SIMULATED_MARK}"]
        if line not in self._sensors:
            return []
        if (celsius := self._sensors[line].read()) is not None:
            return [self._form.format(self._number.format(in_unit(celsius, options.unit)))]
        marker = options.broken[0] if options.broken else _OVERLOAD
        if options.broken and isinstance(marker, str):
            return [marker]
        return [self._form.format(marker if isinstance(marker, str) else self._number.format(marker))]

    def _reply_form(self, pattern: str) -> tuple[str, str]:
        """The text around the number, and the number's own format."""
        form = _example(_parser.parse(pattern))
        for number in _NUMBER_FORMATS:
            found = re.search(pattern, form.format(number.format(21.5)))
            if found and found[1] == number.format(21.5):
                return form, number
        raise InputError(f"instruments.{self.name}.pattern: cannot make up a reply that fits it; simplify it")


def _example(parsed: Iterable[tuple[Any, Any]]) -> str:
    """Short text that a parsed regular expression matches, with {0} for its group."""
    return "".join(_example_of(str(operation), argument) for operation, argument in parsed)


def _example_of(operation: str, argument: Any) -> str:
    match operation:
        case "LITERAL" | "RANGE":
            character = chr(argument if operation == "LITERAL" else argument[0])
            return character * 2 if character in "{}" else character
        case "SUBPATTERN":
            return "{0}" if argument[0] else _example(argument[-1])
        case "MAX_REPEAT" | "MIN_REPEAT":
            return _example(argument[2]) * int(argument[0])
        case "BRANCH":
            return _example(argument[1][0])
        case "IN":
            return _example(argument[:1])
        case "CATEGORY":
            return _CATEGORY_EXAMPLES.get(str(argument), "x")
        case "ANY" | "NOT_LITERAL" | "NEGATE":
            return "x"
    return ""
