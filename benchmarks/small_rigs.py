"""A small imperfect rig for each method and each kind of heat source, with a short run that suits it."""

from typing import NamedTuple


class SmallRig(NamedTuple):
    table: dict
    run: dict
    phases: dict
    """About how long each lasts, in seconds."""
    model: tuple | None = None
    """Its heater's gain, time constant and dead time, where a contact sensor reads it."""


def _instrument(driver, **options):
    """Simulators are started in place of these addresses."""
    visa = driver in ("qpx1200", "scpi-supply", "34970a")
    address = "ASRL1::INSTR" if visa else "tcp://127.0.0.1:1" if driver == "video" else "COM1"
    return {"driver": driver, "address": address, **options}


def _camera(frame_rate, width=12, **calibration):
    region = {"x": 4, "y": 4, "width": width, "height": 12}
    calibration = {"scale": 0.01, "band": ["8 um", "14 um"], **calibration}
    size = [width + 8, 20]
    return _instrument("video", size=size, pixel_format="gray16le", frame_rate=frame_rate) | {
        "region": region,
        "calibration": calibration,
    }


def _rig(instruments, heater, limit, **safety):
    safety = {"max_temperature": f"{limit} degC", "max_power": heater.get("power", 10), **safety}
    return {
        "name": "small",
        "instruments": instruments,
        "heater": {"source": "source", **heater},
        "safety": safety,
    }


def _run(method, specimen, interval, *, simulate, **tables):
    steady = {"window": 10 * interval, "max_slope": "1 K/min", "max_scatter": 0.3, "timeout": 150 * interval}
    return {
        "method": method,
        "specimen": {"id": "small", **specimen},
        "equilibrate": steady,
        "cool": {"within": "40 K", "timeout": "10 min"},
        "sampling": {"interval": interval},
        "estimates": {"every": "9 h"},
        "simulate": {"imperfect": True, **simulate},
    } | tables


_TUBE = SmallRig(
    _rig(
        {
            "source": _instrument("qpx1200"),
            "scanner": _instrument("34970a", channels={"inner": 101, "spare": 102}),
            "controller": _instrument("eurotherm", channel="resistor"),
            "meter": _instrument("fluke289", channel="ambient"),
            "camera": _camera(0.5),
        },
        {"sensor": "resistor", "resistance": 60, "pid": {"kp": 0.8, "ti": 30}},
        95,
    ),
    _run(
        "radial",
        {"outer_diameter": "20 mm", "wall_thickness": "2 mm"},
        2,
        known={"h": {"value": 25, "std": 2}},
        heat={"setpoint": "80 degC", "timeout": "5 min"},
        acquire={"window": 40, "max_slope": "1 K/min", "timeout": "8 min"},
        simulate={"k": 0.15, "rho_cp": 1.5e6, "heater_capacity": 10, "heater_coupling": 0.18},
    ),
    {"equilibrate": 24, "heat": 110, "acquire": 120, "cool": 20},
    (9.5, 110, 2),
)
_RESISTOR = SmallRig(
    _rig(
        {
            "source": _instrument("scpi-supply", preset="dp800", output=2),
            "logger": _instrument("almemo", channels={"resistor": 0}),
        },
        {"sensor": "resistor", "resistance": 60},
        110,
    ),
    _run("heater", {}, 2, heat={"power": 5}, simulate={"gain": 12, "time_constant": 80, "dead_time": 3}),
    {"equilibrate": 24, "heat": 180, "acquire": 60, "cool": 10},
    (12, 80, 6),
)
_PLATES = SmallRig(
    _rig(
        {
            "source": _instrument("scpi-supply", preset="n6700"),
            "scanner": _instrument("34970a", channels={"front": 101, "back": 102, "ambient": 103}),
        },
        {"sensor": "front", "resistance": 38.8},
        90,
        max_power=5,
    ),
    _run(
        "partition",
        {"thickness": "1 mm", "area": "16 cm^2", "back_emissivity": 0.1, "front_emissivity": 0.97},
        5,
        heat={"power": 2},
        acquire={"duration": 500},
        simulate={},
    ),
    {"equilibrate": 60, "heat": 5, "acquire": 500, "cool": 20},
    (24, 150, 2),
)
_BLOCKS = SmallRig(
    _rig(
        {
            "source": _instrument("scpi-supply", preset="e36xx", output=2),
            "logger": _instrument("almemo", channels={"foil": 0, "tc1": 1, "tc2": 2}),
            "pyrometer": _instrument("optris", model="LS", channel="pyrometer", emissivity=0.85),
            "chamber": _instrument("binder", model="MB1"),
        },
        {"sensor": "foil", "resistance": 24},
        60,
        warming_time=120,
        min_warming=0.3,
    ),
    _run(
        "emissivity",
        {"thickness": "8 mm", "length": "100 mm", "width": "100 mm", "density": 707},
        10,
        known={
            "thermocouples": {"tc1": "2 mm", "tc2": "5 mm"},
            "ambient": "20 degC",
            "band": ["8 um", "14 um"],
            "k_length": 0.48,
            "k_width": 0.18,
            "h_length": 14,
            "h_width": 23,
        },
        heat={"flux": 200},
        acquire={"duration": 900},
        simulate={},
    ),
    {"equilibrate": 300, "heat": 10, "acquire": 900, "cool": 30},
    (3.5, 400, 0),
)
_BRICK = SmallRig(
    _rig(
        {
            "source": _instrument("eurotherm", channel="furnace"),
            "relays": _instrument("modbus-relay", outputs={"exposure": 0}),
            "camera": _camera(0.2, 24, emissivity=0.93),
        },
        {"sensor": "furnace", "power": 1500},
        190,
        warming_time=60,
    ),
    _run(
        "defect",
        {
            "length": "60 mm",
            "width": "30 mm",
            "thickness": "15 mm",
            "k": 1.0,
            "rho_cp": 1.9e6,
            "emissivity": 0.93,
        },
        5,
        known={"defect_shape": "cylinder", "defect_diameter": "4.5 mm", "ambient": "25 degC"},
        heat={"setpoint": "150 degC", "soak": 300, "timeout": 900},
        acquire={"duration": 60},
        cool={"within": "100 K", "timeout": "10 min"},
        simulate={"furnace_capacity": 3000, "furnace_loss": 4},
    ),
    {"equilibrate": 60, "heat": 600, "acquire": 70, "cool": 60},
    (0.25, 750, 4),
)
_SLABS = _run(
    "interface",
    {
        "length": "40 mm",
        "width": "40 mm",
        "upper": {"thickness": "10 mm", "k": 54, "rho_cp": 3.82e6},
        "lower": {"thickness": "10 mm", "k": 14, "rho_cp": 4.0e6},
    },
    2,
    known={"flux": "50 kW/m^2", "h": 10},
    acquire={"duration": 30},
    cool={"within": "60 K", "timeout": "2 min"},
    simulate={},
)
_BAR = SmallRig(
    _rig(
        {
            "source": _instrument("qpx1200"),
            "scanner": _instrument("34970a", channels={"heater": 101, "tc1": 102, "tc2": 103}),
        },
        {"sensor": "heater", "resistance": 20},
        90,
    ),
    _run(
        "rod",
        {"length": "200 mm"},
        2,
        known={"thermocouples": {"tc1": "20 mm", "tc2": "60 mm"}},
        heat={"power": 8, "period": 80},
        acquire={"cycles": 4},
        simulate={"k": 170, "diameter": "10 mm"},
    ),
    {"equilibrate": 24, "heat": 2, "acquire": 320, "cool": 10},
)
_NEEDLE = SmallRig(
    _rig(
        {"source": _instrument("qpx1200"), "scanner": _instrument("34970a", channels={"probe": 101})},
        {"sensor": "probe", "resistance": 70},
        80,
        max_power=3,
    ),
    _run(
        "line-source",
        {"rho_cp": 1.3e6},
        1,
        known={"heated_length": "100 mm", "probe_radius": "0.75 mm"},
        heat={"power": 0.6},
        acquire={"duration": 150},
        simulate={"k": 0.3},
    ),
    {"equilibrate": 12, "heat": 1, "acquire": 150, "cool": 5},
)
_BLOCK = SmallRig(
    _rig(
        {
            "source": _instrument("qpx1200"),
            "scanner": _instrument("34970a", channels={"block": 101, "ambient": 102}),
        },
        {"sensor": "block", "resistance": 60, "pid": {"kp": 1.5, "ti": 70}},
        70,
    ),
    _run(
        "profile",
        {},
        2,
        steps=[
            {"ramp_to": "50 degC", "rate": "10 K/min"},
            {"hold": 60},
            {"repeat": 2, "steps": [{"power": 4, "duration": 40}, {"off": 40}]},
            {"sine": 6, "period": 40, "duration": 120},
        ],
        simulate={},
    ),
    {"equilibrate": 24, "heat": 2, "acquire": 500, "cool": 10},
)


def _lamp(source, heater, **safety):
    instruments = {"source": source, "camera": _camera(1, emissivity=0.95)}
    rig = _rig(instruments, {"sensor": "surface.max", **heater}, 120, warming_time=10, **safety)
    return SmallRig(rig, _SLABS, {"equilibrate": 25, "heat": 1, "acquire": 30, "cool": 5})


SMALL_RIGS = {
    "radial": _TUBE,
    "heater": _RESISTOR,
    "partition": _PLATES,
    "emissivity": _BLOCKS,
    "defect": _BRICK,
    "rod": _BAR,
    "line-source": _NEEDLE,
    "profile": _BLOCK,
    "interface": _lamp(_instrument("modbus-relay", outputs={"lamp": 0}), {"output": "lamp", "power": 1000}),
    "interface-supply": _lamp(_instrument("qpx1200"), {"resistance": 6}, max_power=400),
}
