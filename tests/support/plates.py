"""Cases for `partition` and `emissivity`, with data from their simulated plants."""

from dataclasses import replace

import numpy as np
import tomli_w

from support import CASES
from thermorig.analysis.case import Case, read_inputs
from thermorig.analysis.imaging.radiometry import band_radiance, band_temperature
from thermorig.analysis.inputs.measurements import Measurements, Series
from thermorig.analysis.inputs.units import ZERO_CELSIUS
from thermorig.analysis.readers import read_toml
from thermorig.simulators.imperfections import Imperfection, Imperfections
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.emissivity import EmissivityPlant, EmissivityTruth
from thermorig.simulators.plants.partition import PartitionPlant, PartitionTruth

WOODS = {  # Table 1 of Hrčka and Slováčková
    "longitudinal": {"k": 0.48, "h": 14.0, "emissivity": 0.80},
    "radial": {"k": 0.22, "h": 19.0, "emissivity": 0.96},
    "tangential": {"k": 0.18, "h": 23.0, "emissivity": 0.98},
}


def changed(table, **changes):
    """A copy with keys of its sub-tables replaced. None removes a key."""
    merged = {name: {**table.get(name, {}), **keys} for name, keys in changes.items()}
    return table | {name: {k: v for k, v in keys.items() if v is not None} for name, keys in merged.items()}


def reference(name, **changes):
    return changed(read_toml(CASES / name / "case.toml"), **changes)


def plates_inputs(**changes):
    return read_inputs(reference("partition-aluminium", **changes))


def wood_inputs(**changes):
    depths = {"thermocouples": {"tc1": "5.8 mm", "tc2": "13.92 mm"}}
    return read_inputs(changed(reference("emissivity-wood", known=depths), **changes))


def save_case(folder, table):
    path = folder / "case.toml"
    path.write_text(tomli_w.dumps(table), encoding="utf-8")
    return path


def save_log(path, channels):
    time = next(iter(channels.values())).time
    columns = [time, *(series.values - ZERO_CELSIUS for series in channels.values())]
    header = ",".join(["time (s)", *(f"{name} (degC)" for name in channels)])
    np.savetxt(path, np.column_stack(columns), "%.3f", ",", header=header, comments="")


def drive_with(*names, ambient=293.15, seed=0):
    """With the imperfections named, or else with all."""
    chosen = [Imperfection(name) for name in names or Imperfection]
    return Drive(ambient, humidity=0.65, imperfections=Imperfections(chosen, seed))


def history(plant, channels, power, time, on):
    """True temperatures at `time`, which must hold the moment `on`."""
    rows = [[plant.temperature(name) for name in channels]]
    for start, interval in zip(time, np.diff(time), strict=False):
        plant.drive.power = power if start >= on else 0.0
        steps = int(np.ceil(interval / plant.max_step))
        for _ in range(steps):
            plant.step(interval / steps)
        rows.append([plant.temperature(name) for name in channels])
    return dict(zip(channels, np.transpose(rows), strict=True))


def noisy(time, true, noise, seed):
    random = np.random.default_rng(seed)
    return {name: Series(time, kelvin + random.normal(0, noise, len(time))) for name, kelvin in true.items()}


def plates_case(inputs=None, *, end=3900.0, step=10.0, noise=0.03, seed=0, warm=0.0, **truth):
    inputs = inputs or plates_inputs()
    known, time = inputs.known, np.arange(0, end + step / 2, step)
    plant = PartitionPlant(inputs.specimen, known, PartitionTruth(**truth), Drive(known.ambient + warm))
    plant.drive.ambient = known.ambient
    true = history(plant, ["back1", "back2", "back3", "front"], known.power, time, known.heater_on)
    return Case(inputs, Measurements(noisy(time, true, noise, seed)))


def wood_case(inputs=None, *, end=10800.0, step=20.0, noise=0.03, seed=0, warm=0.0, **truth):
    inputs = inputs or wood_inputs()
    specimen, known, time = inputs.specimen, inputs.known, np.arange(0, end + step / 2, step)
    plant = EmissivityPlant(specimen, known, EmissivityTruth(**truth), Drive(known.ambient + warm))
    plant.drive.ambient, plant.max_step = known.ambient, step
    power = 2 * known.flux * specimen.length * specimen.width
    true = history(plant, [*known.thermocouples, "contact"], power, time, known.heater_on or 0.0)
    rear, resting = band_radiance(true["contact"], known.band), band_radiance(known.ambient, known.band)
    seen = resting + (rear - resting) * plant.emissivity("pyrometer") / known.emissivity_setting
    true["pyrometer"] = band_temperature(seen, known.band)
    return Case(inputs, Measurements(noisy(time, true, noise, seed)))


def sides(direction):
    """The lateral properties of the block that has this direction through its thickness."""
    length, width = (wood for name, wood in WOODS.items() if name != direction)
    return {"k_length": length["k"], "h_length": length["h"], "k_width": width["k"], "h_width": width["h"]}


def with_channels(case, **channels):
    return replace(case, data=replace(case.data, channels={**case.data.channels, **channels}))


def values_of(result):
    return {name: estimate.value for name, estimate in result.parameters.items()}


def budget_of(estimate):
    """Each source's standard uncertainty, as a share of the value."""
    return {line.source: line.std / estimate.value for line in estimate.budget}
