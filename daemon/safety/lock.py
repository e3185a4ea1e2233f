"""One daemon to a rig. The system drops these locks when their holder dies."""

import contextlib
import hashlib
import os
import re
import socket
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ...drivers.addresses import tcp_endpoint, visa_serial_port

# The same for every user of the PC, whatever their temporary folder, since they share the instruments.
_SHARED = os.environ.get("PUBLIC", r"C:\Users\Public") if sys.platform == "win32" else "/tmp"
FOLDER = Path(_SHARED, "thermorig-locks")
_PROBE_TIME = 0.3  # a guard that only looks at a lock holds it for a moment


class RigBusy(Exception):
    pass


def address_key(address: str) -> str:
    """The same for every spelling of one port."""
    if endpoint := tcp_endpoint(address):
        return f"{_host_key(endpoint[0])}:{endpoint[1]}"
    port = visa_serial_port(address) or address
    if port.startswith("/"):
        return os.path.realpath(port)
    if number := re.fullmatch(r"(?:\\\\\.\\)?(?:COM)?(\d+)", port.upper()):
        return f"COM{int(number[1])}"
    return _resource_key(port.upper())


def _host_key(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        return host.lower()


def _resource_key(resource: str) -> str:
    """VISA lets a name leave out what is usual, and give a number in either base."""
    bus, *fields = resource.removesuffix("::INSTR").removesuffix("::INST0").split("::")
    if fields and bus.startswith("TCPIP"):
        return "::".join(["TCPIP", _host_key(fields[0]), *fields[1:]])
    if fields and bus.startswith("USB"):
        return "::".join(["USB", *map(_number_key, fields[:3])])
    return "::".join(["GPIB0" if bus == "GPIB" else bus, *map(_number_key, fields)])


def _number_key(field: str) -> str:
    try:
        return str(int(field, 16 if field.startswith("0X") else 10))
    except ValueError:
        return field


def path_of(key: str) -> Path:
    return FOLDER / hashlib.sha256(os.fsencode(key)).hexdigest()[:32]


def _lock(key: str) -> BaseFileLock:
    with contextlib.suppress(FileExistsError):
        FOLDER.mkdir()
        FOLDER.chmod(0o777)
    return FileLock(path_of(key), mode=0o666)


@contextlib.contextmanager
def claim(keys: Iterable[str], patience: float = _PROBE_TIME) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        for key in sorted(set(keys)):
            try:
                held.enter_context(_lock(key).acquire(timeout=patience))
            except Timeout:
                raise RigBusy(key) from None
        yield


def is_claimed(key: str) -> bool:
    """No, where it cannot be told: a guard must not leave its work to a daemon that may not exist."""
    try:
        with claim([key], patience=0):
            return False
    except RigBusy:
        return True
    except OSError:
        return False


class Shift:
    """Of the guards that are left behind with the same orders, only the latest stays."""

    def __init__(self, orders: str) -> None:
        self._duty, self._relief = f"on duty {orders}", f"next on duty {orders}"
        self._held = contextlib.ExitStack()
        self._holding: str | None = None

    def is_over(self) -> bool:
        """Asked again and again. It first waits as the relief, then has the duty until the next one waits."""
        if self._holding == self._duty:
            return is_claimed(self._relief)
        wanted = self._duty if self._holding else self._relief
        with contextlib.suppress(RigBusy, OSError), contextlib.ExitStack() as taken:
            taken.enter_context(claim([wanted], patience=0))
            self._held.close()
            self._held, self._holding = taken.pop_all(), wanted
        return False

    def close(self) -> None:
        self._held.close()
