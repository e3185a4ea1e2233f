import contextlib

import pytest

from support.wire import Peer, make


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def peer(cleanup):
    return lambda script, wire="socket": cleanup.enter_context(contextlib.closing(Peer(script, wire)))


@pytest.fixture
def driver(cleanup):
    """Makes a driver and opens it. The timeout is long, unless a test means to wait for it."""

    def opened(name, address, **table):
        instrument = make(name, address=address, **{"timeout": 10, **table})
        cleanup.callback(instrument.close)
        instrument.identity = instrument.open()
        return instrument

    return opened
