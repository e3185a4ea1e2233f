"""The rig file: which instruments there are, how the heater is wired, and the limits."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import Duration, Quantity, Settings, suggest, validate
from ...analysis.method import find_method
from ...analysis.readers import read_toml
from ...drivers.clock import Clock
from ...drivers.options import ChannelName, Options
from ...drivers.roles import (
    Camera,
    Chamber,
    Furnace,
    Instrument,
    Supply,
    Switch,
    Thermometer,
    driver_names,
    find_driver,
)
from ...protocols.bench import Bench, SourceKind
from ..records.format import View
from ..records.traceability import Certificate, Laboratory
from .alerts import AlertSettings
from .calibrations import SavedCalibration, load_calibration
from .mqtt import MqttSettings
from .safety import HeaterSettings, Limits
from .web import WebSettings


class Storage(Settings):
    min_free: Annotated[float, Quantity("B", ge=0)] = 200e6
    """A run ends, safely, when the disk has less than this left."""


class Analysis(Settings):
    timeout: Duration = 900.0
    """An inversion that takes longer is stopped."""


class RigFile(Settings):
    format: Literal[1] = 1
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")
    """Names the rig's MQTT topics."""
    procedures: Path | None = None
    """A folder of campaign files, which the page offers for the next specimen."""
    confirm_specimen: bool = False
    """Each campaign waits for a person to confirm that its first specimen is on the rig."""
    laboratory: Laboratory | None = None
    """For the reports."""
    instruments: dict[ChannelName, dict[str, Any]] = Field(min_length=1, max_length=64)
    heater: HeaterSettings | None = None
    """A rig without one just records."""
    safety: Limits
    known: dict[str, dict[str, Any]] = {}
    """By method, defaults for each run's `known`."""
    calibrations: list[str] = []
    """Files that `thermorig calibrate` wrote."""
    storage: Storage = Storage()
    analysis: Analysis = Analysis()
    alerts: AlertSettings = AlertSettings()
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    web: WebSettings = Field(default_factory=WebSettings)


@dataclass(frozen=True)
class Wiring:
    """One instrument of the rig."""

    name: str
    driver_name: str
    driver: type[Instrument]
    options: Options
    view: View | None
    certificate: Certificate | None

    def make(self, clock: Clock) -> Instrument:
        return self.driver(self.name, self.options, clock)

    def __str__(self) -> str:
        return f"{self.name} ({self.driver_name} at {without_passwords(self.options.address)})"


@dataclass(frozen=True)
class Rig:
    path: Path
    file: RigFile
    table: dict[str, Any]
    instruments: dict[str, Wiring]
    bench: Bench
    calibrations: list[SavedCalibration]

    @property
    def view(self) -> View | None:
        return next((wiring.view for wiring in self.instruments.values() if wiring.view), None)

    @property
    def sources(self) -> list[Wiring]:
        """All that is turned off: the heater's source, and every other supply and relay bank."""
        heater = self.file.heater and self.file.heater.source
        return [
            w for w in self.instruments.values() if w.name == heater or issubclass(w.driver, Supply | Switch)
        ]

    def redirected(self, options: dict[str, Options]) -> "Rig":
        """The same rig, reached through other options."""
        moved = {
            name: replace(w, options=options.get(name, w.options)) for name, w in self.instruments.items()
        }
        return replace(self, instruments=moved)


def without_passwords(text: str) -> str:
    """A camera's URL may hold credentials, which belong in no log or run."""
    return re.sub(r"(?<=://)[^/\s\"]*@", "", text)


def load_rig(path: Path) -> Rig:
    table = read_toml(path)
    if "runs" in table:
        raise InputError(f"{path}: this is a campaign; give the rig file to --rig")
    file = validate(RigFile, table, path)
    calibrations = [load_calibration(path.parent / name) for name in file.calibrations]
    instruments = {name: _wire(name, keys, path, calibrations) for name, keys in file.instruments.items()}
    try:
        for method in file.known:
            _check_method(method)
        bench = _bench(file, instruments)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Rig(path, file, table, instruments, bench, calibrations)


def _check_method(name: str) -> None:
    try:
        find_method(name)
    except InputError as error:
        raise InputError(f"known.{name}: {error}") from None


def _wire(name: str, table: dict[str, Any], path: Path, calibrations: list[SavedCalibration]) -> Wiring:
    key, keys = f"instruments.{name}", dict(table)
    driver_name = str(keys.pop("driver", ""))
    if driver_name not in (names := driver_names()):
        problem = f"unknown driver {driver_name!r}" if driver_name else "this key is missing"
        raise InputError(f"{path}: {key}.driver: {problem}; {suggest(driver_name, names)}")
    driver, view = find_driver(driver_name), None
    ours = Certificate.model_fields.keys() - driver.options_model.model_fields.keys()
    stated = {k: keys.pop(k) for k in ours if k in keys}
    certificate = validate(Certificate, stated, path, key) if stated else None
    if issubclass(driver, Camera):
        choices = {*View.model_fields, *driver.options_model.model_fields}
        for unknown in sorted(keys.keys() - choices):
            raise InputError(f"{path}: {key}.{unknown}: unknown key; {suggest(unknown, choices)}")
        view = validate(View, {k: keys.pop(k) for k in View.model_fields if k in keys}, path, key)
        saved = [calibration.camera for calibration in calibrations if calibration.camera]
        if saved and view.calibration:
            raise InputError(
                f"{path}: {key}.calibration: `calibrations` lists one for the camera too; keep one"
            )
        view = view.model_copy(update={"calibration": saved[-1]}) if saved else view
    options = validate(driver.options_model, keys, path, key).anchored(path.parent)
    return Wiring(name, driver_name, driver, options, view, certificate)


def _bench(file: RigFile, wirings: dict[str, Wiring]) -> Bench:
    heater = file.heater
    instruments = {name: wiring.make(Clock()) for name, wiring in wirings.items()}
    if heater and heater.source not in instruments:
        raise InputError(
            f"heater.source: no instrument {heater.source!r}; {suggest(heater.source, instruments)}"
        )
    source = instruments[heater.source] if heater else None
    kind = _source_kind(source, heater, file.safety) if source and heater else "none"
    for role in Camera, Chamber:
        if sum(isinstance(instrument, role) for instrument in instruments.values()) > 1:
            raise InputError(f"instruments: a rig has one {role.__name__.lower()} at most; remove the others")
    channels = _channels(instruments, wirings, kind)
    sensors = [name for name, unit in channels.items() if unit == "K" and not name.startswith("heater.")]
    if not channels:
        raise InputError("instruments: none of them measures anything; add a thermometer or a camera")
    if heater and heater.sensor not in sensors:
        raise InputError(
            f"heater.sensor: no temperature is named {heater.sensor!r}; {suggest(heater.sensor, sensors)}"
        )
    outputs = [output for i in instruments.values() if isinstance(i, Switch) for output in i.outputs]
    if len(set(outputs)) < len(outputs):
        raise InputError("instruments: two relay outputs have one name; rename one")
    return Bench(
        channels=channels,
        source=kind,
        sensor=heater.sensor if heater else [*sensors, *channels][0],
        max_temperature=file.safety.max_temperature,
        max_power=file.safety.max_power,
        max_rate=file.safety.max_rate,
        rated_power=heater.power if heater else None,
        resistance=heater.resistance if heater else None,
        current_step=source.current_step if isinstance(source, Supply) else None,
        pid=heater.pid if heater else None,
        outputs=tuple(output for output in outputs if not heater or output != heater.output),
        chamber="chamber.temperature" in channels,
        frame_rate=next((i.frame_rate for i in instruments.values() if isinstance(i, Camera)), None),
    )


def _source_kind(source: Instrument, heater: HeaterSettings, limits: Limits) -> SourceKind:
    if not limits.max_power:
        raise InputError('safety.max_power: this key is missing; add it, such as "10 W"')
    if heater.output is not None and not isinstance(source, Switch):
        raise InputError(f"heater.output: {source.name} is not a relay bank; remove this key")
    if isinstance(source, Supply):
        if heater.resistance is None:
            raise InputError('heater.resistance: a heater on a supply needs it; add it, such as "60 ohm"')
        if (volts := math.sqrt(limits.max_power * heater.resistance)) > source.max_voltage:
            most = source.max_voltage**2 / heater.resistance
            raise InputError(
                f"safety.max_power: it takes {volts:.3g} V, beyond the supply; lower it to {most:.3g} W"
            )
        return "supply"
    if not isinstance(source, Furnace | Switch):
        raise InputError(
            f"heater.source: {source.name} cannot heat; name a supply, a furnace or a relay bank"
        )
    if heater.power is None:
        raise InputError('heater.power: a furnace or a relay needs its rated power; add it, such as "1 kW"')
    if heater.power > limits.max_power:
        raise InputError("heater.power: this source cannot be throttled, and is rated above safety.max_power")
    if isinstance(source, Switch) and heater.output not in source.outputs:
        raise InputError(
            f"heater.output: name the heater's relay; {suggest(heater.output or '', source.outputs)}"
        )
    return "relay" if isinstance(source, Switch) else "furnace"


def _channels(
    instruments: dict[str, Instrument], wirings: dict[str, Wiring], kind: SourceKind
) -> dict[str, str]:
    channels: dict[str, str] = {}
    for name, instrument in instruments.items():
        units: dict[str, str] = {}
        if isinstance(instrument, Thermometer):
            units = dict.fromkeys(instrument.channels, "K") | dict.fromkeys(
                instrument.emissivity_channels, ""
            )
        if view := wirings[name].view:
            units |= (
                {view.channel: "K", f"{view.channel}.max": "K"}
                if view.calibration
                else {view.channel: "level"}
            )
            units |= dict.fromkeys(view.other_regions(), units[view.channel])
        if isinstance(instrument, Chamber):
            units |= {"chamber.temperature": "K", "chamber.humidity": ""}
        if twice := units.keys() & channels.keys():
            raise InputError(f"instruments.{name}: the channel {min(twice)!r} is named twice; rename one")
        channels |= units
    if kind == "none":
        return channels
    electrical = {"heater.voltage": "V", "heater.current": "A"} if kind == "supply" else {}
    return channels | {"heater.setpoint": "K", "heater.power": "W"} | electrical
