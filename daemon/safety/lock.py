"""One daemon to a rig. The system drops these locks when their holder dies."""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from ...drivers.addresses import tcp_endpoint

_PROBE_TIME = 0.3  # a guard that only looks at a lock holds it for a moment


class RigBusy(Exception):
    pass


def address_key(address: str) -> str:
    """The same for every spelling of one port."""
    if endpoint := tcp_endpoint(address):
        host, port = endpoint
        return f"{host.lower().replace('localhost', '127.0.0.1')}:{port}"
    port_name = re.sub(r"(?i)^ASRL|::INSTR$", "", address)
    return os.path.realpath(port_name) if port_name.startswith("/") else port_name.upper()


def _lock(key: str) -> FileLock:
    folder = Path(tempfile.gettempdir()) / "thermorig-locks"
    with contextlib.suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)  # every user of the PC shares the instruments
    return FileLock(folder / hashlib.sha256(key.encode()).hexdigest()[:32], mode=0o666)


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
    try:
        with claim([key], patience=0):
            return False
    except RigBusy:
        return True
