"""What the drivers cost: a call through `Connection`, a supply's status, and a 16-bit video stream."""

import asyncio
import socket
import threading
import time
from collections.abc import Awaitable, Callable

from thermorig.drivers.clock import Clock
from thermorig.drivers.connection import Connection
from thermorig.drivers.qpx1200 import Qpx1200, Qpx1200Options
from thermorig.drivers.video import Video, VideoOptions

CALLS, FRAMES, FRAME_RATE = 3000, 150, 30
FRAME = bytes(320 * 240 * 2)
STATUS = b"V1O?;I1O?;OP1?;LSR1?\n"
REPLIES = {b"*IDN?\n": b"TTi,QPX1200SP\r\n", STATUS: b"12.000V\r\n1.00A\r\n1\r\n1\r\n"}


def serve(behaviour: Callable[[socket.socket], None]) -> int:
    """Serves one connection on loopback. Returns the port."""
    listener = socket.create_server(("127.0.0.1", 0))

    def run() -> None:
        with listener, listener.accept()[0] as client:
            behaviour(client)

    threading.Thread(target=run, daemon=True).start()
    return int(listener.getsockname()[1])


def answer(client: socket.socket) -> None:
    while request := client.recv(100):
        client.sendall(REPLIES.get(request, b"0\r\n"))


def film(client: socket.socket) -> None:
    for _ in range(FRAMES + 1):
        client.sendall(FRAME)
        time.sleep(1 / FRAME_RATE)
    client.recv(1)


async def microseconds(call: Callable[[], Awaitable[object]]) -> float:
    start = time.process_time()
    for _ in range(CALLS):
        await call()
    return (time.process_time() - start) / CALLS * 1e6


async def calls() -> None:
    options = Qpx1200Options(address=f"TCPIP::127.0.0.1::{serve(answer)}::SOCKET")
    connection = Connection(Qpx1200("supply", options, Clock()))
    await connection.open()
    ours, theirs = (
        await microseconds(lambda: connection.call(int)),
        await microseconds(lambda: asyncio.to_thread(int)),
    )
    print(f"empty call: {ours:.0f} µs of CPU (asyncio.to_thread: {theirs:.0f} µs)")
    ours = await microseconds(lambda: connection.call(connection.instrument.status))
    with socket.create_connection(("127.0.0.1", serve(answer))) as bare:
        theirs = await microseconds(lambda: asyncio.to_thread(lambda: (bare.sendall(STATUS), bare.recv(100))))
    print(f"supply status: {ours:.0f} µs of CPU, with the peer's (bare socket in a thread: {theirs:.0f} µs)")
    await connection.close()


def video() -> None:
    camera = Video(
        "camera", VideoOptions(address=f"tcp://127.0.0.1:{serve(film)}", pixel_format="gray16le"), Clock()
    )
    camera.open()
    start, taken, dropped = time.process_time(), 0, 0
    while taken + dropped < FRAMES:
        time.sleep(0.5)
        frames, lost = camera.take()
        taken, dropped = taken + len(frames), dropped + lost
    share = (time.process_time() - start) / FRAMES * FRAME_RATE
    camera.close()
    print(
        f"320 × 240 × 16 bits at 30 Hz: {share:.1%} of a core with the sender; {dropped} dropped (target: 0)"
    )


def main() -> None:
    asyncio.run(calls())
    video()


if __name__ == "__main__":
    main()
