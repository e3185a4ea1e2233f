import contextlib
import socket
import sys
import time

import pytest

from thermorig.daemon.safety import lock
from thermorig.daemon.safety.lock import RigBusy, Shift, address_key, claim, is_claimed

PORTS = {
    "COM3": ["com3", "ASRL3::INSTR", "asrl3", "ASRLCOM3::INSTR", r"\\.\COM3", "ASRL03::INSTR"],
    "COM13": ["ASRL13::INSTR"],
    "127.0.0.1:5025": ["TCPIP0::localhost::5025::SOCKET", "socket://127.0.0.1:5025", "tcp://Bench:5025"],
    "127.0.0.1:5026": ["ASRLsocket://localhost:5026::INSTR"],
    "unknown:5025": ["TCPIP::Unknown::5025::SOCKET", "tcp://unknown:5025"],
    "TCPIP::127.0.0.1": ["TCPIP::bench::INSTR", "TCPIP0::127.0.0.1::inst0::INSTR"],
    "TCPIP::127.0.0.1::GPIB0,9": ["TCPIP::bench::gpib0,9::INSTR"],
    "GPIB0::10": ["GPIB::10", "gpib0::010::instr"],
    "GPIB1::10": ["GPIB1::10::INSTR"],
    "USB::6833::3601::DP8C1": ["USB0::0x1AB1::0x0E11::DP8C1::INSTR", "USB::6833::3601::DP8C1::0::INSTR"],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    def look_up(host):
        if host.lower() not in ("localhost", "bench", "127.0.0.1"):
            raise socket.gaierror
        return "127.0.0.1"

    monkeypatch.setattr(socket, "gethostbyname", look_up)
    monkeypatch.setattr(lock, "FOLDER", tmp_path / "locks")
    return lock.FOLDER


def test_every_spelling_of_a_port_has_one_key():
    assert {key: set(map(address_key, names)) for key, names in PORTS.items()} == {
        key: {key} for key in PORTS
    }


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX paths")
def test_a_link_to_a_port_is_that_port(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    assert address_key(f"ASRL{tmp_path}/by-id::INSTR") == address_key(f"{tmp_path}/tty") == f"{tmp_path}/tty"


def test_a_claim_is_refused_whole_and_ends_with_its_holder():
    with claim(["b", "b"]):
        with pytest.raises(RigBusy, match=r"^b$"), claim(["b", "a"], patience=0):
            pass
        began = time.monotonic()
        assert [is_claimed(key) for key in "abbbbb"] == [False] + [True] * 5
        assert time.monotonic() - began < 1.4, "a look does not wait"
    assert not is_claimed("b")


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_the_locks_are_for_every_user_and_have_the_names_that_the_first_release_gave_them(folder):
    with claim(["COM3"]):
        [file] = folder.iterdir()
        assert (folder.stat().st_mode & 0o7777, file.stat().st_mode & 0o777) == (0o777, 0o666)
    assert file.name == "6b8aaefda6dfdffa28da75038558a01b"


def test_a_guard_stays_on_duty_where_the_locks_do_not_work(folder):
    folder.write_text("no folder")
    assert not is_claimed("a")
    with contextlib.closing(Shift("orders")) as shift:
        assert not any(shift.is_over() for _ in range(4))


def test_each_guard_is_relieved_by_the_next_with_the_same_orders():
    def rounds(*shifts):
        return [[shift.is_over() for shift in shifts] for _ in range(4)][-1]

    first, second, third, other = Shift("orders"), Shift("orders"), Shift("orders"), Shift("others")
    assert rounds(first, other) == [False, False]
    assert rounds(first, second, other) == [True, False, False]
    first.close()
    assert rounds(second) == [False]
    assert rounds(second, third) == [True, False]
    for shift in second, third, other:
        shift.close()
