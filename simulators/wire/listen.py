"""Where simulators listen: on loopback ports and on pseudo-terminals, never on anything else."""

import asyncio
import contextlib
import os
import socket
import string
import sys
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ...drivers.addresses import is_loopback, tcp_endpoint, visa_serial_port
from ..simulator import Link

_LOOPBACK = "127.0.0.1"
_REMEDY = "give it a port on 127.0.0.1, or use run --simulate, which finds its own"


@contextlib.asynccontextmanager
async def listen_anywhere(link: Link) -> AsyncIterator[int]:
    """Serve on the link's own port if that is local and free, or else on any. Gives the port."""
    endpoint = tcp_endpoint(link.address) if is_loopback(link.address) else None
    try:
        listener = socket.create_server((_LOOPBACK, endpoint[1] if endpoint else 0))
    except OSError:
        listener = socket.create_server((_LOOPBACK, 0))
    async with _serve(listener, link):
        yield listener.getsockname()[1]


@contextlib.asynccontextmanager
async def listen_exactly(link: Link) -> AsyncIterator[None]:
    """Serve at the link's address, or raise `InputError`."""
    if link.obstacle:
        raise InputError(link.obstacle)
    endpoint = tcp_endpoint(link.address)
    path = Path(visa_serial_port(link.address) or link.address)
    if endpoint and is_loopback(link.address):
        async with _serve(_bind(*endpoint), link):
            yield
    elif link.serial and sys.platform != "win32" and _is_ordinary(path):
        with _terminal(path, link.connect()):
            yield
    else:
        raise InputError(f"a simulator cannot listen at {link.address!r}; {_REMEDY}")


def _is_ordinary(path: Path) -> bool:
    return path.is_absolute() and not (path.parent.resolve() / path.name).is_relative_to("/dev")


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((_LOOPBACK if host == "localhost" else host, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on port {port} ({cause}); free it or choose another") from None


@contextlib.asynccontextmanager
async def _serve(listener: socket.socket, link: Link) -> AsyncIterator[None]:
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
        server = await asyncio.get_running_loop().create_server(link.connect, sock=listener)
        try:
            yield
        finally:
            await _finish_accepting()
            server.close()
            await _finish_accepting()


async def _finish_accepting() -> None:
    """asyncio takes three turns to hand a connection over, and leaks one that is interrupted."""
    for _ in range(3):
        await asyncio.sleep(0)


class _Line(asyncio.Transport):
    """A serial line. It cannot hang up, and it loses what nobody reads."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor

    def write(self, data: bytes | bytearray | memoryview) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._descriptor, data)

    def get_write_buffer_size(self) -> int:
        return 0

    def abort(self) -> None:
        pass


@contextlib.contextmanager
def _terminal(path: Path, protocol: asyncio.Protocol) -> Iterator[None]:
    import tty  # POSIX only

    loop = asyncio.get_running_loop()
    with contextlib.ExitStack() as stack:
        # The client's end stays open here too, or the line would hang up between two clients.
        ours, theirs = os.openpty()
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        _point(path, os.ttyname(theirs))
        stack.callback(path.unlink, missing_ok=True)
        protocol.connection_made(_Line(ours))
        stack.callback(protocol.connection_lost, None)
        loop.add_reader(ours, lambda: protocol.data_received(os.read(ours, 4096)))
        stack.callback(loop.remove_reader, ours)
        yield


def _point(path: Path, terminal: str) -> None:
    try:
        if _is_left_over(path, terminal):
            path.unlink()
        path.symlink_to(terminal)
    except OSError as error:
        raise InputError(f"cannot make a serial port at {path} ({error.strerror}); choose another") from None


def _is_left_over(path: Path, terminal: str) -> bool:
    """Whether a killed simulator left this link: its terminal has gone, or is newer than the link."""
    target = str(path.readlink()) if path.is_symlink() else ""
    if target.rstrip(string.digits) != terminal.rstrip(string.digits):
        return False
    return target == terminal or not path.exists() or path.lstat().st_mtime_ns < path.stat().st_ctime_ns
