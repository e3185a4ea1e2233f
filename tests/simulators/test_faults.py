import math

import pytest

from support.simulators import bench, block, heater, station
from thermorig.analysis.inputs.errors import InputError
from thermorig.drivers.clock import Clock
from thermorig.simulators.lab import Lab

SUPPLY = station("qpx1200")
METER = station("line-thermometer", "meter", channels={"hot": "hot", "air": "air"})


def rig_with(*faults):
    return bench(SUPPLY, METER, heating=heater(), setup=block(faults=list(faults)))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (
            {"kind": "silence", "instrument": "metre"},
            "no simulated instrument 'metre'; did you mean 'meter'?",
        ),
        ({"kind": "open_thermocouple", "channel": "hott"}, "no channel 'hott'; did you mean 'hot'?"),
        ({"kind": "open_thermocouple", "channel": "surface"}, "'surface' is not read by a thermocouple"),
        ({"kind": "silence"}, "needs an instrument that can suffer it: it or meter or camera"),
        (
            {"kind": "late_reply", "instrument": "camera"},
            "needs an instrument that can suffer it: it or meter",
        ),
        ({"kind": "stuck_on", "instrument": "meter"}, "needs an instrument that can suffer it: it"),
        ({"kind": "door_open"}, "no instrument of this rig can suffer door_open"),
    ],
)
def test_a_fault_needs_a_target_on_the_rig(fault, message):
    lab = Lab([SUPPLY, METER, station("video", "camera")], heater(), Clock(), relocate=True)
    with pytest.raises(InputError) as error:
        lab.check(block(faults=[{"kind": "broken_heater"}, fault]))
    assert str(error.value).startswith("campaign.toml: runs[1].simulate.faults[2]: ")
    assert message in str(error.value)


async def test_a_fault_counts_from_the_first_entry_to_its_phase():
    async with rig_with(
        {"kind": "ambient_step", "step": "3 K", "phase": "heat", "at": 5, "duration": 2}
    ) as rig:
        wire, shown = await rig.wire("meter"), []
        await rig.wait(100)
        assert rig.lab.fired == []
        for _ in range(8):
            rig.lab.enter("heat")
            await rig.wait(1)
            shown.append(float(await wire.query("air")))
        assert shown == [22] * 5 + [25] * 2 + [22]
        assert [fault.kind for fault in rig.lab.fired] == ["ambient_step"]
        assert not rig.lab.source_disobeyed


async def test_a_fault_between_two_requests_acts_for_exactly_its_duration():
    async with rig_with({"kind": "broken_heater", "at": 1.25, "duration": 0.5}) as rig:
        await (await rig.wire()).query("V1 10;OP1 1;EER?")
        await rig.wait(3)
        assert rig.lab.peak_temperature == pytest.approx(295.15 + 10 * 2.5)


async def test_a_retry_is_spared_only_the_faults_that_it_has_had():
    setup = block(faults=[{"kind": "broken_heater", "at": 1}, {"kind": "supply_trip", "phase": "cool"}])
    async with bench(SUPPLY, heating=heater(), setup=setup) as rig:
        await rig.wait(2)
        for expected in (["supply_trip"], []):
            rig.lab.mount(setup)
            rig.lab.enter("cool")
            await rig.wait(2)
            assert [fault.kind for fault in rig.lab.fired] == expected


async def test_a_detached_sensor_drifts_to_the_air():
    async with rig_with({"kind": "detached_thermocouple", "channel": "hot", "at": 1}) as rig:
        wire = await rig.wire("meter")
        await rig.wait(11)
        assert float(await wire.query("hot")) == pytest.approx(22 + 28 / math.e, abs=0.6)


@pytest.mark.parametrize(
    ("kind", "shown"),
    [
        ("frozen_thermocouple", 27),
        ("half_detached_thermocouple", 22 + 15 / 2),
        ("runaway_thermocouple", 37 + 400),
    ],
)
async def test_a_sensor_that_is_wrong_and_plausible(kind, shown):
    meter = station("line-thermometer", "meter", channels={"block": "block"})
    setup = block(faults=[{"kind": kind, "channel": "block", "at": 2}])
    async with bench(SUPPLY, meter, heating=heater(), setup=setup) as rig:
        supply = await rig.wire()
        await supply.query("V1 5;OP1 1;EER?")
        await rig.wait(6)
        await supply.query("OP1 0;EER?")
        await rig.wait(100)
        assert float(await (await rig.wire("meter")).query("block")) == pytest.approx(shown, abs=0.1)


async def test_excess_power_is_the_most_that_the_limits_allow_and_still_obeys_off():
    async with rig_with({"kind": "excess_power"}) as rig:
        wire = await rig.wire()
        assert await wire.query("V1 2;I1 0.8;OP1 1;V1O?") == "8.000V"
        assert await wire.query("OP1 0;V1O?") == "0.000V"


async def test_a_stuck_output_ignores_both_off_and_a_lower_voltage():
    async with rig_with({"kind": "stuck_on", "at": 1}) as rig:
        wire = await rig.wire()
        await wire.query("V1 5;OP1 1;EER?")
        await rig.wait(1)
        assert await wire.query("V1 0;OP1 0;V1O?") == "5.000V"
        assert rig.lab.heating and rig.lab.source_disobeyed


async def test_a_silent_instrument_neither_answers_nor_obeys():
    async with rig_with({"kind": "silence", "instrument": "it", "duration": 1}) as rig:
        wire, other = await rig.wire(), await rig.wire("meter")
        await other.query("hot")
        wire.writer.write(b"V1 5;OP1 1;*IDN?\n")
        for _ in range(2):  # by the second answer, the supply has had its turn too
            await other.query("hot")
        await rig.wait(1)
        assert await wire.query("OP1?") == "0"
        assert rig.lab.source_disobeyed


async def test_a_late_reply_is_not_overtaken():
    async with rig_with({"kind": "late_reply", "instrument": "it", "duration": 1, "delay": 0.3}) as rig:
        wire = await rig.wire()
        wire.writer.write(b"V1 5;OP1 1;V1?\n")
        while not rig.lab.heating:
            await rig.wait(0)
        await rig.wait(1)
        assert await wire.query("OP1?") == "V1 5.000"
        assert await wire.receive() == b"1\r\n"


async def test_garbage_spoils_the_reply_but_not_the_command():
    async with rig_with({"kind": "garbage", "instrument": "it"}) as rig:
        reply = await (await rig.wire()).ask(b"V1 5;OP1 1;V1O?\n")
        assert len(reply) == len(b"5.000V\r\n") and not set(reply) & set(b"0123456789")
        assert rig.lab.heating and not rig.lab.source_disobeyed


async def test_a_disconnect_drops_old_connections_and_new_ones():
    async with rig_with({"kind": "disconnect", "instrument": "it", "at": 1, "duration": 1}) as rig:
        wire = await rig.wire()
        await wire.query("OP1?")
        await rig.wait(1)
        wire.writer.write(b"OP1?\n")
        assert await wire.is_closed()
        assert await (await rig.wire()).is_closed()
        await rig.wait(1)
        assert await (await rig.wire()).query("OP1?") == "0"
