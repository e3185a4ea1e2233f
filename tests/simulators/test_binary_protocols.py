"""The exchanges of the manuals, as raw bytes. Checksums that they do not print come from pymodbus."""

import struct

import numpy as np
import pytest
from pymodbus.framer import FramerRTU
from scipy.integrate import quad
from scipy.optimize import brentq

from support.simulators import bench, block, heater, station

A10 = station("a10", video={"address": "video=none", "size": [160, 128], "pixel_format": "gray16le"})


def rtu(text):
    return text + FramerRTU.compute_CRC(bytes.fromhex(text)).to_bytes(2).hex()


async def exchange(wire, request, reply):
    expected = bytes.fromhex(reply)
    assert (await wire.ask(bytes.fromhex(request), len(expected))).hex(" ") == expected.hex(" ")


async def test_eurotherm_answers_as_its_manual_prints():
    controller = station("eurotherm", channel="hot", model="2400", unit_id=2, decimals=0)
    async with bench(controller, setup=block(hot="18.3 degC")) as rig:
        wire = await rig.wire()
        await exchange(wire, rtu("02 06 0002 0016"), rtu("02 06 0002 0016"))
        await exchange(wire, "02 03 00 01 00 02 95 F8", "02 03 04 00 12 00 16 E8 F8")
        await exchange(wire, rtu("02 03 8002 0002"), rtu("02 03 04" + struct.pack(">f", 18.3).hex()))
        await exchange(wire, rtu("02 10 8004 0002 04 3F8020C5"), rtu("02 10 8004 0002"))
        await exchange(wire, rtu("02 03 8030 0002"), rtu("02 03 04 3F8020C5"))
        assert rig.lab.instruments["it"].eeprom_writes == 2


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        (rtu("01 03 001A 0001"), rtu("01 83 02")),
        (rtu("01 06 0001 0000"), rtu("01 86 02")),
        (rtu("01 06 0003 0000"), rtu("01 86 03")),
        (rtu("01 06 0002 7FFF"), rtu("01 86 03")),
        (rtu("01 06 8004 0000"), rtu("01 86 02")),
        (rtu("01 03 0001 0000"), rtu("01 83 03")),
        (rtu("01 05 0000 FF00"), rtu("01 85 01")),
        (rtu("01 10 001A 0001 02 0384"), rtu("01 10 001A 0001")),
        ("01 03 0001 0001 0000" + rtu("07 03 0001 0001") + rtu("01 03 004B 0001"), rtu("01 03 02 0000")),
    ],
    ids=[
        "3200 only",
        "read only",
        "output in auto",
        "range",
        "half a float",
        "none",
        "coil",
        "nowhere",
        "silent",
    ],
)
async def test_eurotherm_2400_refuses_or_ignores(request_, reply):
    async with bench(station("eurotherm", channel="hot", model="2400")) as rig:
        await exchange(await rig.wire(), request_, reply)


async def test_eurotherm_cuts_its_output_on_a_sensor_break():
    setup = block(faults=[{"kind": "open_thermocouple", "channel": "block", "at": 1}])
    async with bench(station("eurotherm", channel="block"), heating=heater(), setup=setup) as rig:
        wire = await rig.wire()
        await exchange(wire, rtu("01 06 0002 0384"), rtu("01 06 0002 0384"))
        await exchange(wire, rtu("01 03 0004 0002"), rtu("01 03 04 03E8 0384"))
        await rig.wait(1)
        await exchange(wire, rtu("01 03 004B 0001"), rtu("01 03 02 0020"))
        assert not rig.lab.heating


async def test_modbus_tcp_returns_the_transaction_number():
    module = station("modbus-thermometer", channels={"cold": 52}, scale=0.1, address="tcp://127.0.0.1:1")
    async with bench(module) as rig:
        await exchange(await rig.wire(), "BEEF 0000 0006 01 04 0034 0001", "BEEF 0000 0005 01 04 02 FF9C")


async def test_relays_are_written_and_read_as_packed_bits():
    async with bench(station("modbus-relay", outputs={"a": 0, "b": 1, "c": 2})) as rig:
        wire = await rig.wire()
        await exchange(wire, rtu("01 0F 0000 0003 01 06"), rtu("01 0F 0000 0003"))
        await exchange(wire, rtu("01 01 0000 0009"), rtu("01 01 02 06 00"))
        await exchange(wire, rtu("01 05 0000 0001"), rtu("01 85 03"))
        assert rig.lab.instruments["it"].world.drive.switches == {"a": False, "b": True, "c": True}


async def test_binder_mb1_answers_as_a_real_one_did_and_to_one_connection():
    celsius = struct.unpack(">f", bytes.fromhex("42331C12"))[0]
    async with bench(station("binder"), setup=block(ambient=f"{celsius!r} degC")) as rig:
        wire = await rig.wire()
        await exchange(wire, "01 03 11 A9 00 02 11 17", "01 03 04 1C 12 42 33 2D 13")
        await exchange(wire, "01 10 15 81 00 02 04 00 00 42 34 F9 E4", "01 10 15 81 00 02 15 EC")
        await exchange(wire, rtu("01 03 1077 0002"), rtu("01 03 04 0000 4234"))
        await exchange(wire, rtu("01 10 1581 0002 04 0000 4448"), rtu("01 90 03"))
        await exchange(wire, rtu("01 10 11A9 0002 04 0000 4234"), rtu("01 90 05"))
        await exchange(wire, rtu("01 03 1004 0002"), rtu("01 83 02"))
        await rig.wait(600)
        await exchange(wire, "01 03 11 A9 00 02 11 17", "01 03 04 1C 12 42 33 2D 13")  # still idle
        assert await (await rig.wire()).is_closed()


@pytest.mark.parametrize(
    ("model", "exchanges"),
    [
        (
            "CT",
            [("84 03 B6 31", "03 B6"), ("84 03 20 00 04", "03 B6"), ("AD 00 AD", "00"), ("84 0320", "0320")],
        ),
        ("CS", [("84 03 B6", "03 B6"), ("04", "03 B6"), ("01", "04 D3"), ("03", "04 D3")]),
        ("LS", [("01 01", "04 D3 D7"), ("01 00 01 01", "04 D3 D7")]),
    ],
)
async def test_each_optris_family_has_its_own_framing(model, exchanges):
    pyrometer = station("optris", channel="air", model=model, emissivity=0.9)
    async with bench(pyrometer, setup=block(ambient="23.5 degC")) as rig:
        wire = await rig.wire()
        for request, reply in exchanges:
            await exchange(wire, request, reply)


async def test_optris_ct_bursts():
    async with bench(station("optris", channel="hot")) as rig:
        wire = await rig.wire()
        await exchange(wire, "51 12000000 43  52 01 53  84 0320 A7", "12000000 0320")
        await rig.wait(0.25)
        await exchange(wire, "52 00 52", "AAAA 05DC 04C4" * 2)


async def test_a_pyrometer_set_too_high_reads_low_by_plancks_law():
    def radiance(celsius):
        return quad(lambda um: um**-5 / np.expm1(14387.77 / um / (celsius + 273.15)), 8, 14)[0]

    shown = brentq(
        lambda t: 0.97 * (radiance(t) - radiance(22)) - 0.8 * (radiance(150) - radiance(22)), 22, 150
    )
    async with bench(station("optris", channel="hot"), setup=block(hot="150 degC")) as rig:
        word = int.from_bytes(await (await rig.wire()).ask(b"\x01", 2))
    assert (word - 1000) / 10 == pytest.approx(shown, abs=0.051)


@pytest.mark.parametrize(
    "packet",
    ["6E 00 00 00 00 00 DF BB 00 00", "6E 00 00 0C 00 00 AA DA 00 00", "6E 00 00 0B 00 02 0F 08 00 01 10 21"],
)
async def test_a10_echoes_the_manuals_packets(packet):
    async with bench(A10) as rig:
        await exchange(await rig.wire(), packet, packet)


def packet(function, data=b"", process=0x6E):
    def checked(body):
        crc = 0
        for bit in "".join(f"{byte:08b}" for byte in body) + "0" * 16:
            crc = (crc << 1 | int(bit)) ^ (0x11021 if crc & 0x8000 else 0)
        return body + crc.to_bytes(2)

    return checked(checked(bytes([process, 0, 0, function, 0, len(data)])) + data)


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        (packet(0x0B, b"\0\2"), 3),
        (packet(0x00)[:-1] + b"\1", 4),
        (packet(0x00, process=0x6F), 5),
        (packet(0x77), 6),
        (packet(0x04), 9),
    ],
)
async def test_a10_names_what_is_wrong_with_a_packet(request_, status):
    async with bench(A10) as rig:
        assert (await (await rig.wire()).ask(request_, 10))[1] == status


async def test_a10_sends_a_frozen_frame_row_by_row():
    async with bench(A10) as rig:
        wire = await rig.wire()
        assert (await wire.ask(packet(0x02) + packet(0x20, bytes(2)), 12))[8:10] == (3032).to_bytes(2)
        await wire.ask(packet(0x0F, b"\0\1"), 12)
        rows = [await wire.ask(packet(0x50, row.to_bytes(4)), 338) for row in (127, 0, 127)]
        assert rows[0] == rows[2] != rows[1]
        assert 0 < np.frombuffer(rows[0][12:-2], ">u2").max() < 2**14
