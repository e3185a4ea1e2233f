"""Byte streams to instruments: TCP sockets and serial ports."""

import errno
import select
import socket
import struct
import time
from typing import Protocol

import serial

from ..errors import LinkError
from ..options import PortOptions

PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
CHUNK = 4096
_POLL = 0.02


class Port(Protocol):
    """Raises `OSError` when the other end is gone."""

    def send(self, data: bytes) -> None: ...

    def receive(self, timeout: float) -> bytes:
        """Whatever has come, as soon as anything has. Empty after `timeout`."""

    def abandon(self) -> None:
        """Before closing: drop what is not yet delivered. An "on" must not arrive once a cable is back."""

    def close(self) -> None: ...


def cannot_open(error: BaseException) -> LinkError:
    """Why a port did not open, with the remedy."""
    code = getattr(error, "errno", None)
    # On Windows pyserial gives the cause as text only, and a port in use is "denied".
    if code in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):
        return LinkError("the port is in use; close the program that has it")
    if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or "FileNotFoundError" in str(error):
        return LinkError("there is no such port; check the address, and that the adapter is plugged in")
    if code == errno.EACCES:
        return LinkError("no permission to use the port; on Linux, join the group that owns it (dialout)")
    if isinstance(error, ConnectionRefusedError):
        return LinkError("connection refused; check the address, and that the instrument is switched on")
    if isinstance(error, socket.gaierror):
        return LinkError("the host name is unknown; check the address")
    return LinkError(f"cannot connect ({one_line(error)}); check the address, the cable and the power")


def one_line(error: BaseException) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split()) or type(error).__name__


def connect(endpoint: tuple[str, int], timeout: float) -> socket.socket:
    stream = socket.create_connection(endpoint, timeout)
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return stream


def receive_from(stream: socket.socket, timeout: float, flags: int = 0) -> bytes:
    if not select.select([stream], [], [], timeout)[0]:
        return b""
    if data := stream.recv(CHUNK, flags):
        return data
    raise ConnectionResetError("the instrument closed the connection")


def reset_on_close(stream: socket.socket) -> None:
    stream.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


class SocketPort:
    """Stands in for pyserial's socket://, which ignores the timeout to connect and sleeps on closing."""

    def __init__(self, endpoint: tuple[str, int], timeout: float) -> None:
        self._stream = connect(endpoint, timeout)

    def send(self, data: bytes) -> None:
        self._stream.sendall(data)

    def receive(self, timeout: float) -> bytes:
        return receive_from(self._stream, timeout)

    def abandon(self) -> None:
        reset_on_close(self._stream)

    def close(self) -> None:
        self._stream.close()


def configure(line: serial.Serial, options: PortOptions) -> None:
    line.baudrate = options.baud_rate
    line.stopbits = options.stop_bits
    line.rtscts = options.flow_control == "rtscts"
    line.dsrdtr = options.flow_control == "dsrdtr"
    line.parity = PARITIES[options.parity]


def start_flow_control(line: serial.Serial, options: PortOptions) -> None:
    """Only once the port has been open without it, which frees a line that a stray XOFF has stopped."""
    if options.flow_control == "xonxoff":
        line.xonxoff = True


class SerialPort:
    def __init__(self, options: PortOptions, exclusive: bool) -> None:
        # The read timeout is fixed, since each change of it reprograms the port.
        self._line = serial.Serial(timeout=_POLL, write_timeout=options.timeout, exclusive=exclusive or None)
        configure(self._line, options)
        self._line.port = options.address
        self._line.open()
        start_flow_control(self._line, options)

    def send(self, data: bytes) -> None:
        self._line.write(data)

    def receive(self, timeout: float) -> bytes:
        deadline, data = time.monotonic() + timeout, b""
        while not data and time.monotonic() < deadline:
            data = self._line.read(1)
        return data + self._line.read(self._line.in_waiting)

    def abandon(self) -> None:
        self._line.reset_output_buffer()

    def close(self) -> None:
        self._line.close()
