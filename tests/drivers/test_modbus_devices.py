import struct

import pytest

from support import sample
from support.wire import Registers, controller, on_both_wires, wait_for, with_crc
from thermorig.drivers.errors import InstrumentError, LinkError, WrongInstrument
from thermorig.drivers.samples import Quality


def test_the_test_device_computes_the_manuals_crc():
    assert with_crc(bytes.fromhex("02 03 00 01 00 02")) == bytes.fromhex("02 03 00 01 00 02 95 F8")


@on_both_wires
def test_the_eurotherm_manuals_frames(peer, driver, wire):
    read, write = "02 03 00 01 00 02 95 F8", "02 06 00 02 00 FA A8 7A"
    far = peer(Registers(controller().words, {read: "02 03 04 00 12 00 16 E8 F8", write: write}), wire)
    link = driver("eurotherm", far.address, channel="t", unit_id=2).link
    assert link.read("holding", 1, 2) == [18, 22]
    link.write("holding", 2, 250)
    assert far.heard[-2:] == [bytes.fromhex(read), bytes.fromhex(write)]


def test_eurotherm_is_only_read_as_a_thermometer(peer, driver):
    far = peer(controller())
    unit = driver("eurotherm", far.address, channel="t")
    assert unit.read()["t"].value == pytest.approx(273.15 + 18.3)
    far.script.words[1] = 0xFFCE
    assert unit.read()["t"].value == pytest.approx(273.15 - 5.0)
    for status, quality in [(1 << 5, Quality.OPEN), (1 << 10, Quality.OUT_OF_RANGE), (0b11111, Quality.GOOD)]:
        far.script.words[75] = status
        assert unit.read()["t"].quality is quality
    assert far.script.writes == []


@pytest.mark.parametrize(("model", "setpoint", "output"), [(2400, 485, 3), ("3200", 26, 4)])
def test_eurotherm_holds_without_wearing_its_eeprom_and_reads_off_back(peer, driver, model, setpoint, output):
    far = peer(controller())
    words = far.script.words
    unit = driver("eurotherm", far.address, channel="t", model=model)
    for celsius in (25.0, 25.1, 25.2):
        unit.hold(273.15 + celsius)
    assert far.script.writes == [(setpoint, 250), (276, 1), (273, 0), (setpoint, 251), (setpoint, 252)]
    assert not unit.is_off()  # 0 % in automatic is not off
    words.update({0x8000 + 2 * output: 0x4248, 0x8001 + 2 * output: 0})
    assert unit.output() == 0.5
    unit.turn_off()
    assert far.script.writes[-2:] == [(273, 1), (3, 0)]
    assert unit.is_off()
    words[output] = 120
    assert not unit.is_off()


@pytest.mark.parametrize("decimals", [0, 2])
def test_wrong_decimals_never_reach_a_setpoint_nor_stop_an_off(peer, driver, decimals):
    far = peer(controller())
    unit = driver("eurotherm", far.address, channel="t", decimals=decimals)
    for action in (unit.read, lambda: unit.hold(400.0)):
        with pytest.raises(InstrumentError, match=r"it shows 18\.3 °C"):
            action()
    unit.turn_off()
    assert far.script.writes == [(273, 1), (3, 0)]


def test_eurotherm_stays_in_manual_if_it_ignores_remote_mode(peer, driver):
    far = peer(controller())
    far.script.read_only.add(276)
    with pytest.raises(InstrumentError, match="register 276"):
        driver("eurotherm", far.address, channel="t").hold(400.0)
    assert (273, 0) not in far.script.writes


def test_a_device_without_the_register_is_the_wrong_one(peer, driver):
    with pytest.raises(WrongInstrument, match=r"expected a Binder MB1 .* exception 2"):
        driver("binder", peer(controller()).address, timeout=0.4)


def test_simulators_are_known_by_their_mark_and_only_asked_on_loopback(peer, driver):
    for wire, simulated in [("socket", True), ("pty", False)]:
        far = peer(controller(), wire)
        far.script.words.update(enumerate(struct.unpack(">5H", b"SIMULATED "), 0xFFF0))
        assert driver("eurotherm", far.address, channel="t").identity.simulated is simulated


def test_a_device_that_ignores_the_question_is_real(peer, driver):
    question = with_crc(bytes.fromhex("01 03 FF F0 00 05")).hex()
    unit = driver(
        "eurotherm", peer(Registers(controller().words, {question: ""})).address, channel="t", timeout=0.4
    )
    assert not unit.identity.simulated
    assert unit.read()["t"].good


@on_both_wires
def test_binder_frames(peer, driver, wire):
    write = "01 10 15 81 00 02 04 00 00 42 34 F9 E4"
    literal = {"01 03 11 A9 00 02 11 17": "01 03 04 1C 12 42 33 2D 13", write: "01 10 15 81 00 02 15 EC"}
    words = dict.fromkeys([*range(0x156F, 0x1585), 0x1A22], 0)
    far = peer(Registers(words, literal), wire)
    unit = driver("binder", far.address)
    status = unit.status()
    assert status.temperature.value == pytest.approx(273.15 + 44.777, abs=5e-4)
    assert (status.humidity.quality, status.door_open, status.alarm) == (Quality.MISSING, None, None)
    assert far.script.writes == []
    unit.condition(273.15 + 45.0, 0.5)
    assert bytes.fromhex(write) in far.heard
    assert [far.script.words[high] for high in (0x1582, 0x1584, 0x1570, 0x1572)] == [0x4234, 0x4248] * 2
    assert far.script.writes[-1] == (0x1A22, 0x0800)


@pytest.mark.parametrize(
    ("dump", "celsius", "door_open", "alarm"),
    [
        ("closed", 31.785, False, None),
        ("active", 44.777, False, None),
        ("open", 28.206, True, None),
        ("limit", 45.290, False, "TEMPERATURE LIMIT"),
    ],
)
def test_binder_reads_a_real_chambers_memory(peer, driver, dump, celsius, door_open, alarm):
    words = {}
    for line in sample(f"binder/{dump}.hex").read_text("ascii").splitlines():
        start, *cells = line.replace(":", "").split()
        words |= {at: int(cell, 16) for at, cell in enumerate(cells, int(start, 16)) if not cell.isupper()}
    status = driver("binder", peer(Registers(words)).address).status()
    assert status.temperature.value == pytest.approx(273.15 + celsius, abs=1e-3)
    assert (status.door_open, status.alarm) == (door_open, alarm)
    assert not status.humidity.good  # an MK 53 has no humidity sensor


@pytest.mark.parametrize(("humidity", "mode"), [(0.6, 0x10), (None, 0x11)])
def test_binder_mb2(peer, driver, humidity, mode):
    words = dict.fromkeys([0x1004, 0x100A, *range(0x114C, 0x1150), 0x1158], 0)
    far = peer(Registers({**words, 0x1005: 0x41A0, 0x100B: 0x4248, 0x1292: 0x13}))
    unit = driver("binder", far.address, model="MB2")
    status = unit.status()
    assert (status.temperature.value, status.humidity.value) == (293.15, 0.5)
    unit.condition(318.15, humidity)
    assert (far.script.words[0x114D], far.script.writes[-1]) == (0x4234, (0x1158, mode))
    far.script.read_only.add(0x114D)
    with pytest.raises(InstrumentError, match="kept a setpoint of 45"):
        unit.condition(400.15, humidity)


@pytest.mark.parametrize(
    ("keys", "on", "off"), [({}, 1, 0), ({"table": "holding", "closed": 256, "released": 512}, 256, 512)]
)
def test_relays(peer, driver, keys, on, off):
    far = peer(Registers(dict.fromkeys(range(4), off)))
    unit = driver("modbus-relay", far.address, outputs={"lamp": 0, "exposure": 3}, **keys)
    unit.switch("exposure", True)
    assert far.script.writes == [(3, on)]
    assert (unit.states(), unit.is_off()) == ({"lamp": False, "exposure": True}, False)
    unit.turn_off()
    assert unit.is_off()


def test_one_bad_relay_does_not_keep_the_others_closed(peer, driver):
    far = peer(Registers({0: 1, 1: 1}))
    unit = driver("modbus-relay", far.address, outputs={"absent": 7, "a": 0, "b": 1}, timeout=0.4)
    with pytest.raises(InstrumentError, match="no such address"):
        unit.turn_off()
    assert far.script.words == {0: 0, 1: 0}
    far.script.words.update({0: 1, 1: 1})
    far.stall(99)
    with pytest.raises(LinkError):
        unit.turn_off()
    wait_for(lambda: far.script.words == {0: 0, 1: 0})
