"""The exchanges of the manuals, as raw text."""

import pytest

from support.simulators import bench, block, heater, station

SCANNER = station("34970a", channels={"hot": 108, "cold": 103})
CONFIGURE = ("CONF:TEMP TC,K,(@108,103)", "SENS:TEMP:TRAN:TC:RJUN:TYPE INT,(@103,108)")
NO_ERROR = '+0,"No error"'


async def test_scanner_scans_upwards_from_a_fixed_junction_until_told_otherwise():
    async with bench(SCANNER) as rig:
        wire = await rig.wire()
        assert await wire.query(CONFIGURE[0], "READ?") == "-3.20000000E+01,+2.80000000E+01"
        assert await wire.query(CONFIGURE[1], "ROUT:SCAN (@108,103)", "ROUT:SCAN?") == "#210(@103,108)"
        assert await wire.query("READ?") == "-1.00000000E+01,+5.00000000E+01"
        assert await wire.query("SYST:ERR?") == NO_ERROR


async def test_scanner_conf_replaces_the_scan_list_the_settings_and_the_fields():
    async with bench(SCANNER) as rig:
        wire = await rig.wire()
        fields = "FORM:READ:UNIT ON;TIME ON;CHAN ON;ALAR ON"
        reply = await wire.query(*CONFIGURE, "ROUT:SCAN (@108)", fields, "READ?")
        assert reply == "+5.00000000E+01 C,000000000.000,108,0"
        reply = await wire.query("FORM:READ:TIME:TYPE ABS", "READ?")
        assert reply == "+5.00000000E+01 C,2004,11,21,12,00,00.000,108,0"
        assert await wire.query("configure:temperature tcouple,k,(@103)", "READ?") == "-3.20000000E+01"
        assert await wire.query("TEMP:TRAN:TC:RJUN:TYPE? (@103,108)") == "FIX,INT"


async def test_scanner_misreads_a_thermocouple_of_another_type():
    async with bench(SCANNER) as rig:
        wire = await rig.wire()
        assert float(await wire.query("MEAS:TEMP? TC,J,(@108)")) == pytest.approx(28 * 41 / 52, abs=1e-3)


async def test_scanner_shows_an_open_input_only_with_its_check_on():
    async with bench(SCANNER, setup=block(faults=[{"kind": "open_thermocouple", "channel": "hot"}])) as rig:
        wire, values = await rig.wire(), set()
        await wire.query(*CONFIGURE, "ROUT:SCAN (@108)", "*OPC?")
        for _ in range(10):
            await rig.wait(1)
            values.add(float(await wire.query("READ?")))
        assert len(values) == 10 and min(values) > -200 and max(values) < 900
        assert await wire.query("TEMP:TRAN:TC:CHEC ON,(@108)", "READ?") == "+9.90000000E+37"


async def test_scanner_fills_its_memory_on_a_timer():
    async with bench(SCANNER) as rig:
        wire = await rig.wire()
        assert await wire.query(*CONFIGURE, "TRIG:SOUR TIM;TIM 2;COUN INF", "INIT", "DATA:POIN?") == "+2"
        await rig.wait(5)
        assert await wire.query("DATA:POIN?") == "+6"
        assert await wire.query("R? 2") == "#231-1.00000000E+01,+5.00000000E+01"
        assert await wire.query("DATA:REM? 1") == "-1.00000000E+01"
        errors = await wire.query("DATA:REM? 4", "INIT", "ROUT:SCAN (@103)", "SYST:ERR?;ERR?;ERR?")
        assert [error.split(",")[0] for error in errors.split(";")] == ["-222", "-213", "+261"]
        assert (await wire.query("ABOR", "FETC?")).count(",") == 2
        assert await wire.query("DATA:POIN?") == "+3"


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("BOGUS?", -113),
        ("CONFIG:TEMP TC,K,(@103)", -113),
        ("READ?", 113),
        ("FETC?", -230),
        ("ROUT:SCAN (@401)", 111),
        ("ROUT:SCAN (@141)", 112),
        ("ROUT:SCAN (@10x)", -102),
        ("CONF:TEMP TC,Z,(@103)", -224),
        ("TRIG:TIM 360000", -222),
        ("TRIG:TIM soon", -104),
        ("TEMP:TRAN:TC:CHEC ON,(@103)", -221),
    ],
)
async def test_scanner_queues_an_error_and_does_not_reply(command, code):
    async with bench(SCANNER) as rig:
        wire = await rig.wire()
        assert (await wire.query(command, "SYST:ERR?")).startswith(f'{code:+d},"')


async def test_scanner_error_queue_overflows_and_outlives_a_reset():
    async with bench(SCANNER) as rig:
        wire = await rig.wire()
        await wire.query(*["BOGUS"] * 12, "*RST", "*OPC?")
        codes = [(await wire.query("SYST:ERR?")).split(",")[0] for _ in range(11)]
        assert codes == ["-113"] * 9 + ["-350", "+0"]
        assert await wire.query("BOGUS", "*CLS", "SYST:ERR?") == NO_ERROR


async def test_qpx_replies_in_its_own_shapes():
    async with bench(station("qpx1200"), heating=heater()) as rig:
        wire = await rig.wire()
        wire.writer.write(
            b"v1 12;I1 2;OVP1 20;OCP1 5;op1 1\nV1?;I1?;V1O?;I1O?;OVP1?;OCP1?;OP1?;LSR1?;LSR1?\n"
        )
        expected = b"V1 12.000\r\nI1 2.00\r\n12.000V\r\n1.20A\r\nVP1 20.0\r\nCP1 5.0\r\n1\r\n1\r\n0\r\n"
        assert await wire.receive(len(expected)) == expected
        assert await wire.query("I1 0.5", "V1O?") == "5.000V"
        assert await wire.query("LSR1?") == "2"
        assert await wire.query("V1 61", "EER?") == "100"
        assert await wire.query("EER?") == "0"
        assert await wire.query("VOLT 3", "*ESR?") == "48"
        assert await wire.query("V1?") == "V1 12.000"


@pytest.mark.parametrize(("limit", "event"), [("OVP1 29", "8"), ("OCP1 2.9", "16")])
async def test_qpx_stays_off_after_a_trip_until_it_is_reset(limit, event):
    async with bench(station("qpx1200"), heating=heater()) as rig:
        wire = await rig.wire()
        assert await wire.query(f"I1 5;{limit};V1 30;OP1 1;LSR1?") == event
        assert await wire.query("V1 5;OP1 1;OP1?") == "0"
        assert await wire.query("TRIPRST;OP1?") == "0"
        assert await wire.query("OP1 1;OP1?") == "1"


async def test_qpx_takes_two_connections_and_stays_on_without_any():
    async with bench(station("qpx1200"), heating=heater()) as rig:
        first, second = await rig.wire(), await rig.wire()
        await first.query("V1 5;OP1 1;EER?")
        assert await second.query("OP1?") == "1"
        assert await (await rig.wire()).is_closed()
        first.writer.close()
        second.writer.close()
        await rig.wait(100)
        assert rig.lab.heating


@pytest.mark.parametrize(("kind", "amps"), [("broken_heater", "0.00A"), ("shorted_heater", "2.00A")])
async def test_a_damaged_heater_draws_another_current(kind, amps):
    setup = block(faults=[{"kind": kind, "at": 1}])
    async with bench(station("qpx1200"), heating=heater(), setup=setup) as rig:
        wire = await rig.wire()
        assert await wire.query("I1 5;V1 5;OP1 1;I1O?") == "0.50A"
        await rig.wait(1)
        assert await wire.query("I1O?") == amps


async def test_n6700_watchdog_is_fed_by_any_traffic_and_keeps_the_programmed_state():
    async with bench(station("scpi-supply", preset="n6700"), heating=heater()) as rig:
        wire = await rig.wire()
        start = ("OUTP:PROT:WDOG:DEL 5", "OUTP:PROT:WDOG ON", "VOLT 5,(@1)", "OUTP ON,(@1)")
        assert await wire.query(*start, "SYST:ERR?") == NO_ERROR
        for _ in range(3):
            await rig.wait(4)
            await wire.query("*IDN?")
        assert rig.lab.heating
        await rig.wait(60)
        assert rig.lab.peak_temperature == pytest.approx(295.15 + 2.5 * (12 + 5))
        assert await wire.query("OUTP? (@1);:STAT:QUES:COND? (@1)") == "1;2048"
        assert await wire.query("OUTP:PROT:CLE (@1)", "MEAS:VOLT? (@1)") == "+5.000000E+00"


async def test_dp800_heats_only_from_the_wired_output_and_has_no_watchdog():
    async with bench(station("scpi-supply", preset="dp800", output=2), heating=heater()) as rig:
        wire = await rig.wire()
        assert await wire.query(":SOUR:VOLT 5", ":OUTP ON", ":MEAS:CURR?") == "0.0000"
        assert await wire.query(":INST:NSEL 2", ":SOUR:VOLT 5", ":OUTP ON", ":MEAS:CURR?") == "0.5000"
        assert await wire.query(":OUTP:OVP:VAL 4", ":OUTP:MODE?;OVP:QUES?") == "CV;NO"
        assert await wire.query(":OUTP:OVP ON", ":OUTP:OVP:QUES?;:OUTP?") == "YES;OFF"
        assert await wire.query("OUTP:PROT:WDOG ON", "SYST:ERR?") == '-113,"Undefined header"'


async def test_fluke_acknowledges_before_its_data():
    setup = block(faults=[{"kind": "open_thermocouple", "channel": "hot", "at": 1}])
    async with bench(station("fluke289", channel="hot"), setup=setup) as rig:
        wire = await rig.wire()
        assert await wire.ask(b"XY\rQM\r", b"NONE\r") == b"1\r0\r50.0E0,CEL,NORMAL,NONE\r"
        await rig.wait(1)
        assert await wire.ask(b"QM\r", b"NONE\r") == b"0\r+9.99999999E+37,CEL,OPEN_TC,NONE\r"


async def test_almemo_echoes_and_marks_a_broken_sensor():
    setup = block(faults=[{"kind": "open_thermocouple", "channel": "cold"}])
    async with bench(station("almemo", channels={"cold": 6, "hot": 1}), setup=setup) as rig:
        wire = await rig.wire()
        assert await wire.ask(b"M01", b"\x03") == b"M01\r\n\x03"
        assert await wire.ask(b"p\r\n", b"\x03") == b"p\r\n01:+0050.0 \xf8C\r\n\x03"
        assert await wire.ask(b"M02\r\n", b"\x03") == b"M02\r\nERROR\r\n\x03"
        assert (await wire.ask(b"S1\r\n", b"\x03")).split(b"\r\n") == [
            b"S1",
            b"DATE:    01.02.06",
            b"12:00:00 01: +0050.0 \xf8C NiCr hot",
            b"         06: - - - \xf8C NiCr cold",
            b"\x03",
        ]


async def test_almemo_scans_in_a_cycle_until_stopped():
    async with bench(station("almemo", channels={"hot": 0, "cold": 1})) as rig:
        wire = await rig.wire()
        assert (await wire.ask(b"N2Z000002S2", b"-10,0\r\n\x03")).endswith(b'"12:00:00";+50,0;-10,0\r\n\x03')
        await rig.wait(3)
        assert await wire.receive(b"\x03") == b'"01.02.06";"12:00:02";+50,0;-10,0\r\n\x03'
        await wire.ask(b"X", b"\x03")
        await rig.wait(10)
        assert await wire.ask(b"\x13N0\x11", b"\x03") == b"N0\r\n\x03"
