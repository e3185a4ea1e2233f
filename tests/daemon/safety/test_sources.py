import math
from types import SimpleNamespace
from unittest.mock import Mock, call

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.heaters import bench
from support.stand_ins import FakeSource
from thermorig.daemon.config.safety import HeaterSettings
from thermorig.daemon.safety.sources import SourceStatus, make_source
from thermorig.drivers.errors import InstrumentError, LinkError
from thermorig.drivers.roles import SupplyStatus
from thermorig.drivers.samples import Reading
from thermorig.protocols.phase import Demand


def source_of(kind, instrument=None, **attributes):
    instrument = instrument or Mock(**attributes)
    instrument.clock = SimpleNamespace(now=lambda: 7.0, lock_step=True)
    heater = HeaterSettings(source="it", sensor="heater", output="lamp", power=1000)
    return make_source(
        {heater.source: SimpleNamespace(instrument=instrument)}, heater, bench(kind, resistance=40)
    ), instrument


@given(st.none() | st.floats(), st.none() | st.floats())
@settings(derandomize=True, max_examples=30)
def test_no_demand_gets_more_than_the_power_limit(power, voltage):
    level = source_of("supply")[0].level(Demand(power, voltage))
    assert level is None or 0 <= level <= 20
    assert not level or not math.isnan(power if voltage is None else voltage)


@pytest.mark.parametrize(
    ("kind", "key", "levels"),
    [
        ("supply", "power", {None: None, -1: 0, 0: 0, 0.1: 2, 99: 20}),
        ("supply", "voltage", {-1: 0, 0.5: 0.5, 99: 20}),
        ("furnace", "setpoint", {None: None, 0: None, 0.5: 0.5, 999: 400}),
        ("relay", "power", {None: None, 0: None, 0.5: 1}),
    ],
)
def test_a_demand_becomes_a_level_within_the_limits(kind, key, levels):
    source, _ = source_of(kind)
    assert {asked: source.level(Demand(**{key: asked})) for asked in levels} == levels


def test_a_supply_is_protected_set_and_only_then_turned_on():
    source, supply = source_of("supply")
    source.arm(5)
    source.drive(3, starting=True)
    source.drive(4, starting=False)
    source.cut()
    sent = [call.protect(20, 0.5, 5), call.set_voltage(3), call.turn_on(), call.set_voltage(4)]
    assert supply.mock_calls == [*sent, call.turn_off(), call.is_off()]


def report(source, time=8, current=0.25, on=True, trip=None):
    source.connection.instrument.status.return_value = SupplyStatus(time, 10, current, on, trip)
    return source.read(), source.status


def test_a_supplys_report():
    source, supply = source_of("supply", current_step=0.01)
    assert (source.name, source.status) == (supply.name, None)
    readings, status = report(source)
    assert readings == [
        (f"heater.{n}", Reading(8, v)) for n, v in {"power": 2.5, "voltage": 10, "current": 0.25}.items()
    ]
    assert status == SourceStatus(8, True, 2.5, 10, 0.25, None, True, 0)
    assert report(source, trip="hot")[1] == SourceStatus(8, False, 2.5, 10, 0.25, "hot", True, 0)
    assert not report(source, on=False)[1].on


@pytest.mark.parametrize(("step", "offset"), [(0.01, 0.05), (0.001, 0.02)])
def test_a_meters_offset_is_no_current(step, offset):
    source, _ = source_of("supply", current_step=step)
    assert [report(source, current=amps)[1].flowing for amps in (offset, offset + 0.001)] == [False, True]


def test_a_higher_level_may_show_for_a_moment_or_until_a_lower_one_is_acknowledged():
    source, supply = source_of("supply", current_step=0.01)
    source.drive(9, starting=True)
    source.drive(2, starting=False)
    assert [report(source, time)[1].asked for time in (9.9, 10)] == [9, 2]
    supply.set_voltage.side_effect = LinkError("silent")
    for volts, may_show in (1, 2), (5, 5):
        with pytest.raises(LinkError):
            source.drive(volts, starting=False)
        assert report(source, 99)[1].asked == may_show


@pytest.mark.parametrize("output", [0, 0.25])
def test_a_furnace_is_given_its_setpoint_and_reports_its_share_of_the_rated_power(output):
    source, furnace = source_of("furnace", refresh_period=2, **{"output.return_value": output})
    source.drive(350, starting=False)
    assert (source.refresh_period, furnace.mock_calls) == (2, [call.hold(350)])
    assert source.read() == [("heater.power", Reading(7, 1000 * output))]
    assert source.status == SourceStatus(7, bool(output), 1000 * output, asked=350)


def test_a_relay_is_closed_once_and_opened_alone_unless_it_sticks():
    source, bank = source_of("relay", FakeSource())
    bank.relays["shutter"] = True
    source.drive(1, starting=True)
    source.drive(1, starting=False)
    source.read()
    assert (bank.calls, source.status) == (["switch"], SourceStatus(7, True, 1000))
    source.cut()
    assert bank.relays == {"lamp": False, "shutter": True}
    bank.stuck = True
    with pytest.raises(InstrumentError, match="still on"):
        source.cut()
