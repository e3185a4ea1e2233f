"""The Aim-TTi QPX1200 supply, 60 V and 50 A."""

from collections.abc import Sequence

from .bench_supply import BenchSupply, Limits, just_above
from .errors import InstrumentError
from .options import FlowControl, VisaOptions
from .roles import SupplyStatus
from .transports.text import NUMBER, TextLink, probe

_MAX_CURRENT = 50.0
_ERRORS = {100: "out of range", 103: "not valid now", 200: "another interface has locked it"}
_TRIPS = {8: "over-voltage", 16: "over-current", 32: "sense fault", 64: "a fault that needs its mains cycled"}


class Qpx1200Options(VisaOptions):
    flow_control: FlowControl = "xonxoff"


class Qpx1200(BenchSupply[TextLink]):
    options_model = Qpx1200Options
    simulator = "thermorig.simulators.instruments.qpx1200:Simulator"
    options: Qpx1200Options
    max_voltage = 60.0
    _trip: str | None = None

    def make_link(self) -> TextLink:
        return TextLink(self)

    def _identify(self) -> str:
        # The fence also clears an old error, which the next command would be blamed for.
        return self.link.synchronise(probe("*IDN?", r"QPX\s?1200"), probe("EER?", r"^\d+$"), "a QPX1200")

    def _command(self, command: str) -> None:
        if code := self._integer(self.link.ask(f"{command};EER?")):
            cause = _ERRORS.get(code, "see its manual")
            raise InstrumentError(f"it refused {command!r} with error {code}: {cause}")

    def _off_commands(self) -> Sequence[str]:
        return ["OP1 0"]

    def _voltage_command(self, voltage: float) -> str:
        return f"V1 {voltage:.3f}"

    def _program(self, limits: Limits) -> None:
        current = min(just_above(limits.current, 0.01), _MAX_CURRENT)
        self._command(f"OVP1 {max(2.0, just_above(limits.voltage, 0.1)):.1f}")
        self._command(f"OCP1 {max(2.0, just_above(current, 0.1)):.1f}")
        self._command(f"I1 {current:.2f}")

    def _clear_trips(self) -> None:
        self._command("TRIPRST")
        self._integer(self.link.ask("LSR1?"))
        self._trip = None

    def turn_on(self) -> None:
        self._command("OP1 1")

    def is_off(self) -> bool:
        return not self.link.flag(self.link.ask("OP1?"))

    def status(self) -> SupplyStatus:
        time, (volts, amps, output, events) = self.timed(self._ask_all, "V1O?", "I1O?", "OP1?", "LSR1?")
        voltage = float(self.link.parse(rf"({NUMBER})\s*V", volts)[1])
        current = float(self.link.parse(rf"({NUMBER})\s*A", amps)[1])
        output_on, bits = self.link.flag(output), self._integer(events)
        # Reading the events clears them, so a trip is remembered here.
        self._trip = self._trip or ", ".join(cause for bit, cause in _TRIPS.items() if bits & bit) or None
        return SupplyStatus(time, voltage, current, output_on, self._trip)

    def _ask_all(self, *queries: str) -> list[str]:
        replies = self.link.ask(";".join(queries)).split(";")
        while len(replies) < len(queries):
            replies += self.link.receive().split(";")
        if len(replies) > len(queries):
            raise self.link.garbled()
        return [reply.strip() for reply in replies]

    def _integer(self, reply: str) -> int:
        return int(self.link.parse(r"\d{1,3}", reply)[0])
