"""Requests and replies on a port, kept in step.

Instruments answer in order, and nothing in most replies says which request they belong to. So a link
that has missed one reply is used no more, and opening it proves that no old reply is still to come.
"""

import contextlib
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from ..addresses import is_visa, tcp_endpoint
from ..errors import LinkError, WrongInstrument
from ..options import PortOptions
from ..roles import Instrument
from .ports import Port, SerialPort, SocketPort, cannot_open, one_line

Request = TypeVar("Request")
Reply = TypeVar("Reply")

QUIET = 0.05
_ROUNDS = 5
_MAX_REPLY = 65536
_SHOWN = 80


@dataclass(frozen=True)
class Probe(Generic[Request, Reply]):
    """A harmless request, and how to know its reply."""

    request: Request
    matches: Callable[[Reply], object]


def wire_logger(name: str) -> logging.Logger:
    return logging.getLogger(f"thermorig.wire.{name}")


class Link(ABC, Generic[Request, Reply]):
    filler: ClassVar[bytes] = b""
    """Bytes that mean nothing between replies."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._log = wire_logger(instrument.name)
        self._port: Port | None = None
        self._buffer = bytearray()
        self._heard = b""
        self._in_step = False

    @property
    def options(self) -> PortOptions:
        options: PortOptions = self._instrument.options
        return options

    @abstractmethod
    def encode(self, request: Request) -> bytes: ...

    @abstractmethod
    def extract(self, buffer: bytearray) -> Reply | None:
        """Remove the first whole reply from the buffer, if there is one."""

    def show(self, data: bytes) -> str:
        return data.hex(" ").upper()

    def describe(self, reply: Reply) -> str | None:
        """A reply in words, or None if it is mere noise."""
        return None

    def open(self) -> None:
        self.close()
        try:
            self._port = self._open_port()
        except Exception as error:  # pyvisa-py raises plain Exception, and pyserial termios.error
            raise cannot_open(error) from error
        self._in_step = True

    def _open_port(self) -> Port:
        if is_visa(self.options.address):
            from .visa import open_visa

            return open_visa(self.options, self._instrument.exclusive)
        if endpoint := tcp_endpoint(self.options.address):
            return SocketPort(endpoint, self.options.timeout)
        return SerialPort(self.options, self._instrument.exclusive)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with contextlib.suppress(Exception), contextlib.closing(port):
                if not self._in_step:
                    port.abandon()
        self._in_step = False
        self._buffer.clear()

    def ask(self, request: Request) -> Reply:
        self.send(request)
        return self.receive()

    def send(self, request: Request) -> None:
        if not self._in_step:
            raise LinkError("the link is closed or out of step; open it again")
        self._read(0)
        if self._buffer.strip(self.filler):
            self.drain()
        self._buffer.clear()
        self._write(request)

    def receive(self, deadline: float | None = None) -> Reply:
        deadline = deadline or time.monotonic() + self.options.timeout
        self._in_step = False
        last_look = False
        while (reply := self.extract(self._buffer)) is None:
            if last_look or len(self._heard) > _MAX_REPLY:
                raise self._unanswered()
            # A process that was held up past the deadline still takes what came meanwhile.
            left = deadline - time.monotonic()
            last_look = not self._read(max(0.0, left)) or left <= 0
        self._in_step = True
        return reply

    def expect_no_more(self) -> None:
        """For a reply with no checksum and no end mark: more bytes behind it mean that it was noise."""
        if self._buffer or self._read(0):
            raise self.garbled()

    def drain(self, quiet: float = QUIET) -> None:
        """Drop all that comes, until nothing has for `quiet` seconds."""
        deadline = time.monotonic() + self.options.timeout + quiet
        while self._read(quiet):
            self._buffer.clear()
            if time.monotonic() > deadline:
                raise self.fail("it keeps sending unasked; switch off its continuous output")
        self._buffer.clear()

    def synchronise(
        self, identify: Probe[Request, Reply], fence: Probe[Request, Reply], expected: str
    ) -> Reply:
        """Repeat two kinds of probe until each draws its own reply first. Returns the reply to `identify`.

        One probe would not do: its reply might be the late one to an earlier attempt.
        """
        for _ in range(_ROUNDS):
            identity, clean = self.probe(identify, expected)
            if all([clean, self.probe(fence, expected)[1], self.probe(fence, expected)[1]]):
                return identity
        raise self.fail("its replies do not follow the requests; check that nothing else is talking to it")

    def probe(self, probe: Probe[Request, Reply], expected: str) -> tuple[Reply, bool]:
        """Skip replies up to one that matches. Returns it, and whether it came first."""
        self.send(probe.request)
        deadline = time.monotonic() + self.options.timeout
        skipped: list[Reply] = []
        try:
            while not probe.matches(reply := self.receive(deadline)):
                skipped.append(reply)
                if time.monotonic() > deadline:
                    raise self._unanswered()
        except LinkError:
            if skipped and (answer := self.describe(skipped[-1])):
                message = (
                    f"expected {expected}, but the answer was {answer}; check the address and the driver"
                )
                raise WrongInstrument(message) from None
            raise
        return reply, not skipped

    def send_blind(self, requests: Iterable[Request]) -> None:
        """Send, whatever state the link is in, and trust no reply. It ends closed. Never raises."""
        with contextlib.suppress(LinkError):
            self.open()
            for request in requests:
                self._write(request)
                time.sleep(min(self.options.timeout, 4 * QUIET))  # leave the bus free for its reply
                self._read(0)
        if not tcp_endpoint(self.options.address):
            self._in_step = False  # or closing would wait for bytes that flow control holds back
        self.close()

    def fail(self, message: str) -> LinkError:
        self._in_step = False
        return LinkError(message)

    def garbled(self) -> LinkError:
        """The error for a reply that does not fit its request."""
        heard = self.show(self._heard[:_SHOWN])
        return self.fail(f"unreadable reply {heard}; check {self._suspects()}")

    def _unanswered(self) -> LinkError:
        if self._heard.strip(self.filler):
            return self.garbled()
        return self.fail(f"no reply within {self.options.timeout:g} s; check the power, {self._suspects()}")

    def _suspects(self) -> str:
        if tcp_endpoint(self.options.address):
            return "the address and the driver"
        return f"the cable, the address and its line settings ({self.options.baud_rate} baud)"

    def _write(self, request: Request) -> None:
        data, self._heard = self.encode(request), b""
        self._trace(">", data)
        try:
            self._opened().send(data)
        except OSError as error:
            raise self._lost(error) from error

    def _read(self, timeout: float) -> bytes:
        try:
            data = self._opened().receive(timeout)
        except OSError as error:
            raise self._lost(error) from error
        self._trace("<", data)
        self._buffer += data
        self._heard = (self._heard + data)[: _MAX_REPLY + 1]
        return data

    def _opened(self) -> Port:
        if self._port is None:
            raise LinkError("the link is closed; open it again")
        return self._port

    def _lost(self, error: OSError) -> LinkError:
        return self.fail(f"the link was lost ({one_line(error)}); check the cable and the power")

    def _trace(self, direction: str, data: bytes) -> None:
        if data and self._log.isEnabledFor(logging.DEBUG):
            self._log.debug("%s %s", direction, self.show(data))
