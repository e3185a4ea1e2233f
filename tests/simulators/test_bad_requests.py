"""Whatever arrives, as from the wrong driver or a slip of the hand, no simulator fails."""

import random

import pytest

from support.simulators import block, heater, station
from thermorig.drivers.clock import LockStepClock
from thermorig.simulators.lab import Lab

MODBUS_TCP = "tcp://127.0.0.1:1"
SCPI = b"CONF:TEMP TC,K,(@101:103)\nTRIG:COUN 2;:FORM:READ:TIME ON\nINIT;FETC?;R? 1;DATA:REM? 1\nREAD?\n"
SUPPLY = (
    b"INST:NSEL 1\nVOLT 5,(@1);CURR 1e0,(@1:2)\nOUTP ON,(@1)\nOUTP? (@1)\nOUTP:PROT:WDOG:DEL 5\nSYST:ERR?\n"
)


def modbus(*messages):
    bodies = (bytes.fromhex("01" + message) for message in messages)
    return b"".join(bytes(4) + len(body).to_bytes(2) + body for body in bodies)


@pytest.mark.parametrize(
    ("driver", "table", "valid"),
    [
        ("34970a", {"channels": {"hot": 101}}, SCPI),
        ("scpi-supply", {"preset": "n6700"}, SUPPLY),
        ("qpx1200", {}, b"V1 5;I1 1e0;OP1 1;V1?;V1O?;LSR1?\n"),
        ("almemo", {"channels": {"hot": 1}}, b"G00M01pP01f5 k1Z000010N1S1t0\r\n"),
        ("optris", {"channel": "hot"}, bytes.fromhex("AD00AD 840064 01 5112300000 04 81")),
        ("a10", {"video": {"address": "video=none"}}, bytes.fromhex("6E00000B00020F0800011021")),
        (
            "eurotherm",
            {"channel": "hot", "address": MODBUS_TCP},
            modbus("1080040002043F8020C5", "0601110001", "0300010005", "0380020004"),
        ),
        ("binder", {"address": MODBUS_TCP}, modbus("10158100020400004234", "061A220800", "0311A90002")),
        (
            "modbus-relay",
            {"outputs": {"lamp": 0}, "address": MODBUS_TCP},
            modbus("0F000000030106", "0100000009"),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_requests_are_answered_or_ignored(driver, table, valid):
    lab = Lab([station(driver, **table)], heater(output="lamp"), LockStepClock(), relocate=True)
    lab.mount(block())
    instrument, chance, replies = lab.instruments["it"], random.Random(0), set()
    instrument.start_stream = lambda period, produce: produce()
    for _ in range(1000):
        received = bytearray(valid)
        for _ in range(chance.randint(0, 3)):
            place = chance.randrange(len(received))
            received[place : place + chance.randint(0, 2)] = [chance.choice([*valid, chance.randrange(256)])]
        while received and (length := instrument.request_length(bytes(received))) and length <= len(received):
            replies.add(instrument.answer(bytes(received[:length])))
            del received[:length]
    assert len(replies) > 2
