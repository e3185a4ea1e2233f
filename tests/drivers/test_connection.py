import asyncio
import threading

import pytest

from support.wire import QPX_STATUS, ManualClock, Qpx, make, on_both_wires, scanner
from thermorig.drivers import connection as module
from thermorig.drivers.connection import Connection
from thermorig.drivers.errors import InstrumentError, LinkError, WrongInstrument


@pytest.fixture
async def connect(peer):
    connections = []

    def connected(far, timeout=10):
        connections.append(Connection(make("qpx1200", ManualClock(), address=far.visa, timeout=timeout)))
        return connections[-1], connections[-1].instrument

    yield connected
    for connection in connections:
        await connection.close()
    assert not [thread for thread in threading.enumerate() if thread.name == "instrument unit"]


async def test_reconnects_at_once_and_restores_the_limits(peer, connect):
    far = peer(Qpx())
    connection, supply = connect(far)
    assert (await connection.open()) == connection.identity
    await connection.call(supply.protect, 20.0, 1.0, 5.0)
    far.hang_up()
    with pytest.raises(LinkError):
        await connection.call(supply.status)
    assert not connection.connected
    far.heard.clear()
    assert (await connection.call(supply.status)).voltage == 12.0
    assert connection.connected
    assert b"OVP1 21.0;EER?\n" in far.heard


async def test_backs_off_on_the_injected_clock(peer, connect):
    far = peer(Qpx())
    far.script[QPX_STATUS] = b"?\r\n"
    connection, supply = connect(far)
    attempts = []
    for tick in range(60):
        supply.clock.time = tick / 4
        far.heard.clear()
        with pytest.raises(LinkError, match="unreadable"):
            await connection.call(lambda: supply.link.number(supply.link.ask(QPX_STATUS.decode().strip())))
        attempts += [supply.clock.time] if far.heard else []
    assert attempts == [0, 0.25, 0.5, 1, 2, 4, 9, 14]
    await connection.call(supply.turn_off, urgent=True)
    assert far.heard[-1] == b"OP1 0;EER?\n"


async def test_an_urgent_call_gets_past_a_link_that_died_while_idle(peer, connect):
    far = peer(Qpx())
    connection, supply = connect(far)
    await connection.open()
    far.hang_up()
    await connection.call(supply.turn_off, urgent=True)
    assert far.heard[-1] == b"OP1 0;EER?\n"


@on_both_wires
async def test_off_is_sent_to_a_supply_that_hears_but_cannot_answer(peer, connect, wire):
    far = peer(Qpx(), wire)
    far.stall(99)
    connection, supply = connect(far, timeout=0.3)
    with pytest.raises(LinkError, match="no reply"):
        await connection.call(supply.turn_off, urgent=True)
    assert far.heard == [b"*IDN?\n", b"OP1 0\n"]


async def test_off_is_not_sent_to_a_stranger(peer, connect):
    far = peer(scanner())
    connection, supply = connect(far, timeout=0.4)
    with pytest.raises(WrongInstrument):
        await connection.call(supply.turn_off, urgent=True)
    assert far.heard == [b"*IDN?\n"]


async def test_a_swapped_instrument_is_refused(peer, connect):
    far = peer(Qpx())
    connection, supply = connect(far)
    await connection.open()
    with pytest.raises(InstrumentError, match="the driver failed: ZeroDivisionError"):
        await connection.call(lambda: 1 / 0)
    far.script[b"*IDN?\n"] = b"THURLBY THANDAR, QPX1200SP, 555, 4.31-4.08\r\n"
    with pytest.raises(WrongInstrument, match=r"279730.* as before.* 555"):
        await connection.call(supply.turn_on)
    assert b"OP1 1;EER?\n" not in far.heard


async def test_a_refusal_keeps_the_link(peer, connect):
    connection, supply = connect(peer(Qpx()))
    with pytest.raises(InstrumentError):
        await connection.call(supply.set_voltage, 99.0)
    assert connection.connected


async def test_a_cancelled_call_finishes_if_started_and_otherwise_never_runs(peer, connect):
    far = peer(Qpx())
    connection, supply = connect(far)
    started, release = threading.Event(), threading.Event()

    def slow():
        started.set()
        release.wait()
        return supply.status()

    calls = [asyncio.create_task(connection.call(action)) for action in (slow, supply.turn_on)]
    await asyncio.to_thread(started.wait)
    for call in calls:
        call.cancel()
    release.set()
    assert await connection.call(supply.is_off)
    assert far.heard[-2:] == [QPX_STATUS, b"OP1?\n"]


async def test_close_leaves_a_stuck_driver_behind(peer, connect, monkeypatch):
    monkeypatch.setattr(module, "_CLOSE_TIMEOUT", 0.05)
    far = peer(Qpx())
    connection, supply = connect(far)
    await connection.open()
    release = threading.Event()
    calls = [asyncio.create_task(connection.call(action)) for action in (release.wait, supply.turn_on)]
    await asyncio.sleep(0)
    await connection.close()
    calls.append(connection.call(supply.status))
    assert [type(error) for error in await asyncio.gather(*calls, return_exceptions=True)] == [LinkError] * 3
    release.set()
    await asyncio.to_thread(connection._thread.join)
    assert b"OP1 1;EER?\n" not in far.heard


async def test_readings_are_stamped_in_the_middle_of_their_exchange(peer, connect):
    connection, supply = connect(peer(Qpx()))
    await connection.open()
    supply.clock.now = iter([10.0, 11.0]).__next__
    assert (await connection.call(supply.status)).time == 10.5
