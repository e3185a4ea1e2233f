"""The commands of SCPI supplies, and the presets."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, Field

from .options import Command, Table

SELECT = "INST:NSEL {output}"


def fill(template: str, output: int, value: float = 0.0) -> str:
    return template.replace("{output}", str(output)).replace("{value}", f"{value:.6g}")


def _check_braces(template: str) -> str:
    if set("{}") & set(fill(template, 1)):
        raise ValueError("only {value} and {output} may stand in braces")
    return template


def _check_value(template: str) -> str:
    if template and "{value}" not in template:
        raise ValueError("write {value} where the number goes")
    return template


def _check_given(template: str) -> str:
    if not template.strip():
        raise ValueError("the driver cannot do without this command; give it, or remove the key")
    return template


Template = Annotated[Command, AfterValidator(_check_braces)]
Needed = Annotated[Template, AfterValidator(_check_given)]


class Commands(Table):
    """{value} stands for the number, and {output} for the output's. An empty command is not sent."""

    setup: tuple[Template, ...] | None = None
    """Sent each time the link is opened. One that selects the output is sent before every command too."""
    set_voltage: Annotated[Needed, AfterValidator(_check_value)] | None = None
    set_current: Annotated[Needed, AfterValidator(_check_value)] | None = None
    on: Needed | None = None
    off: Needed | None = None
    is_on: Needed | None = None
    voltage: Needed | None = None
    """The query for the measured voltage."""
    current: Needed | None = None
    """The query for the measured current."""
    error: Needed | None = None
    """The query for the oldest error. Its reply starts with a number, 0 for none."""
    set_overvoltage: Annotated[Template, AfterValidator(_check_value)] | None = None
    arm_overvoltage: Template | None = None
    tripped: Template | None = None
    """A query whose reply is YES, or a number with a bit of `trip_mask` set, after a trip."""
    trip_mask: int | None = Field(None, ge=1)
    clear_trip: Template | None = None
    set_watchdog: Annotated[Template, AfterValidator(_check_value)] | None = None
    arm_watchdog: Template | None = None


@dataclass(frozen=True)
class Preset:
    description: str
    identity: str
    """A regular expression."""
    commands: Commands
    several_outputs: str | None = None
    """A regular expression for the models that take `SELECT`."""


_SCPI = Commands(
    setup=(),
    set_voltage="VOLT {value}",
    set_current="CURR {value}",
    on="OUTP ON",
    off="OUTP OFF",
    is_on="OUTP?",
    voltage="MEAS:VOLT?",
    current="MEAS:CURR?",
    error="SYST:ERR?",
    trip_mask=1,
)
_DP800 = {
    "set_voltage": ":SOUR{output}:VOLT {value}",
    "set_current": ":SOUR{output}:CURR {value}",
    "on": ":OUTP CH{output},ON",
    "off": ":OUTP CH{output},OFF",
    "is_on": ":OUTP? CH{output}",
    "voltage": ":MEAS:VOLT? CH{output}",
    "current": ":MEAS:CURR? CH{output}",
    "error": ":SYST:ERR?",
    "set_overvoltage": ":OUTP:OVP:VAL CH{output},{value}",
    "arm_overvoltage": ":OUTP:OVP CH{output},ON",
    "tripped": ":OUTP:OVP:QUES? CH{output}",
    "clear_trip": ":OUTP:OVP:CLEAR CH{output}",
}
_E36XX = {
    "set_overvoltage": "VOLT:PROT {value}",
    "arm_overvoltage": "VOLT:PROT:STAT ON",
    "tripped": "VOLT:PROT:TRIP?",
    "clear_trip": "VOLT:PROT:CLE",
}
_N6700 = {
    "set_voltage": "VOLT {value},(@{output})",
    "set_current": "CURR {value},(@{output})",
    "on": "OUTP ON,(@{output})",
    "off": "OUTP OFF,(@{output})",
    "is_on": "OUTP? (@{output})",
    "voltage": "MEAS:VOLT? (@{output})",
    "current": "MEAS:CURR? (@{output})",
    "set_overvoltage": "VOLT:PROT {value},(@{output})",
    "tripped": "STAT:QUES:COND? (@{output})",
    "trip_mask": 0b1010_0111_1111,  # all but the bits for limiting and for being unregulated
    "clear_trip": "OUTP:PROT:CLE (@{output})",
    "set_watchdog": "OUTP:PROT:WDOG:DEL {value}",
    "arm_watchdog": "OUTP:PROT:WDOG ON",
}
_SEVERAL_E36XX = r"\bE36(31|4[6-9]|31\d|23[34]|441)[A-Z]"
PRESETS = {
    "scpi": Preset("a SCPI supply", r"^[^,]*[A-Z][^,]*,.*,", _SCPI),
    "dp800": Preset("a Rigol DP800", r"\bDP8\d\d", _SCPI.model_copy(update=_DP800), r"\bDP8[2-9]"),
    "e36xx": Preset("a Keysight E36xx", r"\bE36\d\d", _SCPI.model_copy(update=_E36XX), _SEVERAL_E36XX),
    "n6700": Preset("a Keysight N6700", r"\bN(67|69|79)\d\d", _SCPI.model_copy(update=_N6700)),
}
