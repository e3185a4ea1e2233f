"""Modbus, as RTU frames or as Modbus TCP, whichever the instrument's address says."""

import struct
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import ClassVar

from ...drivers.roles import SIMULATED_MARK
from ..rig import Station
from ..world import World
from .responder import Responder

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
_MARK_ADDRESS = 0xFFF0
_MARK = SIMULATED_MARK.encode().ljust(10)


class Function(IntEnum):
    READ_COILS = 1
    READ_HOLDING = 3
    READ_INPUT = 4
    WRITE_COIL = 5
    WRITE_REGISTER = 6
    WRITE_COILS = 15
    WRITE_REGISTERS = 16


class ModbusError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class ModbusResponder(Responder):
    functions: ClassVar[Sequence[Function]] = (
        Function.READ_HOLDING,
        Function.WRITE_REGISTER,
        Function.WRITE_REGISTERS,
    )

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._is_rtu = not self.options.address.startswith("tcp://")

    @abstractmethod
    def read(self, function: Function, addresses: range) -> Sequence[int]:
        """A word or a bit for each address."""

    def write(self, function: Function, address: int, values: Sequence[int]) -> None:
        raise ModbusError(ILLEGAL_FUNCTION)

    def request_length(self, received: bytes) -> int | None:
        if len(received) < 4:
            return None
        if not self._is_rtu:
            return 6 + int.from_bytes(received[4:6]) if len(received) >= 6 else None
        if received[1] in (Function.WRITE_COILS, Function.WRITE_REGISTERS):
            return 9 + received[6] if len(received) > 6 else None
        return 8 if 1 <= received[1] <= 6 else len(received)

    def answer(self, request: bytes) -> bytes:
        frame = request[:-2] if self._is_rtu else request[6:]
        if len(frame) < 2 or frame[0] != self.options.unit_id:
            return b""
        if self._is_rtu and crc(frame) != request[-2:]:
            return b""
        try:
            reply = frame[:2] + self._execute(frame[1], frame[2:])
        except ModbusError as error:
            reply = bytes([frame[0], frame[1] | 0x80, error.code])
        return reply + crc(reply) if self._is_rtu else request[:4] + len(reply).to_bytes(2) + reply

    def _execute(self, code: int, data: bytes) -> bytes:
        if (code, data) == (Function.READ_HOLDING, struct.pack(">HH", _MARK_ADDRESS, len(_MARK) // 2)):
            return bytes([len(_MARK)]) + _MARK
        if code not in self.functions:
            raise ModbusError(ILLEGAL_FUNCTION)
        if len(data) < 4:
            raise ModbusError(ILLEGAL_VALUE)
        function, (address, operand) = Function(code), struct.unpack_from(">HH", data)
        if function >= Function.WRITE_COIL:
            self.write(function, address, _written(function, operand, data[5:]))
            return data[:4]
        if not 1 <= operand <= (2000 if function is Function.READ_COILS else 125):
            raise ModbusError(ILLEGAL_VALUE)
        values = self.read(function, range(address, address + operand))
        if function is Function.READ_COILS:
            packed = sum(bit << n for n, bit in enumerate(values)).to_bytes((operand + 7) // 8, "little")
        else:
            packed = struct.pack(f">{operand}H", *values)
        return bytes([len(packed)]) + packed


def _written(function: Function, operand: int, payload: bytes) -> Sequence[int]:
    match function:
        case Function.WRITE_REGISTER:
            return [operand]
        case Function.WRITE_COIL if operand in (0x0000, 0xFF00):
            return [operand >> 15]
        case Function.WRITE_REGISTERS if len(payload) == 2 * operand > 0:
            return struct.unpack(f">{operand}H", payload)
        case Function.WRITE_COILS if len(payload) == (operand + 7) // 8 > 0:
            return [payload[n // 8] >> n % 8 & 1 for n in range(operand)]
    raise ModbusError(ILLEGAL_VALUE)


def block(words: Mapping[int, int], addresses: range, gap: int = 0) -> list[int]:
    """Consecutive words. They must start at one that exists."""
    if addresses.start not in words:
        raise ModbusError(ILLEGAL_ADDRESS)
    return [words.get(address, gap) for address in addresses]


def to_words(value: float, kind: str, address: int, *, low_first: bool = False) -> dict[int, int]:
    """A value as registers, by address. `kind` is a format of `struct`, and a whole number saturates."""
    size = struct.calcsize(f">{kind}")
    if kind != "f":
        low = -(2 ** (8 * size - 1)) if kind.islower() else 0
        value = min(max(round(value), low), low + 2 ** (8 * size) - 1)
    words = struct.unpack(f">{size // 2}H", struct.pack(f">{kind}", value))
    return dict(enumerate(words[::-1] if low_first else words, address))


def from_words(words: Sequence[int], kind: str, *, low_first: bool = False) -> float:
    packed = struct.pack(f">{len(words)}H", *(words[::-1] if low_first else words))
    return float(struct.unpack(f">{kind}", packed)[0])


def crc(frame: bytes) -> bytes:
    value = 0xFFFF
    for byte in frame:
        value = value >> 8 ^ _CRC_TABLE[(value ^ byte) & 0xFF]
    return value.to_bytes(2, "little")


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]
