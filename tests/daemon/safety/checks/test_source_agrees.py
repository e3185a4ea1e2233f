from types import SimpleNamespace

import pytest

from support.heaters import bench, first, limits, sample
from thermorig.daemon.safety.checks.furnace_regulates import FurnaceRegulates
from thermorig.daemon.safety.checks.source_agrees import SourceAgrees
from thermorig.daemon.safety.sources import SourceStatus


def heater_with(source="supply", **keys):
    heater = SimpleNamespace(on_since=10.0, obeyed_at=10.0, source=SimpleNamespace(name="it", status=None))
    keys = {"resistance": 10, "current_step": 0.01, **keys} if source == "supply" else keys
    return heater, SourceAgrees(heater, bench(source, **keys), limits())


def first_trip(*reports, source="supply", **keys):
    heater, check = heater_with(source, **keys)

    def trip(time, report):
        heater.obeyed_at, heater.source.status = (
            time,
            SourceStatus(time, **{"on": True, "power": 0, **report}),
        )
        return check.check(time, 1)

    return first(trip(time, report) for time, report in enumerate(reports, 11))


def test_a_source_that_is_silent_or_deaf_is_lost():
    heater, check = heater_with()
    assert check.check(16, 1) is None
    assert check.check(17, 1) == ("source_lost", "it has not answered or obeyed for 7 s")
    heater.obeyed_at, heater.source.status = 17, SourceStatus(12, True, 0)
    assert (check.check(18, 1), check.check(19, 1).cause) == (None, "source_lost")
    heater.source.status = SourceStatus(30, True, 0)
    assert check.check(30, 1).cause == "source_lost"
    heater.on_since = None
    assert check.check(99, 1) is None


def test_its_own_trip_counts_at_once_but_not_one_from_before_the_heat():
    assert first_trip({"trip": "over-current"}) == (0, ("supply_trip", "it has tripped: over-current"))
    heater, check = heater_with()
    heater.source.status = SourceStatus(10, False, 0, trip="old")
    assert check.check(11, 1) is None


def test_a_disagreement_takes_two_reports_in_a_row():
    off = {"on": False}
    assert first_trip(off, {}, off, off) == (3, ("supply_trip", "it has turned off by itself"))
    assert first_trip(off, off, source="relay")[0] == 1
    assert first_trip(off, off, source="furnace") is None
    heater, check = heater_with()
    heater.source.status = SourceStatus(11, False, 0)
    assert (check.check(11, 1), check.check(12, 1)) == (None, None)


@pytest.mark.parametrize(
    ("current", "step", "trips"),
    [
        (0.594, 0.01, False),
        (0.596, 0.01, True),
        (0.406, 0.01, False),
        (0.404, 0.01, True),
        (0.58, None, True),
    ],
)
def test_the_current_must_fit_the_resistance(current, step, trips):
    mismatch = "current_mismatch", f"{current:.2f} A flows at 5.00 V, but 10 Ω would draw 0.50 A"
    found = first_trip(*[{"voltage": 5, "current": current}] * 2, current_step=step)
    assert found == ((1, mismatch) if trips else None)


def test_a_power_a_quarter_above_the_limit_trips():
    assert first_trip(*[{"voltage": 11, "current": 1.155}] * 2) is None
    over = "over_power", "the heater takes 12.8 W; the limit is 10 W"
    assert first_trip(*[{"voltage": 11, "current": 1.16}] * 2) == (1, over)


@pytest.mark.parametrize(("asked", "enough", "too_much"), [(0, 1.41, 1.42), (4, 5.09, 5.11)])
def test_far_more_than_was_asked_trips_on_the_first_report(asked, enough, too_much):
    reports = [{"voltage": volts, "current": volts / 10, "asked": asked} for volts in (enough, too_much)]
    over = "over_power", f"it gives {too_much:.2f} V, but {asked:.2f} V was asked"
    assert first_trip(*reports) == (1, over)


def test_a_report_that_lacks_a_number_is_not_judged_by_it():
    assert first_trip({"asked": 1}, {"voltage": 9}, {"voltage": 9}, {"current": 9}, {"current": 9}) is None


def test_a_furnace_at_full_power_well_above_its_setpoint_trips():
    def trip(kelvin, power, asked=373.15):
        status = SourceStatus(0, True, power, asked=asked)
        return FurnaceRegulates("heater", 1000, limits()).check(sample(0, heater=kelvin), status)

    assert trip(383.5, 900) == ("over_power", "the furnace gives 900 W, 10 K above its setpoint of 100.0 °C")
    assert not any([trip(384, 899), trip(380, 1000, 370), trip(float("nan"), 1000), trip(384, 1000, None)])
    assert FurnaceRegulates("heater", 1000, limits()).check(sample(0, heater=999), None) is None
