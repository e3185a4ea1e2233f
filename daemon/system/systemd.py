"""Tells systemd that the daemon is ready, and that its loop still turns. Elsewhere it does nothing."""

import asyncio
import contextlib
import os
import socket


def notify(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if address and hasattr(socket, "AF_UNIX"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


async def feed_watchdog() -> None:
    while period := int(os.environ.get("WATCHDOG_USEC") or 0) / 3e6:
        notify("WATCHDOG=1")
        await asyncio.sleep(period)
