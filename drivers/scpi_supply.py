"""Any SCPI supply, from a preset or from its commands."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .bench_supply import BenchSupply, Limits, just_above
from .clock import Clock
from .errors import InstrumentError, LinkError, WrongInstrument
from .options import InUnit, VisaOptions
from .roles import SupplyStatus
from .scpi_dialects import PRESETS, SELECT, Commands, fill
from .transports.text import NUMBER, ScpiLink

_LONGEST_WATCHDOG = 3600


class ScpiSupplyOptions(VisaOptions):
    preset: Literal["scpi", "dp800", "e36xx", "n6700"] = "scpi"
    output: int = Field(1, ge=1, le=8)
    """Which of its outputs feeds the heater."""
    max_voltage: Annotated[float, Field(gt=0), InUnit("V")] = 30.0
    """The most that this output can give."""
    current_step: Annotated[float, Field(gt=0), InUnit("A")] = 0.001
    """Resolution of its measured current."""
    identity: str | None = None
    """Text that its identity must contain, in place of the preset's."""
    commands: Commands = Field(default_factory=Commands)
    """Those that differ from the preset's."""

    @model_validator(mode="after")
    def _output_is_selected(self) -> Self:
        selectable = PRESETS[self.preset].several_outputs or "{output}" in self.dialect.model_dump_json()
        if self.output != 1 and not selectable:
            raise ValueError('no command selects the output; add commands.setup = ["INST:NSEL {output}"]')
        return self

    @property
    def dialect(self) -> Commands:
        """The preset's commands, with the rig file's changes."""
        return PRESETS[self.preset].commands.model_copy(update=self.commands.model_dump(exclude_none=True))


class ScpiSupply(BenchSupply[ScpiLink]):
    options_model = ScpiSupplyOptions
    simulator = "thermorig.simulators.instruments.scpi_supply:Simulator"
    options: ScpiSupplyOptions

    def __init__(self, name: str, options: ScpiSupplyOptions, clock: Clock) -> None:
        super().__init__(name, options, clock)
        self.max_voltage = options.max_voltage
        self.current_step = options.current_step
        self._dialect = options.dialect
        self._selection = self._find_selection(None)

    def _find_selection(self, identity: str | None) -> list[str]:
        """What selects the output. Another client, or the front panel, can change that at any time."""
        setup, several = self._dialect.setup or (), PRESETS[self.options.preset].several_outputs
        own = [line for line in setup if re.match(":?INST", line, re.IGNORECASE)]
        if own := own or [line for line in setup if "{output}" in line]:
            return own
        if several and (identity is None or self.options.output != 1 or re.search(several, identity)):
            return [SELECT]
        return []

    def make_link(self) -> ScpiLink:
        return ScpiLink(self, self._fill(self._dialect.error))

    def _identify(self) -> str:
        preset, wanted = PRESETS[self.options.preset], self.options.identity
        if wanted:
            identity = self.link.identify(re.escape(wanted), f"an identity with {wanted!r}")
        else:
            identity = self.link.identify(preset.identity, preset.description)
        self._selection = self._find_selection(identity)
        for template in filter(None, self._dialect.setup or ()):
            self.link.command(self._fill(template))
        if self.options.preset == "scpi" and self._identity is None:
            self._check_is_supply(identity)
        return identity

    def _check_is_supply(self, identity: str) -> None:
        """Without a preset, the identity does not tell."""
        try:
            self.is_off()
        except LinkError as error:
            raise WrongInstrument(
                f"expected a SCPI supply, but {identity!r} does not answer "
                f"{self._fill(self._dialect.is_on)}; check the address and preset"
            ) from error

    def _command(self, command: str) -> None:
        self.link.command(command)

    def _off_commands(self) -> Sequence[str]:
        setup = [self._fill(template) for template in self._dialect.setup or () if template]
        return [*setup, self._aimed(self._dialect.off)]

    def _voltage_command(self, voltage: float) -> str:
        return self._aimed(self._dialect.set_voltage, round(voltage, 4))

    def _program(self, limits: Limits) -> None:
        self._send(self._dialect.set_overvoltage, just_above(limits.voltage, 0.1))
        self._send(self._dialect.arm_overvoltage)
        self._send(self._dialect.set_current, just_above(limits.current, self.current_step))
        self._send(self._dialect.set_watchdog, min(math.ceil(limits.watchdog), _LONGEST_WATCHDOG))
        self._send(self._dialect.arm_watchdog)

    def _clear_trips(self) -> None:
        self._send(self._dialect.clear_trip)

    def turn_on(self) -> None:
        self._send(self._dialect.on)

    def is_off(self) -> bool:
        return not self.link.flag(self._ask(self._dialect.is_on))

    def status(self) -> SupplyStatus:
        time, (voltage, current) = self.timed(self._measure)
        programmed_on, trip = not self.is_off(), self._trip()
        # Protection cuts the output, but may leave it programmed on.
        return SupplyStatus(time, voltage, current, programmed_on and trip is None, trip)

    def _measure(self) -> tuple[float, float]:
        return self._quantity(self._dialect.voltage, "V"), self._quantity(self._dialect.current, "A")

    def _quantity(self, template: str | None, unit: str) -> float:
        value = float(self.link.parse(rf"({NUMBER})\s*{unit}?", self._ask(template))[1])
        if not abs(value) < 1e30:
            raise InstrumentError(f"it answers {self._fill(template)} with an overload; check its wiring")
        return value

    def _trip(self) -> str | None:
        if not self._dialect.tripped:
            return None
        reply = self._ask(self._dialect.tripped)
        word, bits = self.link.parse(r"(YES|ON)|NO|OFF|\+?(\d{1,10})", reply).groups()
        if word or int(bits or 0) & (self._dialect.trip_mask or 0):
            return f"its protection ({self._fill(self._dialect.tripped)} answers {reply})"
        return None

    def _fill(self, template: str | None, value: float = 0.0) -> str:
        return fill(template or "", self.options.output, value)

    def _aimed(self, template: str | None, value: float = 0.0) -> str:
        """A command that does not name the output goes out in one piece with its selection."""
        selection = [] if "{output}" in (template or "") else self._selection
        return "\n".join(self._fill(line, value) for line in (*selection, template))

    def _send(self, template: str | None, value: float = 0.0) -> None:
        if template:
            self.link.command(self._aimed(template, value))

    def _ask(self, template: str | None) -> str:
        return self.link.ask(self._aimed(template))
