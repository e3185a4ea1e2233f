"""Late replies, noise and absent instruments, on every kind of link."""

import contextlib
import logging
import socket
from collections import deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import free_port
from support.wire import (
    HANG_UP,
    Qpx,
    controller,
    hexadecimal,
    make,
    meter,
    on_both_wires,
    scanner,
    wait_for,
    with_crc,
)
from thermorig.drivers.errors import LinkError, WrongInstrument

SHORT = 0.4
KINDS = ["34970a", "fluke289", "eurotherm", "optris"]


def bench(kind, peer, driver, wire):
    """A peer, its open driver, and the way to change the peer's temperature."""
    if kind == "34970a":
        far = peer(scanner(), wire)
        unit = driver(kind, far.visa, channels={"t": 103, "u": 108}, timeout=SHORT)
        return far, unit, lambda celsius: far.script.update({b"READ?\n": b"%d,0\r\n" % celsius})
    scripts = {
        "fluke289": meter,
        "eurotherm": controller,
        "optris": lambda: hexadecimal({"01": "04D3", "04": "03B6"}),
    }
    far = peer(scripts[kind](), wire)
    setters = {
        "fluke289": lambda celsius: far.script.update({b"QM\r": b"0\r%d,CEL,NORMAL,NONE\r" % celsius}),
        "eurotherm": lambda celsius: far.script.words.update({1: 10 * celsius}),
        "optris": lambda celsius: far.script.update({b"\x01": (1000 + 10 * celsius).to_bytes(2)}),
    }
    return far, driver(kind, far.address, channel="t", timeout=SHORT), setters[kind]


@on_both_wires
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("lost", [1, 2])
def test_a_reply_that_comes_after_reopening_is_not_taken(peer, driver, kind, wire, lost):
    far, unit, set_celsius = bench(kind, peer, driver, wire)
    set_celsius(20)
    far.stall(lost)
    with pytest.raises(LinkError, match="no reply within"):
        unit.read()
    with pytest.raises(LinkError, match="out of step"):
        unit.read()
    for _ in range(lost - 1):
        with pytest.raises(LinkError):
            unit.open()
    assert unit.open() == unit.identity
    for celsius in (21, 22, 23):
        set_celsius(celsius)
        assert unit.read()["t"].value == pytest.approx(273.15 + celsius)


class Backlog:
    """A port whose instrument answers in order. `plan` says which waits for a reply succeed."""

    def __init__(self, plan):
        self.plan, self.owed, self.ready, self.asked = deque(plan), deque(), b"", 0

    def send(self, data):
        self.asked += data == b"QM\r"
        self.owed.append(
            b"0\rFLUKE 289,1,1\r" if data == b"ID\r" else b"0\r%d,CEL,NORMAL,NONE\r" % self.asked
        )

    def receive(self, timeout):
        on_time = not self.plan or (timeout and self.plan.popleft())
        return self.owed.popleft() if self.owed and timeout and on_time else b""

    def close(self):
        pass


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sets(st.integers(0, 30), max_size=4))
def test_no_pattern_of_four_timeouts_shifts_the_replies(timeouts):
    port, unit = (
        Backlog(wait not in timeouts for wait in range(31)),
        make("fluke289", address="COM1", channel="t"),
    )
    unit.link._open_port = lambda: port
    good = 0
    for _ in range(12):
        with contextlib.suppress(LinkError):
            unit.open()
            for _ in range(2):
                assert unit.read()["t"].value == pytest.approx(273.15 + port.asked)
                good += 1
    assert good


@on_both_wires
@pytest.mark.parametrize("kind", KINDS)
def test_noise_between_exchanges_is_dropped(peer, driver, kind, wire):
    far, unit, set_celsius = bench(kind, peer, driver, wire)
    set_celsius(19)
    far.send(b"\x01\x0399,9\r\n")
    unit.link._port.receive = patient(unit.link._port.receive)
    assert unit.read()["t"].value == pytest.approx(292.15)


def patient(receive):
    """The first look waits, so that the noise is sure to have arrived."""
    waits = [5.0]
    return lambda timeout: receive(waits.pop() if waits else timeout)


@pytest.mark.parametrize(
    "reply", ["01 03 02 00 B7 00 00", with_crc(bytes.fromhex("01 03 04 00 B7 00 00")).hex()]
)
def test_modbus_takes_no_reply_with_a_bad_crc_or_length(peer, driver, reply):
    far, unit, _ = bench("eurotherm", peer, driver, "socket")
    far.script.literal[with_crc(bytes.fromhex("01 03 00 01 00 01"))] = bytes.fromhex(reply)
    with pytest.raises(LinkError, match="unreadable reply 01 03"):
        unit.read()


@pytest.mark.parametrize(
    ("name", "address"), [("qpx1200", "TCPIP::127.0.0.1::{}::SOCKET"), ("binder", "socket://127.0.0.1:{}")]
)
def test_a_failed_connection_is_reset_so_that_no_old_command_is_resent(driver, name, address):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with pytest.raises(LinkError, match="no reply"):
            driver(name, address.format(listener.getsockname()[1]), timeout=SHORT)
        with pytest.raises(ConnectionError), listener.accept()[0] as client:
            while client.recv(100):
                pass


def test_a_closed_connection_is_told_from_silence(peer, driver):
    far = peer(Qpx())
    unit = driver("qpx1200", far.visa)
    far.script[b"OP1?\n"] = HANG_UP
    with pytest.raises(LinkError, match="closed the connection"):
        unit.is_off()


@pytest.mark.parametrize(
    ("name", "address", "cause"),
    [
        ("qpx1200", "TCPIP::127.0.0.1::{port}::SOCKET", "connection refused"),
        ("qpx1200", "ASRL{folder}/tty::INSTR", "no such port"),
        ("binder", "socket://127.0.0.1:{port}", "connection refused"),
        ("binder", "{folder}/tty", "no such port"),
        ("video", "tcp://127.0.0.1:{port}", "connection refused"),
        ("video", "{folder}/film.mkv", "no such file"),
    ],
)
def test_an_absent_instrument(driver, tmp_path, name, address, cause):
    with pytest.raises(LinkError, match=f"^[^\n]*{cause}; check[^\n]*$"):
        driver(name, address.format(port=free_port(), folder=tmp_path))


@on_both_wires
def test_the_wrong_instrument_is_named_and_sent_no_command(peer, driver, wire):
    far = peer(scanner(), wire)
    with pytest.raises(
        WrongInstrument, match="expected a QPX1200, but the answer was 'HEWLETT-PACKARD,34970A"
    ):
        driver("qpx1200", far.visa, timeout=SHORT)
    assert far.heard == [b"*IDN?\n"]


def test_a_wrong_baud_rate_is_suspected(peer, driver):
    far = peer(meter(), "pty")
    far.script[b"ID\r"] = b"\xf8\x80\x00"
    with pytest.raises(LinkError, match=r"unreadable reply .*115200 baud"):
        driver("fluke289", far.address, channel="t", timeout=SHORT)


def test_serial_ports_are_exclusive_except_to_the_guard(peer, driver, cleanup):
    far = peer(Qpx(), "pty")
    owner = driver("qpx1200", far.visa)
    for name, address in [("qpx1200", far.visa), ("binder", far.address)]:
        with pytest.raises(LinkError, match="in use"):
            driver(name, address)
    guard = make("qpx1200", address=far.visa, timeout=10)
    guard.exclusive = False
    cleanup.callback(guard.close)
    guard.open()
    guard.turn_off()
    assert guard.is_off()
    owner.close()
    assert driver("qpx1200", far.visa).is_off()


def test_reopening_frees_a_line_stopped_by_a_stray_xoff(peer, driver):
    far = peer(Qpx(), "pty")
    unit = driver("qpx1200", far.visa, timeout=SHORT)
    far.send(b"\x13")
    with pytest.raises(LinkError):
        wait_for(lambda: not unit.is_off())
    unit.open()
    assert unit.is_off()


def test_trace(peer, driver, caplog):
    with caplog.at_level(logging.DEBUG, "thermorig.wire"):
        driver("qpx1200", peer(Qpx()).visa)
        driver("eurotherm", peer(controller()).address, channel="t")
    assert {record.name for record in caplog.records} == {"thermorig.wire.unit"}
    assert {r"> '*IDN?\n'", r"< '0\r\n'", "> 01 03 00 01 00 01 D5 CA"} <= set(caplog.messages)
