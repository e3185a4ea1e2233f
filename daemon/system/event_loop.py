"""The event loop that commands run on."""

import asyncio
import gc
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

Value = TypeVar("Value")


def run_loop(main: Coroutine[Any, Any, Value]) -> Value:
    """MQTT needs a selector loop, which is not the default on Windows."""
    # A tick must not wait 5 ms for another thread, nor longer for a sweep through all that was imported.
    sys.setswitchinterval(0.001)
    gc.freeze()
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)
