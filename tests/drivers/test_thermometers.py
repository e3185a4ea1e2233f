import pytest

from support.wire import Lines, Registers, hexadecimal, meter, on_both_wires, scanner
from thermorig.drivers.errors import InstrumentError, LinkError, WrongInstrument
from thermorig.drivers.samples import Quality


def shown(thermometer):
    readings = thermometer.read()
    assert set(readings) == set(thermometer.channels)
    return {name: round(r.value - 273.15, 3) if r.good else r.quality for name, r in readings.items()}


@on_both_wires
def test_scanner_is_set_up_as_its_manual_says_and_scans_upwards(peer, driver, wire):
    far = peer(scanner(), wire)
    unit = driver("34970a", far.visa, channels={"outer": 108, "inner": 103})
    assert shown(unit) == {"inner": 24.715, "outer": 31.213}
    assert (unit.identity.text, unit.identity.simulated) == ("HEWLETT-PACKARD,34970A,0,13-2-2", False)
    assert [line for line in far.heard if b"?" not in line] == [
        b"ABOR\n",
        b"CONF:TEMP TC,K,(@103,108)\n",
        b"SENS:TEMP:TRAN:TC:RJUN:TYPE INT,(@103,108)\n",
        b"SENS:TEMP:TRAN:TC:CHEC ON,(@103,108)\n",
        b"ROUT:SCAN (@103,108)\n",
    ]


def test_scanner_takes_mixed_types_and_marks_overloads(peer, driver):
    far = peer(scanner())
    far.script[b"READ?\n"] = b"-9.90000000E+37,+9.90000000E+37\n"
    unit = driver("34970a", far.visa, channels={"a": 103, "b": 108}, thermocouples={"b": "T"})
    assert shown(unit) == {"a": Quality.OPEN, "b": Quality.OPEN}
    assert {b"CONF:TEMP TC,K,(@103)\n", b"CONF:TEMP TC,T,(@108)\n"} <= set(far.heard)


@pytest.mark.parametrize("reply", [b"+2.4E+01\n", b"1,2,3\n", b"nan,1\n", b"1_0,2\n", b"\xff\x00,1\n"])
def test_scanner_trusts_no_malformed_scan(peer, driver, reply):
    far = peer(scanner())
    far.script[b"READ?\n"] = reply
    with pytest.raises(LinkError, match="unreadable reply"):
        driver("34970a", far.visa, channels={"a": 103, "b": 108}).read()


def test_scanner_reports_its_own_error_but_not_an_old_one(peer, driver):
    far, fine = peer(scanner()), b'+0,"No error"\n'
    old = [b'-113,"Undefined header"\n'] * 3
    far.script[b"SYST:ERR?\n"] = [*old, fine, fine, b'+112,"Channel number out of range"\n', fine]
    with pytest.raises(InstrumentError, match=r"refused 'CONF:TEMP TC,K,\(@199\)': \+112"):
        driver("34970a", far.visa, channels={"a": 199})


@on_both_wires
@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"0\r23.4E0,CEL,NORMAL,NONE\r", 23.4),
        (b"0\r212.0E0,FAR,NORMAL,NONE\r", 100.0),
        (b"0\r+9.99999999E+37,CEL,OL,NONE\r", Quality.OPEN),
        (b"0\r0.0E0,CEL,OPEN_TC,NONE\r", Quality.OPEN),
        (b"0\r0.0E0,CEL,BLANK,NONE\r", Quality.MISSING),
        (b"5\r", Quality.MISSING),
    ],
)
def test_fluke(peer, driver, wire, reply, expected):
    far = peer(meter(), wire)
    far.script[b"QM\r"] = reply
    assert shown(driver("fluke289", far.address, channel="t")) == {"t": expected}


@pytest.mark.parametrize("reply", [b"0\r0.0780E0,VAC,NORMAL,NONE\r", b"0\r+9.99999999E+37,VDC,OL,NONE\r"])
def test_fluke_never_takes_volts_for_degrees(peer, driver, reply):
    far = peer(meter())
    far.script[b"QM\r"] = reply
    with pytest.raises(InstrumentError, match=r"measuring V.C; turn its dial"):
        driver("fluke289", far.address, channel="t").read()


def logger(scan):
    replies = {b"t0": b"A2490-2    6.30\r\n", b"X": b"", b"N0": b"", b"S1": scan}
    script = Lines({key + b"\r\n": key + b"\r\n" + data + b"\x03" for key, data in replies.items()})
    script[b"\x11t0\r\n"] = script[b"t0\r\n"]
    return script


ALMEMO_SCAN = (
    b"DATE:    01.02.06\r\n"
    b"12:34:00 01: +0008.9 \xf8C NiCr Water\r\n"
    b"         02:!+0016.8 \xf8C NiCr Air\r\n"
    b"         03:-0003,5 \xf8C\r\n"
    b"         04:>+1370.0 \xf8C\r\n"
    b"         06: - - - \xf8C NiCr Air\r\n"
    b"         07: +0045.0 %H\r\n"
)


@on_both_wires
def test_almemo(peer, driver, wire):
    channels = {"water": 1, "air": 2, "ice": 3, "flame": 4, "unplugged": 5, "broken": 6}
    unit = driver("almemo", peer(logger(ALMEMO_SCAN), wire).address, channels=channels)
    assert unit.identity.text == "ALMEMO A2490-2 6.30"
    marked = {"flame": Quality.OUT_OF_RANGE, "unplugged": Quality.MISSING, "broken": Quality.OPEN}
    assert shown(unit) == {"water": 8.9, "air": 16.8, "ice": -3.5, **marked}


@pytest.mark.parametrize(
    ("scan", "cause"), [(ALMEMO_SCAN, "'%H', which is no temp"), (b"ERROR\r\n", "refused")]
)
def test_almemo_refusals(peer, driver, scan, cause):
    with pytest.raises(InstrumentError, match=cause):
        driver("almemo", peer(logger(scan)).address, channels={"t": 7}).read()


@on_both_wires
@pytest.mark.parametrize("model", ["CT", "CS"])
def test_optris_tells_its_emissivity(peer, driver, wire, model):
    far = peer(hexadecimal({"01": "04 D3", "04": "03 B6"}), wire)
    unit = driver("optris", far.address, channel="spot", model=model)
    assert (shown(unit), unit.emissivity) == ({"spot": 23.5}, 0.95)


@pytest.mark.parametrize(
    ("model", "command", "echo"),
    [("CT", "84 03 B6 31", "03 B6"), ("CT", "84 03 B6 31", ""), ("CS", "84 03 B6", "03 B6")],
)
def test_optris_is_set_to_the_stated_emissivity(peer, driver, model, command, echo):
    far = peer(hexadecimal({"01": "04 D3", command: echo}))
    far.script[b"\x04"] = [b"\x03\xe8"] * 3 + [b"\x03\xb6"]
    unit = driver("optris", far.address, channel="spot", model=model, emissivity=0.95)
    assert bytes.fromhex(command) in far.heard
    assert (shown(unit), unit.emissivity) == ({"spot": 23.5}, 0.95)


def test_lasersight_has_checksums(peer, driver):
    far = peer(hexadecimal({"01 01": "04 D3 D7", "17 17": "00 02 02"}))
    unit = driver("optris", far.address, channel="spot", model="LS", emissivity=0.9)
    assert (shown(unit), unit.emissivity) == ({"spot": 23.5}, 0.9)
    far.script[b"\x01\x01"] = bytes.fromhex("04 D2 D7")
    with pytest.raises(LinkError, match="unreadable reply 04 D2 D7"):
        unit.read()


def test_optris_takes_no_noise_for_a_temperature(peer, driver):
    far = peer(hexadecimal({"01": "04 D3", "04": "03 B6"}))
    unit = driver("optris", far.address, channel="spot")
    far.script[b"\x01"] = b"\x09\x04\xd3"
    with pytest.raises(LinkError):
        unit.read()


@pytest.mark.parametrize("form", ["address", "visa"])
def test_line_thermometer_on_scpi(peer, driver, form):
    replies = {b"*IDN?\n": b"ACME,T4,SIMULATED,1\n", b"A?\n": b"+2.15E+01\n", b"B?\n": b"9.9E37\n"}
    far = peer(Lines({**replies, b"C?\n": "19,5 °C\r\n".encode(), b"UNIT C\n": b"OK\n"}))
    channels = {"a": "A?", "b": "B?", "c": "C?"}
    unit = driver("line-thermometer", getattr(far, form), channels=channels, setup=["UNIT C"])
    assert shown(unit) == {"a": 21.5, "b": Quality.OPEN, "c": 19.5}
    assert unit.identity.simulated
    assert b"UNIT C\n" in far.heard


def test_line_thermometer_on_a_protocol_of_its_own(peer, driver):
    far = peer(Lines({b"T1\r": b"CH1 T=68.0F\r", b"T2\r": b"CH2 OPEN\r", b"T3\r": b"CH3 T=-999F\r"}), "pty")
    keys = {
        "pattern": "T=(.*)F",
        "unit": "degF",
        "broken": ["OPEN", -999],
        "line_ending": "\r",
        "identify": "",
    }
    channels = {"a": "T1", "b": "T2", "c": "T3"}
    unit = driver("line-thermometer", far.address, channels=channels, timeout=0.5, **keys)
    assert shown(unit) == {"a": 20.0, "b": Quality.OPEN, "c": Quality.OPEN}


def test_line_thermometer_checks_unit_and_identity(peer, driver):
    far = peer(Lines({b"*IDN?\n": b"ACME,T4\n", b"T?\n": b"70.1 F\n"}))
    with pytest.raises(WrongInstrument, match="ACME,T4"):
        driver(
            "line-thermometer", far.address, channels={"t": "T?"}, identity="Lake", setup=["GO"], timeout=0.4
        )
    assert b"GO\n" not in far.heard
    with pytest.raises(InstrumentError, match="unit is degC"):
        driver("line-thermometer", far.address, channels={"t": "T?"}).read()


@pytest.mark.parametrize("scheme", ["socket", "tcp"])
def test_modbus_thermometer_reads_neighbours_at_once(peer, driver, scheme):
    words = {50: 0b10111, 52: 3451, 53: 0xFF9C, 54: 0x8001, 55: 250, 60: 0x8000}
    far = peer(Registers(words, tcp=scheme == "tcp"))
    unit = driver(
        "modbus-thermometer",
        f"{scheme}://127.0.0.1:{far.port}",
        channels={"a": 52, "b": 53, "c": 54, "d": 55, "e": 60},
        scale=0.1,
        broken=[32768, -32767],
        connected={"address": 50, "bits": {"a": 0, "b": 1, "c": 2, "d": 3, "e": 4}},
    )
    far.heard.clear()
    assert shown(unit) == {"a": 345.1, "b": -10.0, **dict.fromkeys("cde", Quality.OPEN)}
    assert len(far.heard) == 3


@pytest.mark.parametrize(
    ("kind", "order", "words", "expected"),
    [
        ("float32", "high-first", (0x3F80, 0x20C5), 1.001),
        ("float32", "low-first", (0x1C12, 0x4233), 44.777),
        ("float32", "high-first", (0x7FC0, 0), Quality.OPEN),
        ("int32", "low-first", (0xFFFB, 0xFFFF), -5.0),
        ("uint32", "high-first", (0, 700), 700.0),
        ("uint16", "high-first", (0xFFFB, 0), Quality.OUT_OF_RANGE),
    ],
)
def test_modbus_thermometer_types(peer, driver, kind, order, words, expected):
    far = peer(Registers(enumerate(words)))
    unit = driver("modbus-thermometer", far.address, channels={"t": 0}, scale=1, type=kind, word_order=order)
    assert shown(unit) == {"t": expected}
