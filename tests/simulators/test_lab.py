"""Where the lab listens, what it refuses, and how its world keeps time."""

import asyncio
import math
import socket
import sys
from dataclasses import replace

import numpy as np
import pytest

from support import free_port
from support.simulators import bench, block, culm, heater, station
from thermorig.analysis.inputs.errors import InputError
from thermorig.drivers.addresses import is_loopback, tcp_endpoint
from thermorig.drivers.clock import Clock
from thermorig.simulators.lab import Lab

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")


def meter(name="it", **table):
    return station(
        "line-thermometer", name, **{"channels": {"hot": "hot", "block": "block", "air": "air"}} | table
    )


async def refusal(*stations, heating=None):
    with pytest.raises(InputError) as error:
        async with Lab(stations, heating, Clock(), relocate=False):
            pass
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize("relocate", [False, True])
async def test_it_listens_at_a_free_local_address_and_frees_it_again(relocate):
    address = f"socket://127.0.0.1:{free_port()}"
    for _ in range(2):
        async with bench(meter(address=address), relocate=relocate) as rig:
            assert await (await rig.wire(address=address)).query("hot") == "50.000"


async def test_a_port_in_use_is_refused_or_avoided():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        it = meter(address=f"socket://127.0.0.1:{port}")
        assert (await refusal(it)).startswith(f"instruments.it.address: cannot listen on port {port}")
        async with bench(it) as rig:
            assert tcp_endpoint(rig.lab.options["it"].address)[1] != port


@pytest.mark.parametrize(
    "address",
    ["COM99", "/dev/ttyNone", "/tmp/../dev/ttyNone", "GPIB0::9::INSTR", "socket://meter.invalid:5025"],
)
async def test_an_address_of_hardware_is_refused_or_replaced(address):
    assert "a simulator cannot listen at" in await refusal(meter(address=address))
    async with bench(meter(address=address)) as rig:
        assert is_loopback(rig.lab.options["it"].address)


@posix
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
async def test_a_path_becomes_a_serial_port(tmp_path, form):
    path = tmp_path / "meter"
    async with bench(meter(address=form.format(path)), relocate=False) as rig:
        for _ in range(2):
            driver, link = await rig.driver()
            assert (await link.call(driver.read))["hot"].value == pytest.approx(323.15)
            await link.close()
        terminal = path.readlink()
    assert not path.is_symlink()
    path.symlink_to(terminal)  # as a killed simulator leaves it
    async with bench(meter(address=form.format(path)), relocate=False):
        assert path.is_char_device()


@posix
async def test_a_path_that_is_taken_is_left_alone(tmp_path):
    (tmp_path / "file").write_text("data")
    (tmp_path / "link").symlink_to(tmp_path / "unplugged")
    async with bench(meter(address=str(tmp_path / "live")), relocate=False):
        for name in ("file", "link", "live"):
            assert "cannot make a serial port" in await refusal(meter(address=str(tmp_path / name)))
    assert (tmp_path / "file").read_text() == "data"


async def test_a_rig_that_cannot_be_simulated_is_refused():
    bare = replace(meter(), driver=type("Bare", (meter().driver,), {"simulator": None}))
    assert "instruments.it.driver: it has no simulator" in await refusal(bare)
    assert "heater.resistance" in await refusal(station("qpx1200"), heating=heater(resistance=None))
    relays = station("modbus-relay", outputs={"lamp": 0})
    assert "heater.output" in await refusal(relays, heating=heater())
    assert "heater.power" in await refusal(relays, heating=heater(output="lamp", power=None))
    assert "pixel_format" in await refusal(station("video", pixel_format="yuyv422"))
    wide = station("video", region={"x": 300, "y": 0, "width": 30, "height": 5})
    assert "instruments.it.region" in await refusal(wide)
    assert "instruments.it.pattern" in await refusal(meter(pattern="(hot|cold)"))


async def test_a_driver_that_touches_no_hardware_is_left_alone():
    it = replace(meter(), driver=type("Player", (meter().driver,), {"touches_hardware": False}))
    async with bench(it) as rig:
        assert rig.lab.options["it"] is it.options


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"sed": 1}, "simulate.sed: unknown key; did you mean 'seed'?"),
        ({"rho_c": 1}, "simulate.rho_c: unknown key; did you mean 'rho_cp'?"),
        ({"k": "3 mm"}, "simulate.k: the unit 'mm' does not convert"),
        ({"ambient": 22}, "simulate.ambient: a temperature must name its unit"),
        (
            {"faults": [{"kind": "silent"}]},
            "simulate.faults[1].kind: unknown fault 'silent'; did you mean 'silence'?",
        ),
        ({"faults": [{"kind": "garbage", "phase": "hot"}]}, "simulate.faults[1].phase: should be"),
        ({"faults": [{"kind": "ambient_step"}]}, "simulate.faults[1]: ambient_step needs its size"),
        ({"faults": [{"kind": "garbage", "step": 2}]}, "simulate.faults[1]: only ambient_step takes"),
        (
            {"faults": [{"kind": "open_thermocouple"}]},
            "simulate.faults[1]: open_thermocouple needs the channel",
        ),
    ],
)
def test_a_bad_table_names_its_key(table, message):
    with pytest.raises(InputError) as error:
        culm(**table)
    assert str(error.value).startswith(f"campaign.toml: runs[1].{message}")


async def test_sensors_read_the_air_before_any_mount():
    async with Lab([station("fluke289", channel="hot")], None, Clock(), relocate=True) as lab:
        reader, writer = await asyncio.open_connection(*tcp_endpoint(lab.options["it"].address))
        writer.write(b"QM\r")
        assert float((await reader.readuntil(b"E0")).split()[1]) == pytest.approx(22, abs=0.25)
        writer.close()
        assert lab.truth() == {}


async def test_a_mount_renews_the_specimen_and_leaves_the_instruments():
    async with bench(station("qpx1200"), meter("meter"), heating=heater()) as rig:
        supply, wire = await rig.wire(), await rig.wire("meter")
        await supply.query("V1 10;OP1 1;EER?")
        await rig.wait(2.5)
        assert await wire.query("block") == "47.000"
        rig.lab.mount(block(ambient="10 degC", hot="400 K"))
        assert await wire.query("block") == await wire.query("air") == "10.000"
        assert (rig.lab.heating, rig.lab.peak_temperature, rig.lab.truth()) == (True, 283.15, {"hot": 400})


async def test_a_contact_sensor_lags_a_ramp_as_a_first_order_system():
    async with bench(station("qpx1200"), meter("meter"), heating=heater(), setup=block(sensor_lag=2)) as rig:
        await (await rig.wire()).query("V1 10;OP1 1;EER?")
        await rig.wait(3.3)
        shown = float(await (await rig.wire("meter")).query("block"))
    assert shown == pytest.approx(22 + 10 * (3.3 - 2 * (1 - math.exp(-3.3 / 2))), abs=1e-3)


async def test_noise_follows_the_seed_and_not_the_order_of_requests():
    async def log(order, seed, mounts=1):
        setup, values = block(sensor_noise="0.5 K", seed=seed), []
        async with bench(meter(), setup=setup) as rig:
            for _ in range(mounts - 1):
                rig.lab.mount(setup)
            wire = await rig.wire()
            for _ in range(200):
                await rig.wait(1)
                values.append({name: float(await wire.query(name)) for name in order}["hot"])
        return values

    first = await log(["hot", "air"], seed=1)
    assert first == await log(["air", "hot", "block", "hot"], seed=1)
    assert first != await log(["hot"], seed=2)
    assert first != await log(["hot"], seed=1, mounts=2)
    assert np.std(first) == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize(
    ("states", "handled"),
    [
        ("heat waiting", False),
        ("heat waiting paused", False),
        ("heat waiting acquire cool", True),
        ("waiting equilibrate", False),
    ],
)
async def test_a_person_acts_when_the_run_moves_on_from_waiting(states, handled):
    async with bench(meter()) as rig:
        for state in states.split():
            rig.lab.enter(state)
        assert rig.lab.instruments["it"].world.drive.handled is handled
