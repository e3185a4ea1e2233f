"""VISA resources, through pyvisa and its pure-Python back end."""

import contextlib
import functools
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import pyvisa
from pyvisa.constants import StatusCode

from ..addresses import tcp_endpoint, visa_serial_port
from ..options import PortOptions
from .ports import Port, configure, receive_from, reset_on_close, start_flow_control

_POLL = 0.001
_MANAGER_LOCK = threading.Lock()


@functools.cache
def resource_manager() -> Any:
    """The first call loads the back end from the disk."""
    return pyvisa.ResourceManager("@py")


def open_visa(options: PortOptions, exclusive: bool) -> Port:
    with contextlib.ExitStack() as cleanup:
        port = visa_serial_port(options.address)
        if port and port.startswith("/") and exclusive:
            cleanup.enter_context(_locked(port))
        with _MANAGER_LOCK:
            manager = resource_manager()
        milliseconds = round(options.timeout * 1000)
        resource = manager.open_resource(options.address, open_timeout=milliseconds)
        cleanup.callback(resource.close)
        resource.timeout = milliseconds
        kind = _VisaSerial if port else _VisaSocket if tcp_endpoint(options.address) else _VisaBus
        opened = kind(resource, manager.visalib.sessions[resource.session].interface)
        opened.prepare(options)
        opened.cleanup = cleanup.pop_all()
        return opened


@contextlib.contextmanager
def _locked(path: str) -> Iterator[None]:
    """Takes pyserial's lock before pyvisa opens the port, which would reprogram it under its owner."""
    if sys.platform == "win32":  # where every port is exclusive
        yield
        return
    import fcntl

    descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)


class _VisaBus:
    """GPIB, USB and VXI-11, where an instrument speaks only when it is read."""

    cleanup: contextlib.ExitStack

    def __init__(self, resource: Any, interface: Any) -> None:
        self._resource = resource
        self._interface = interface

    def prepare(self, options: PortOptions) -> None:
        with contextlib.suppress(pyvisa.VisaIOError):  # not every bus has a device clear
            self._resource.clear()

    def send(self, data: bytes) -> None:
        try:
            self._resource.write_raw(data)
        except pyvisa.Error as error:
            raise OSError(str(error)) from error

    def receive(self, timeout: float) -> bytes:
        try:
            return self._read(timeout)
        except pyvisa.Error as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                return b""
            raise OSError(str(error)) from error

    def _read(self, timeout: float) -> bytes:
        return bytes(self._resource.read_raw()) + b"\n" if timeout else b""

    def abandon(self) -> None:
        """A write to a bus is over when it returns."""

    def close(self) -> None:
        self.cleanup.close()


class _VisaSocket(_VisaBus):
    def prepare(self, options: PortOptions) -> None:
        # pyvisa-py neither notices a refused connection nor offers TCP_NODELAY.
        if code := self._interface.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))
        self._interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _read(self, timeout: float) -> bytes:
        # Look first: pyvisa-py spins on a connection that the other end has closed.
        waiting = len(receive_from(self._interface, timeout, socket.MSG_PEEK))
        return bytes(self._resource.read_bytes(waiting)) if waiting else b""

    def abandon(self) -> None:
        reset_on_close(self._interface)


class _VisaSerial(_VisaBus):
    def prepare(self, options: PortOptions) -> None:
        configure(self._interface, options)
        start_flow_control(self._interface, options)

    def _read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while not (waiting := self._resource.bytes_in_buffer) and time.monotonic() < deadline:
            time.sleep(_POLL)
        return bytes(self._resource.read_bytes(waiting)) if waiting else b""

    def abandon(self) -> None:
        self._interface.reset_output_buffer()
