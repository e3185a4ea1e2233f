"""A scripted instrument at the far end of a real socket or pty. It knows only what a test tells it."""

import contextlib
import os
import select
import socket
import struct
import threading
import time

import pytest

from thermorig.analysis.inputs.settings import validate
from thermorig.drivers.clock import Clock
from thermorig.drivers.roles import find_driver

HANG_UP = object()
on_both_wires = pytest.mark.parametrize("wire", ["socket", "pty"])


def make(driver, clock=None, **table):
    kind = find_driver(driver)
    return kind("unit", validate(kind.options_model, table, "rig.toml"), clock or Clock())


class ManualClock(Clock):
    time = 0.0

    def now(self):
        return self.time


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return found


class Peer:
    """Answers each request in `script`, in order. Like a serial line, it outlives its connections.

    After `stall`, replies are held back until the host has sent that many further requests.
    """

    def __init__(self, script, wire="socket"):
        self.script, self.heard = script, []
        self._stall, self._held, self._pending = 0, b"", b""
        self._done = threading.Event()
        self._listener = self._client = None
        if wire == "pty":
            tty = pytest.importorskip("tty")
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.address = os.ttyname(self._slave)
            self.visa = f"ASRL{self.address}::INSTR"
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.port = self._listener.getsockname()[1]
            self.address, self.visa = (
                f"socket://127.0.0.1:{self.port}",
                f"TCPIP::127.0.0.1::{self.port}::SOCKET",
            )
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def stall(self, requests=1):
        self._stall = requests

    def send(self, data):
        if self._listener is None:
            os.write(self._master, data)
        else:
            wait_for(lambda: self._client).sendall(data)

    def hang_up(self):
        wait_for(lambda: self._client).shutdown(socket.SHUT_RDWR)

    def close(self):
        self._done.set()
        self._thread.join()
        if self._listener is None:
            os.close(self._master)
            os.close(self._slave)
        else:
            self._listener.close()
            self._drop_client()

    def _drop_client(self):
        client, self._client, self._pending = self._client, None, b""
        if client is not None:
            client.close()

    def _serve(self):
        while not self._done.is_set():
            source = self._master if self._listener is None else self._client or self._listener
            if not select.select([source], [], [], 0.01)[0]:
                continue
            if self._listener is None:
                self._take(os.read(self._master, 4096))
            elif source is self._listener:
                client = self._listener.accept()[0]
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client = client
            else:
                with contextlib.suppress(OSError):
                    if data := source.recv(4096):
                        self._take(data)
                        continue
                self._drop_client()

    def _take(self, data):
        self._pending += data
        while request := self.script.next_request(self._pending):
            self._pending = self._pending[len(request) :]
            self.heard.append(request)
            reply = self.script.answer(request)
            if reply is HANG_UP:
                return self.hang_up()
            self._held += reply
            if self._stall:
                self._stall -= 1
            else:
                held, self._held = self._held, b""
                self.send(held)


class Exchanges(dict):
    """Literal requests and their replies. A list is replies in turn, of which the last repeats."""

    def next_request(self, pending):
        return max((request for request in self if pending.startswith(request)), key=len, default=None)

    def answer(self, request):
        reply = self.get(request, b"")
        if isinstance(reply, list):
            return reply.pop(0) if len(reply) > 1 else reply[0]
        return reply


class Lines(Exchanges):
    """A line that is not listed draws no reply."""

    def next_request(self, pending):
        lines = pending.splitlines(keepends=True)
        return lines[0] if lines and lines[0].endswith((b"\r", b"\n")) else None


def hexadecimal(pairs):
    return Exchanges({bytes.fromhex(request): bytes.fromhex(reply) for request, reply in pairs.items()})


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


class Registers:
    """A Modbus device's memory, written from the standard with no library. `literal` frames go first."""

    def __init__(self, words, literal=(), tcp=False):
        self.words, self.literal, self.tcp = dict(words), hexadecimal(dict(literal)), tcp
        self.writes, self.read_only = [], set()

    def next_request(self, pending):
        if len(pending) < 8:
            return None
        size = 6 + pending[5] if self.tcp else 9 + pending[6] if pending[1] == 16 else 8
        return pending[:size] if len(pending) >= size else None

    def answer(self, request):
        if self.tcp:
            reply = request[6:7] + self._carry_out(request[7:])
            return request[:4] + len(reply).to_bytes(2) + reply
        assert with_crc(request[:-2]) == request
        reply = with_crc(request[:1] + self._carry_out(request[1:-2]))
        return self.literal.get(request, reply)

    def _carry_out(self, pdu):
        function, address, count = struct.unpack_from(">BHH", pdu)
        written = {5: [count >> 15], 6: [count]}.get(function) or struct.unpack(
            f">{len(pdu[6:]) // 2}H", pdu[6:]
        )
        addresses = range(address, address + (len(written) or count))
        if any(each not in self.words for each in addresses):
            return bytes([function | 0x80, 2])
        if written:
            self.writes += zip(addresses, written, strict=True)
            self.words.update(
                pair for pair in zip(addresses, written, strict=True) if pair[0] not in self.read_only
            )
            return pdu[:5]
        values = [self.words[each] for each in addresses]
        if function == 1:
            data = sum(bit << place for place, bit in enumerate(values)).to_bytes((count + 7) // 8, "little")
        else:
            data = struct.pack(f">{count}H", *values)
        return bytes([function, len(data)]) + data


def scanner():
    return Lines(
        {
            b"*IDN?\n": b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n",
            b"SYST:ERR?\n": b'+0,"No error"\r\n',
            b"ROUT:SCAN?\n": b"#210(@103,108)\r\n",
            b"READ?\n": b"+2.47150000E+01,+3.12130000E+01\r\n",
        }
    )


QPX_STATUS = b"V1O?;I1O?;OP1?;LSR1?\n"


class Qpx(Lines):
    """Any setting that is not listed is acknowledged."""

    def __init__(self):
        self[b"*IDN?\n"] = b"THURLBY THANDAR, QPX1200SP, 279730, 4.31-4.08\r\n"
        self[b"EER?\n"] = self[b"LSR1?\n"] = self[b"OP1?\n"] = b"0\r\n"
        self[QPX_STATUS] = b"12.000V\r\n1.00A\r\n1\r\n1\r\n"

    def answer(self, request):
        return b"0\r\n" if request.endswith(b";EER?\n") and request not in self else super().answer(request)


def meter():
    return Lines({b"ID\r": b"0\rFLUKE 289,V1.00,95081087\r", b"QM\r": b"0\r23.4E0,CEL,NORMAL,NONE\r"})


def controller():
    words = dict.fromkeys([2, 3, 4, 5, 24, 25, 26, 75, 273, 276, 485], 0)
    return Registers({**words, 1: 183, 0x8002: 0x4192, 0x8003: 0x6666})
