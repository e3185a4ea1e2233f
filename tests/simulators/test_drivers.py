"""Every real driver against its simulator. The two were written apart, each from the manuals."""

from itertools import pairwise

import numpy as np
import pytest

from support.simulators import bench, block, heater, station
from thermorig.drivers.errors import LinkError
from thermorig.drivers.roles import driver_names, find_driver
from thermorig.drivers.samples import Quality

HOT, COLD = 323.15, 263.15
TWO = {"hot": 5, "cold": 2}
QUERIES = {"hot": "MEAS? 1", "cold": "MEAS? 2"}
THERMOMETERS = [
    ("34970a", {"channels": {"hot": 208, "cold": 103}, "thermocouples": {"cold": "T"}}),
    ("almemo", {"channels": TWO}),
    ("eurotherm", {"channel": "hot"}),
    (
        "eurotherm",
        {"channel": "hot", "model": 2400, "decimals": 0, "unit_id": 2, "address": "tcp://127.0.0.1:1"},
    ),
    ("fluke289", {"channel": "hot"}),
    (
        "line-thermometer",
        {"channels": QUERIES, "address": "GPIB0::3::INSTR", "identity": "TM-2", "setup": ["REM"]},
    ),
    (
        "line-thermometer",
        {"channels": QUERIES, "identify": "", "unit": "degF", "line_ending": "\r", "broken": ["OPEN"]},
    ),
    (
        "line-thermometer",
        {"channels": QUERIES, "pattern": r"^T\d=\s*([-+]\d+\.\d) (?:C|c)$", "broken": [-999]},
    ),
    ("modbus-thermometer", {"channels": TWO, "scale": 0.1, "broken": [32768]}),
    ("modbus-thermometer", {"channels": TWO, "scale": 0.1, "connected": {"address": 50, "bits": TWO}}),
    (
        "modbus-thermometer",
        {
            "channels": TWO,
            "scale": 1,
            "type": "float32",
            "word_order": "low-first",
            "table": "holding",
            "unit": "K",
            "broken": [-1],
        },
    ),
]
OWN_COMMANDS = {
    "setup": ["HELLO"],
    "set_voltage": "VSET{output}:{value}",
    "on": "OUT1",
    "off": "OUT0",
    "voltage": "VOUT?",
}
SUPPLIES = [
    ("qpx1200", {}),
    ("scpi-supply", {}),
    ("scpi-supply", {"preset": "dp800", "output": 2}),
    ("scpi-supply", {"preset": "e36xx"}),
    ("scpi-supply", {"preset": "n6700", "output": 3}),
    ("scpi-supply", {"identity": "KD3005", "commands": OWN_COMMANDS}),
]


def test_every_driver_of_hardware_names_a_simulator():
    drivers = [find_driver(name) for name in driver_names() - {"replay"}]
    assert all(driver.simulator for driver in drivers)


@pytest.mark.parametrize(("kind", "table"), THERMOMETERS)
async def test_thermometer_reads_the_plant_and_sees_a_break(kind, table):
    setup = block(faults=[{"kind": "open_thermocouple", "channel": "hot", "at": 1}])
    async with bench(station(kind, **table), setup=setup) as rig:
        driver, link = await rig.driver()
        assert link.identity.simulated or table.get("identify") == ""
        readings = await link.call(driver.read)
        expected = {name: {"hot": HOT, "cold": COLD}[name] for name in driver.channels}
        assert {name: reading.value for name, reading in readings.items()} == pytest.approx(
            expected, abs=0.01
        )
        await rig.wait(1)
        qualities = {name: reading.quality for name, reading in (await link.call(driver.read)).items()}
        assert qualities == {name: Quality.OPEN if name == "hot" else Quality.GOOD for name in expected}


@pytest.mark.parametrize("fault", ["silence", "late_reply", "garbage", "disconnect"])
@pytest.mark.parametrize(("kind", "table"), [THERMOMETERS[n] for n in (0, 1, 2, 4)])
async def test_a_link_fault_is_an_error_and_then_passes(kind, table, fault):
    setup = block(faults=[{"kind": fault, "channel": "hot", "at": 1, "duration": 1}])
    async with bench(station(kind, **table, timeout=0.4), setup=setup) as rig:
        driver, link = await rig.driver()
        await rig.wait(1)
        with pytest.raises(LinkError):
            await link.call(driver.read)
        await rig.wait(1)
        assert (await link.call(driver.read))["hot"].value == pytest.approx(HOT)


@pytest.mark.parametrize(("kind", "table"), SUPPLIES)
async def test_supply_heats_the_plant(kind, table):
    async with bench(station(kind, **table), heating=heater()) as rig:
        supply, link = await rig.driver()
        assert link.identity.simulated
        await link.call(supply.protect, 10.0, 1.0, 60.0)
        await link.call(supply.set_voltage, 5.0)
        await link.call(supply.turn_on)
        await rig.wait(4)
        status = await link.call(supply.status)
        assert (status.voltage, status.current, status.output_on, status.trip) == (5.0, 0.5, True, None)
        await link.call(supply.turn_off)
        await rig.wait(4)
        assert await link.call(supply.is_off)
        assert not rig.lab.heating
        assert rig.lab.peak_temperature == pytest.approx(295.15 + 2.5 * 4)


@pytest.mark.parametrize(
    "table",
    [
        {"preset": "dp800"},
        {"preset": "dp800", "output": 2},
        {"preset": "e36xx", "output": 2},
        {"preset": "e36xx", "output": 2, "commands": {"setup": ["INST:NSEL {output}"]}},
        {"preset": "n6700", "output": 2},
        {"output": 2, "commands": {"setup": ["INST:NSEL {output}"]}},
    ],
)
async def test_another_client_that_selects_another_output_misleads_no_command(table):
    setup = block(faults=[{"kind": "output_deselected", "at": 1}])
    async with bench(station("scpi-supply", **table), heating=heater(), setup=setup) as rig:
        supply, link = await rig.driver()

        async def later(*call):
            await rig.wait(2)
            return await link.call(*call)

        await link.call(supply.protect, 10.0, 1.0, 60.0)
        await link.call(supply.turn_on)
        await later(supply.set_voltage, 5.0)
        assert (await later(supply.status)).current == 0.5
        assert not await later(supply.is_off)
        await later(supply.turn_off)
        assert not rig.lab.heating


@pytest.mark.parametrize(("kind", "table"), [SUPPLIES[n] for n in (0, 2, 3, 4)])
async def test_supply_reports_a_trip_until_it_is_cleared(kind, table):
    async with bench(
        station(kind, **table), heating=heater(), setup=block(faults=[{"kind": "supply_trip", "at": 1}])
    ) as rig:
        supply, link = await rig.driver()
        await link.call(supply.protect, 10.0, 1.0, 60.0)
        await link.call(supply.set_voltage, 5.0)
        await link.call(supply.turn_on)
        await rig.wait(5)
        status = await link.call(supply.status)
        assert status.trip and not status.output_on and not rig.lab.heating
        await link.call(supply.protect, 10.0, 1.0, 60.0)
        assert (await link.call(supply.status)).trip is None


@pytest.mark.parametrize("model", ["2400", "3200"])
async def test_furnace_holds_without_wearing_its_eeprom(model):
    async with bench(station("eurotherm", channel="block", model=model), heating=heater(power=1.0)) as rig:
        furnace, link = await rig.driver()
        for _ in range(5):
            await link.call(furnace.hold, 373.15)
            await rig.wait(1)
        assert await link.call(furnace.output) == 1
        assert not await link.call(furnace.is_off)
        await link.call(furnace.turn_off)
        assert await link.call(furnace.is_off) and not rig.lab.heating
        assert rig.lab.peak_temperature == pytest.approx(295.15 + 5)
        assert rig.lab.instruments["it"].eeprom_writes == 0


@pytest.mark.parametrize(("model", "falls_back"), [("2400", False), ("3200", True)])
async def test_a_3200_falls_back_when_its_remote_setpoint_is_not_refreshed(model, falls_back):
    async with bench(station("eurotherm", channel="block", model=model), heating=heater(power=1.0)) as rig:
        furnace, link = await rig.driver()
        for _ in range(2):
            await link.call(furnace.hold, 373.15)
            await rig.wait(4.9)
            assert rig.lab.heating
            await rig.wait(0.1)
            assert rig.lab.heating != falls_back


@pytest.mark.parametrize(
    ("kind", "table", "turn_on"),
    [
        ("qpx1200", {}, lambda supply: (supply.set_voltage(5.0), supply.turn_on())),
        ("scpi-supply", {}, lambda supply: (supply.set_voltage(5.0), supply.turn_on())),
        ("eurotherm", {"channel": "block"}, lambda furnace: furnace.hold(373.15)),
        ("modbus-relay", {"outputs": {"lamp": 0}}, lambda bank: bank.switch("lamp", True)),
    ],
)
async def test_a_welded_relay_heats_on_while_its_source_says_off(kind, table, turn_on):
    setup = block(faults=[{"kind": "welded_relay", "duration": 3}])
    async with bench(station(kind, **table), heating=heater(output="lamp"), setup=setup) as rig:
        source, link = await rig.driver()
        assert not rig.lab.heating
        await link.call(turn_on, source)
        await rig.wait(1)
        await link.call(source.turn_off)
        assert await link.call(source.is_off) and rig.lab.heating
        await rig.wait(2)
        assert not rig.lab.heating


@pytest.mark.parametrize("table", [{}, {"table": "holding", "closed": 256, "released": 512}])
async def test_only_the_heaters_relay_heats(table):
    relays = station("modbus-relay", outputs={"lamp": 3, "exposure": 0}, **table)
    async with bench(relays, heating=heater(output="lamp")) as rig:
        bank, link = await rig.driver()
        await link.call(bank.switch, "exposure", True)
        assert await link.call(bank.states) == {"lamp": False, "exposure": True}
        assert not rig.lab.heating
        await link.call(bank.switch, "lamp", True)
        assert rig.lab.heating
        await link.call(bank.turn_off)
        assert await link.call(bank.is_off) and not rig.lab.heating


@pytest.mark.parametrize(
    ("kind", "table"),
    [*SUPPLIES[:3], ("eurotherm", {"channel": "block"}), ("modbus-relay", {"outputs": {"lamp": 0}})],
)
async def test_a_stuck_source_cannot_be_confirmed_off(kind, table):
    setup = block(faults=[{"kind": "stuck_on", "duration": 1}])
    async with bench(station(kind, **table), heating=heater(output="lamp"), setup=setup) as rig:
        source, link = await rig.driver()
        await link.call(source.turn_off)
        assert not await link.call(source.is_off)
        assert rig.lab.source_disobeyed
        await rig.wait(1)
        assert await link.call(source.is_off)


@pytest.mark.parametrize("model", ["MB1", "MB2"])
async def test_chamber_conditions_the_air(model):
    async with bench(station("binder", model=model), station("fluke289", "meter", channel="air")) as rig:
        (chamber, link), (meter, meter_link) = await rig.driver(), await rig.driver("meter")
        await link.call(chamber.condition, 303.15, 0.65)
        await rig.wait(1800)
        status = await link.call(chamber.status)
        assert (status.temperature.value, status.humidity.value) == pytest.approx((303.15, 0.65), abs=1e-3)
        assert (await meter_link.call(meter.read))["air"].value == pytest.approx(303.15)


async def test_chamber_reports_its_door_and_its_alarm():
    faults = [{"kind": "door_open", "duration": 1}, {"kind": "chamber_alarm", "at": 1}]
    async with bench(station("binder"), setup=block(faults=faults)) as rig:
        chamber, link = await rig.driver()
        opened = await link.call(chamber.status)
        await rig.wait(1)
        alarmed = await link.call(chamber.status)
        assert (opened.door_open, opened.alarm) == (True, None)
        assert (alarmed.door_open, alarmed.alarm) == (False, "TEMPERATURE LIMIT")


@pytest.mark.parametrize("model", ["CT", "CS", "LS"])
async def test_pyrometer_set_to_the_true_emissivity_reads_the_truth(model):
    async with bench(station("optris", channel="hot", model=model, emissivity=0.8)) as rig:
        pyrometer, link = await rig.driver()
        assert (await link.call(pyrometer.read))["hot"].value == pytest.approx(HOT)


@pytest.mark.parametrize(
    ("table", "scale", "shape"),
    [
        ({"size": [64, 48], "frame_rate": 2, "calibration": {"scale": 0.5, "offset": 250}}, 0.5, (48, 64)),
        (
            {
                "size": [64, 48],
                "frame_rate": 2,
                "pixel_format": "gray16le",
                "calibration": {"scale": 0.02, "offset": 250},
            },
            0.02,
            (48, 64),
        ),
        ({"preset": "lepton", "size": [160, 122], "frame_rate": 2}, 0.01, (120, 160)),
    ],
)
async def test_camera_delivers_each_frame_at_its_time(table, scale, shape):
    async with bench(station("video", **table)) as rig:
        camera, link = await rig.driver()
        await rig.wait(2)
        frames, dropped = await link.call(camera.take)
        assert ([frame.time for frame in frames], dropped) == ([0.5, 1.0, 1.5, 2.0], 0)
        assert {frame.pixels.shape for frame in frames} == {shape}
        offset = 250 if "calibration" in table else 0
        assert np.mean([frame.pixels for frame in frames]) * scale + offset == pytest.approx(HOT, abs=0.01)


async def test_a10_marks_the_frames_that_its_shutter_freezes():
    video = {"address": "video=none", "size": [160, 128], "pixel_format": "gray16le", "frame_rate": 4}
    async with bench(station("a10", video=video, shutter_period=2)) as rig:
        camera, link = await rig.driver()
        frames = []
        for _ in range(4):
            await rig.wait(1)
            frames += (await link.call(camera.take))[0]
        repeats = [new for old, new in pairwise(frames) if (old.pixels == new.pixels).all()]
        assert [(frame.time, frame.quality) for frame in repeats] == [(2.25, Quality.SHUTTER)]
        assert max(frame.pixels.max() for frame in frames) < 2**14
