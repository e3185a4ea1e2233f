import math

import pytest

from support.wire import QPX_STATUS, Lines, Qpx, on_both_wires, scanner
from thermorig.drivers.errors import InstrumentError, WrongInstrument


def settings(far):
    """What was sent since the last look, but for the queries."""
    lines = [line.decode().strip().removesuffix(";EER?") for line in far.heard]
    far.heard.clear()
    return [line for line in lines if "?" not in line]


@on_both_wires
def test_qpx_from_open_to_off(peer, driver, wire):
    far = peer(Qpx(), wire)
    unit = driver("qpx1200", far.visa)
    assert settings(far) == []
    unit.protect(20.0, 1.0, 5.0)
    assert settings(far) == ["OP1 0", "V1 0.000", "OVP1 21.0", "OCP1 2.0", "I1 1.05", "TRIPRST"]
    unit.set_voltage(12.0)
    unit.turn_on()
    status = unit.status()
    assert (status.voltage, status.current, status.output_on, status.trip) == (12.0, 1.0, True, None)
    unit.turn_off()
    assert unit.is_off()
    assert far.heard == [b"V1 12.000;EER?\n", b"OP1 1;EER?\n", QPX_STATUS, b"OP1 0;EER?\n", b"OP1?\n"]
    far.script[b"OP1?\n"] = b"1\r\n"
    assert not unit.is_off()


def test_qpx_limits_stay_within_its_ranges(peer, driver):
    far = peer(Qpx())
    driver("qpx1200", far.visa).protect(100.0, 80.0, 5.0)
    assert settings(far)[2:5] == ["OVP1 63.0", "OCP1 52.5", "I1 50.00"]


@pytest.mark.parametrize(("events", "trip"), [(b"4", None), (b"9", "over-voltage"), (b"16", "over-current")])
def test_qpx_keeps_trip_and_limits_across_a_reconnection(peer, driver, events, trip):
    far = peer(Qpx())
    unit = driver("qpx1200", far.visa)
    unit.protect(20.0, 1.0, 5.0)
    far.script[QPX_STATUS] = [b"0.000V;0.00A;0;" + events + b"\r\n", b"0.000V;0.00A;0;0\r\n"]
    assert unit.status().trip == trip
    settings(far)
    unit.open()
    assert settings(far) == ["OVP1 21.0", "OCP1 2.0", "I1 1.05"]
    assert unit.status().trip == trip
    unit.protect(20.0, 1.0, 5.0)
    assert unit.status().trip is None


def test_another_supply_is_not_given_the_limits(peer, driver):
    far = peer(Qpx())
    unit = driver("qpx1200", far.visa)
    unit.protect(20.0, 1.0, 5.0)
    settings(far)
    far.script[b"*IDN?\n"] = b"THURLBY THANDAR, QPX1200SP, 1, 4.31-4.08\r\n"
    unit.open()
    assert settings(far) == []


def test_qpx_refusal_is_reported(peer, driver):
    far = peer(Qpx())
    far.script[b"OP1 1;EER?\n"] = b"200\r\n"
    with pytest.raises(InstrumentError, match="refused 'OP1 1' with error 200"):
        driver("qpx1200", far.visa).turn_on()


@pytest.mark.parametrize("voltage", [math.nan, math.inf, -1.0, 20.1])
def test_no_voltage_outside_the_limits_is_sent(peer, driver, voltage):
    far = peer(Qpx())
    unit = driver("qpx1200", far.visa)
    unit.protect(20.0, 1.0, 5.0)
    settings(far)
    with pytest.raises(InstrumentError, match="outside its limits"):
        unit.set_voltage(voltage)
    assert settings(far) == []


def scpi(identity, replies):
    replies = {"*IDN?": identity, "SYST:ERR?": '+0,"No error"', ":SYST:ERR?": '0,"No error"', **replies}
    return Lines({f"{query}\n".encode(): f"{reply}\n".encode() for query, reply in replies.items()})


def test_dp800(peer, driver):
    replies = {":MEAS:VOLT?": "5.001", ":MEAS:CURR?": "0.250", ":OUTP?": "ON", ":OUTP:OVP:QUES?": "NO"}
    replies = {f"{query} CH2": reply for query, reply in replies.items()}
    far = peer(scpi("RIGOL TECHNOLOGIES,DP832,DP8C1,00.01.14", replies))
    unit = driver("scpi-supply", far.visa, preset="dp800", output=2)
    unit.protect(10.0, 1.0, 5.0)
    unit.set_voltage(5.0)
    unit.turn_on()
    assert far.heard[-2:] == [b":OUTP CH2,ON\n", b":SYST:ERR?\n"]
    assert settings(far) == [
        *(":OUTP CH2,OFF", ":SOUR2:VOLT 0", ":OUTP:OVP:VAL CH2,10.5", ":OUTP:OVP CH2,ON"),
        *(":SOUR2:CURR 1.05", ":OUTP:OVP:CLEAR CH2", ":SOUR2:VOLT 5", ":OUTP CH2,ON"),
    ]
    status = unit.status()
    assert (status.voltage, status.current, status.output_on, status.trip) == (5.001, 0.25, True, None)
    far.script[b":OUTP:OVP:QUES? CH2\n"] = b"YES\n"
    assert "YES" in unit.status().trip


@pytest.mark.parametrize(("condition", "tripped"), [("+0", False), ("+1024", False), ("+2048", True)])
def test_n6700_arms_its_watchdog_and_sees_it_bite(peer, driver, condition, tripped):
    replies = {"MEAS:VOLT? (@1)": "+1E-3", "MEAS:CURR? (@1)": "0", "OUTP? (@1)": "1"}
    far = peer(scpi("Agilent Technologies,N6700B,MY1,D.01", {**replies, "STAT:QUES:COND? (@1)": condition}))
    unit = driver("scpi-supply", far.visa, preset="n6700")
    unit.protect(10.0, 1.0, 4.2)
    limits = ["VOLT:PROT 10.5,(@1)", "CURR 1.05,(@1)", "OUTP:PROT:WDOG:DEL 5", "OUTP:PROT:WDOG ON"]
    assert settings(far) == ["OUTP OFF,(@1)", "VOLT 0,(@1)", *limits, "OUTP:PROT:CLE (@1)"]
    unit.open()
    assert settings(far) == limits
    status = unit.status()
    assert (status.trip is not None, status.output_on) == (tripped, not tripped)
    assert not unit.is_off()


def test_commands_can_be_changed_and_dropped(peer, driver):
    far = peer(scpi("Agilent Technologies,E3644A,0,1.7", {}))
    commands = {"setup": ["SYST:REM"], "set_voltage": "APPL {value}", "arm_overvoltage": ""}
    driver("scpi-supply", far.visa, preset="e36xx", commands=commands).protect(8.0, 1.0, 5.0)
    assert settings(far) == ["SYST:REM", "OUTP OFF", "APPL 0", "VOLT:PROT 8.4", "CURR 1.05", "VOLT:PROT:CLE"]


@pytest.mark.parametrize(
    ("model", "several"),
    [("E3631A", True), ("E3646A", True), ("E36313A", True), ("E3632A", False), ("E36103B", False)],
)
def test_an_e36xx_with_several_outputs_has_its_first_selected_too(peer, driver, model, several):
    far = peer(scpi(f"Keysight Technologies,{model},0,1.7", {}))
    driver("scpi-supply", far.visa, preset="e36xx").turn_off()
    assert " ".join(settings(far)).split() == ["INST:NSEL", "1"] * several + ["OUTP", "OFF"]


def test_not_every_scpi_instrument_is_a_supply(peer, driver):
    with pytest.raises(WrongInstrument, match=r"34970A.* does not answer OUTP\?"):
        driver("scpi-supply", peer(scanner()).visa, timeout=0.4)
