"""Any thermometer that answers a line of text with a line of text, SCPI or not."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from .addresses import check_visa_or_serial
from .options import Command, Named, PortOptions, TemperatureUnit
from .roles import Thermometer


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


class LineThermometer(Thermometer):
    options_model = LineThermometerOptions
    simulator = "thermorig.simulators.instruments.line_thermometer:Simulator"
