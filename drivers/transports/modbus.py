"""Modbus RTU and TCP.

pymodbus frames and decodes. Its clients are not used, since on RTU they take a late reply for the next.
"""

import logging
import struct
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, WriteSingleCoilRequest
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
    WriteSingleRegisterRequest,
)

from ..addresses import is_loopback, tcp_endpoint
from ..errors import InstrumentError, LinkError
from ..roles import SIMULATED_MARK, Identity, Instrument
from .link import Link, Probe

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

DataTable = Literal["coil", "holding", "input"]
_READS: dict[DataTable, Callable[..., ModbusPDU]] = {
    "coil": ReadCoilsRequest,
    "holding": ReadHoldingRegistersRequest,
    "input": ReadInputRegistersRequest,
}
_Probe = Probe[ModbusPDU, ModbusPDU]
_CAUSES = {1: "unknown function", 2: "no such address", 3: "value out of range", 5: "denied", 6: "busy"}
_MARK_ADDRESS, _MARK_WORDS = 0xFFF0, 5
_MAX_BLOCK = 32
_FRAME_GAP_BITS = 3.5 * 11


class Refused(InstrumentError):
    """The device answered with a Modbus exception."""


def unpack(code: str, words: Sequence[int], *, low_first: bool = False) -> float:
    """The number that registers hold. `code` is that of the struct module."""
    ordered = words[::-1] if low_first else words
    return float(struct.unpack(f">{code}", struct.pack(f">{len(words)}H", *ordered))[0])


def write_request(table: DataTable, address: int, value: int) -> ModbusPDU:
    if table == "coil":
        return WriteSingleCoilRequest(address=address, bits=[bool(value)])
    return WriteSingleRegisterRequest(address=address, registers=[value & 0xFFFF])


def _answers(request: ModbusPDU, reply: ModbusPDU) -> bool:
    if reply.function_code != request.function_code:
        return False
    if isinstance(request, WriteMultipleRegistersRequest):
        return (reply.address, reply.count) == (request.address, len(request.registers))
    if isinstance(request, WriteSingleCoilRequest | WriteSingleRegisterRequest):
        return (reply.address, reply.bits, reply.registers) == (
            request.address,
            request.bits,
            request.registers,
        )
    if isinstance(request, ReadCoilsRequest):
        return 0 <= len(reply.bits) - request.count < 8
    return len(reply.registers) == request.count


def _refuses(request: ModbusPDU, reply: ModbusPDU) -> bool:
    return reply.function_code == request.function_code | 0x80


class ModbusLink(Link[ModbusPDU, ModbusPDU]):
    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self._unit: int = instrument.options.unit_id
        framer = FramerSocket if self.options.address.startswith("tcp://") else FramerRTU
        self._framer = framer(DecodePDU(False))
        self._transaction = 0
        self._gap = 0.0 if tcp_endpoint(self.options.address) else _FRAME_GAP_BITS / self.options.baud_rate

    def encode(self, request: ModbusPDU) -> bytes:
        if self._gap:
            time.sleep(self._gap)  # on a serial line, only silence tells where a frame starts
        self._transaction = self._transaction % 0xFFFF + 1
        request.dev_id, request.transaction_id = self._unit, self._transaction
        return self._framer.buildFrame(request)

    def extract(self, buffer: bytearray) -> ModbusPDU | None:
        try:
            used, reply = self._framer.handleFrame(bytes(buffer), self._unit, self._transaction)
        except ModbusException:
            raise self.garbled() from None
        del buffer[:used]
        return reply

    def describe(self, reply: ModbusPDU) -> str | None:
        if not reply.isError():
            return None
        return f"Modbus exception {reply.exception_code} ({_CAUSES.get(reply.exception_code, 'a failure')})"

    def _suspects(self) -> str:
        return f"unit_id, {super()._suspects()}"

    def identify(self, what: str, table: DataTable, address: int, count: int = 1) -> Identity:
        """Synchronise on something that the device must have. Modbus has no dependable identity query."""
        short = _READS[table](address=address, count=count)
        long = _READS[table](address=address, count=count + (8 if table == "coil" else 2))
        identify = _Probe(short, lambda reply: _answers(short, reply))
        fence = _Probe(long, lambda reply: _answers(long, reply) or _refuses(long, reply))

        def synchronise() -> None:
            self.synchronise(identify, fence, f"a {what} with {table} {address}")

        synchronise()
        simulated = is_loopback(self.options.address) and self._is_marked(synchronise)
        return Identity(f"{what}, unit {self._unit}", simulated)

    def _is_marked(self, synchronise: Callable[[], None]) -> bool:
        try:
            words = self.read("holding", _MARK_ADDRESS, _MARK_WORDS)
        except Refused:
            return False
        except LinkError:  # some devices ignore an address that they lack
            self.open()
            synchronise()
            return False
        return SIMULATED_MARK.encode() in struct.pack(f">{_MARK_WORDS}H", *words)

    def read(self, table: DataTable, address: int, count: int = 1) -> list[int]:
        reply = self.execute(_READS[table](address=address, count=count))
        return [int(bit) for bit in reply.bits[:count]] if table == "coil" else list(reply.registers)

    def read_each(self, table: DataTable, starts: Mapping[str, int], width: int = 1) -> dict[str, list[int]]:
        """`width` values from each address. Neighbours share a request; gaps are never read."""
        blocks: list[list[int]] = []
        for start in sorted(starts.values()):
            if blocks and start <= blocks[-1][1] and start + width - blocks[-1][0] <= _MAX_BLOCK:
                blocks[-1][1] = start + width
            else:
                blocks.append([start, start + width])
        values: dict[int, int] = {}
        for first, end in blocks:
            values.update(enumerate(self.read(table, first, end - first), first))
        return {name: [values[start + i] for i in range(width)] for name, start in starts.items()}

    def write(self, table: DataTable, address: int, value: int) -> None:
        self.execute(write_request(table, address, value))

    def write_words(self, address: int, words: Sequence[int]) -> None:
        self.execute(WriteMultipleRegistersRequest(address=address, registers=list(words)))

    def execute(self, request: ModbusPDU) -> ModbusPDU:
        reply = self.ask(request)
        if _refuses(request, reply):
            what = f"function {request.function_code} at address {request.address}"
            raise Refused(
                f"it refused {what} with {self.describe(reply)}; check the rig file against its manual"
            )
        if not _answers(request, reply):
            raise self.garbled()
        return reply

    def execute_all(self, requests: Sequence[ModbusPDU]) -> None:
        """Every request is sent, whatever becomes of those before it."""
        refusals = []
        for done, request in enumerate(requests):
            try:
                self.execute(request)
            except Refused as refusal:
                refusals.append(refusal)
            except LinkError:
                self.send_blind(requests[done:])
                raise
        if refusals:
            raise refusals[0]
