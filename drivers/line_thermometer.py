"""Any thermometer that answers a line of text with a line of text, SCPI or not."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .addresses import check_visa_or_serial
from .errors import InstrumentError
from .options import Command, Named, PortOptions, TemperatureUnit
from .roles import Identity, Thermometer
from .samples import Quality, Reading, temperature_reading
from .transports.link import Probe
from .transports.text import NUMBER, TextLink
from .wired import Wired, identity_of

_PLAIN = rf"^({NUMBER}|[-+]?\d+,\d+)\s*(?:(?:Â?°|ø|deg ?)?([CFK]))?$"  # ° in Latin-1, UTF-8 or code page 437


def _check_pattern(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except re.error as error:
        raise ValueError(f"this is not a regular expression: {error}") from None
    if groups != 1:
        raise ValueError("put one pair of brackets around the number, as in 'T=(.*) C'")
    return pattern


class LineThermometerOptions(PortOptions):
    address: Annotated[str, AfterValidator(check_visa_or_serial)]
    """A serial port, socket://HOST:PORT or a VISA resource."""
    channels: Named[Annotated[Command, Field(min_length=1)]]
    """The query that reads each sensor."""
    identify: Command = "*IDN?"
    """The query for its identity. Empty if it has none."""
    identity: str = ""
    """Text that its identity must contain."""
    setup: tuple[Command, ...] = ()
    """Sent each time the link is opened."""
    pattern: Annotated[str, AfterValidator(_check_pattern)] | None = None
    """A regular expression whose one group is the number. Without it, the reply is the number."""
    unit: TemperatureUnit = "degC"
    broken: tuple[float | str, ...] = ()
    """Numbers, or text in a reply, that mean a broken sensor. 9.9E+37 always does."""
    line_ending: Literal["\n", "\r", "\r\n"] = "\n"
    """What ends a command. Replies may end in any of these."""

    @model_validator(mode="after")
    def _can_be_checked(self) -> Self:
        if self.identity and not self.identify:
            raise ValueError("identity needs the query that asks for it; add identify")
        if "" in self.broken:
            raise ValueError("an empty text in broken would match every reply; remove it")
        return self


class LineThermometer(Wired[TextLink], Thermometer):
    options_model = LineThermometerOptions
    simulator = "thermorig.simulators.instruments.line_thermometer:Simulator"
    options: LineThermometerOptions

    @property
    def channels(self) -> Sequence[str]:
        return list(self.options.channels)

    def make_link(self) -> TextLink:
        return TextLink(self, self.options.line_ending)

    def start(self) -> Identity:
        identify = Probe(self.options.identify, self._is_identity)
        expected = f"an identity with {self.options.identity!r}" if self.options.identity else "an identity"
        if self.options.setup and identify.request:
            self.link.probe(identify, expected)  # a stranger must not be set up
        for command in self.options.setup:
            self.link.send(command)
            self.link.drain()  # it may draw a reply or none; the queries that follow show that it is done
        query = next(iter(self.options.channels.values()))
        if identify.request:
            fence = Probe[str, str](
                query, lambda reply: self._is_reading(reply) and not self._is_identity(reply)
            )
            return identity_of(self.link.synchronise(identify, fence, f"{expected}, then a temperature"))
        # With one kind of reply, only a long silence shows that no other is to come.
        self.link.probe(Probe(query, self._is_reading), "a temperature")
        self.link.drain(self.options.timeout)
        return Identity("line thermometer", simulated=False)

    def read(self) -> dict[str, Reading]:
        queries = self.options.channels.items()
        return {name: self._decode(*self.timed(self.link.ask, query)) for name, query in queries}

    def _decode(self, time: float, reply: str) -> Reading:
        if self._says_broken(reply):
            return Reading(time, quality=Quality.OPEN)
        if (found := self._find_number(reply)) is None or self._is_identity(reply):
            raise self.link.garbled()
        if found.lastindex == 2 and not self.options.unit.endswith(found[2].upper()):
            raise InstrumentError(f"it answers {reply!r}, but unit is {self.options.unit}; make them agree")
        value = self.link.number(found[1].replace(",", "."))
        if value in self.options.broken:
            return Reading(time, quality=Quality.OPEN)
        return temperature_reading(time, value, self.options.unit)

    def _is_identity(self, reply: str) -> bool:
        if self.options.identity:
            return self.options.identity.casefold() in reply.casefold()
        return reply.isprintable() and not self._is_reading(reply)

    def _is_reading(self, reply: str) -> bool:
        return self._says_broken(reply) or self._find_number(reply) is not None

    def _says_broken(self, reply: str) -> bool:
        return any(isinstance(marker, str) and marker in reply for marker in self.options.broken)

    def _find_number(self, reply: str) -> re.Match[str] | None:
        found = re.search(self.options.pattern or _PLAIN, reply)
        return found if found and found[1] else None
