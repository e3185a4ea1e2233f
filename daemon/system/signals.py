"""Every signal that asks a process to end reaches the daemon as a request to stop."""

import asyncio
import contextlib
import signal
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def on_stop_signal(handle: Callable[[str], None]) -> Iterator[None]:
    """`handle` runs on the event loop, and gets the signal's name."""
    loop = asyncio.get_running_loop()

    def forward(number: int, frame: object) -> None:
        loop.call_soon_threadsafe(handle, signal.Signals(number).name)

    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)]
    # Under nohup the user has asked for the run to outlive the terminal.
    wanted = [
        signal.Signals[n]
        for n in names
        if n != "SIGHUP" or signal.getsignal(signal.Signals[n]) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, forward) for number in wanted}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
