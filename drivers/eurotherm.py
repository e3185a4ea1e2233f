"""Eurotherm 2400 and 3200 controllers, as a thermometer and as a furnace."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field
from pymodbus.pdu import ModbusPDU

from .errors import InstrumentError
from .options import ChannelName, ModbusOptions
from .roles import Furnace, Identity, Thermometer
from .samples import ZERO_CELSIUS, Quality, Reading, temperature_reading
from .transports.modbus import ModbusLink, Refused, unpack, write_request
from .wired import Wired

_PROCESS_VALUE, _MANUAL_OUTPUT, _STATUS, _MANUAL, _REMOTE = 1, 3, 75, 273, 276
_WORKING_OUTPUT = {"2400": 3, "3200": 4}
_REMOTE_SETPOINT = {"2400": 485, "3200": 26}  # unlike the other setpoints, not kept in EEPROM
_SENSOR_BREAK, _OUT_OF_RANGE = 1 << 5, 1 << 10
_FLOATS = 0x8000


class EurothermOptions(ModbusOptions):
    channel: ChannelName
    """The name of its sensor."""
    model: Annotated[Literal["2400", "3200"], BeforeValidator(str)] = "3200"
    decimals: int = Field(1, ge=0, le=2)
    """Decimal places of its temperatures on the wire: the display's, or 0 at integer resolution."""


def _off() -> list[ModbusPDU]:
    return [write_request("holding", _MANUAL, 1), write_request("holding", _MANUAL_OUTPUT, 0)]


class Eurotherm(Wired[ModbusLink], Thermometer, Furnace):
    options_model = EurothermOptions
    simulator = "thermorig.simulators.instruments.eurotherm:Simulator"
    options: EurothermOptions
    refresh_period = 2.0  # a 3200 falls back on its local setpoint after about 5 s
    _holding = False
    _decimals_checked = False

    @property
    def channels(self) -> Sequence[str]:
        return [self.options.channel]

    def make_link(self) -> ModbusLink:
        return ModbusLink(self)

    def start(self) -> Identity:
        self._holding = self._decimals_checked = False
        return self.link.identify(f"Eurotherm {self.options.model}", "holding", _PROCESS_VALUE)

    def read(self) -> dict[str, Reading]:
        return {self.options.channel: self._measure()}

    def _measure(self) -> Reading:
        time, counts = self.timed(self._integer, _PROCESS_VALUE)
        status = self._integer(_STATUS)
        if status & _SENSOR_BREAK:
            return Reading(time, quality=Quality.OPEN)
        if status & _OUT_OF_RANGE or counts in (-0x8000, 0x7FFF):
            return Reading(time, quality=Quality.OUT_OF_RANGE)
        celsius = counts / 10**self.options.decimals
        if not self._decimals_checked:
            self._check_decimals(celsius)
        return temperature_reading(time, celsius)

    def _check_decimals(self, celsius: float) -> None:
        """A wrong `decimals` is a factor of ten in every setpoint, and the float register shows it."""
        try:
            exact = self._float(_PROCESS_VALUE)
        except Refused:
            exact = celsius
        if abs(celsius - exact) > max(2.0, abs(exact) / 2):
            raise InstrumentError(
                f"it shows {exact:.1f} °C, which decimals = {self.options.decimals} reads as {celsius:g} °C; "
                "set decimals as on its display"
            )
        self._decimals_checked = True

    def hold(self, temperature: float) -> None:
        counts = (temperature - ZERO_CELSIUS) * 10**self.options.decimals
        if not abs(counts) < 0x7FFF:
            raise InstrumentError(
                f"{temperature - ZERO_CELSIUS:g} °C does not fit its setpoint; ask for less"
            )
        if not self._decimals_checked and not self._measure().good:
            raise InstrumentError("its sensor is broken or out of range; mend it before heating")
        settings = {_REMOTE_SETPOINT[self.options.model]: round(counts)}
        if not self._holding:
            settings |= {_REMOTE: 1, _MANUAL: 0}
        for register, value in settings.items():
            self.link.write("holding", register, value)
            # Without remote mode it would regulate at whatever its panel says.
            if not self._holding and self._integer(register) != value:
                raise InstrumentError(
                    f"it did not take {value} in register {register}; check model, and allow remote control"
                )
        self._holding = True

    def output(self) -> float:
        return self._float(_WORKING_OUTPUT[self.options.model]) / 100

    def turn_off(self) -> None:
        self._holding = False
        self.link.execute_all(_off())

    def turn_off_blind(self) -> None:
        self._holding = False
        self.link.send_blind(_off())

    def is_off(self) -> bool:
        return self._integer(_MANUAL) == 1 and self._integer(_WORKING_OUTPUT[self.options.model]) == 0

    def _integer(self, register: int) -> int:
        return int(unpack("h", self.link.read("holding", register)))

    def _float(self, register: int) -> float:
        return unpack("f", self.link.read("holding", _FLOATS + 2 * register, 2))
