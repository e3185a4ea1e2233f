"""The `rod` method."""

from pathlib import Path
from typing import ClassVar

import numpy as np

from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError
from ...inputs.measurements import Measurements
from ...method import FitOptions, Inversion, Method, Progress, unwatched
from ...readers import read_frames, read_table
from .inversion import Rod
from .readings import sensors_of
from .settings import RESULTS, Bar, RodData, RodKnown, RodProblem


class RodMethod(Method[Bar, RodKnown, FitOptions]):
    name = "rod"
    specimen_model = Bar
    known_model = RodKnown
    options_model = FitOptions
    data_model = RodData
    results = RESULTS
    influential = ("specimen.rho_cp",)
    needs_input: ClassVar = {"k": ("specimen.rho_cp",)}
    protocol = "thermorig.protocols.rod:RodProtocol"
    plant = "thermorig.simulators.plants.rod:RodPlant"

    def complete(self, known: RodKnown, data: RodData) -> RodKnown:
        if known.thermocouples:
            raise InputError("known.thermocouples: a case states these as from_heater in data; remove it")
        if (data.frames is None) != (known.camera_span is None):
            raise InputError("known.camera_span: it says where data.frames lie; give both, or neither")
        if (data.thermocouples or data.ambient) and data.file is None:
            raise InputError("data.file: this key is missing; add it")
        distances = {f"tc{n}": column.from_heater for n, column in enumerate(data.thermocouples, 1)}
        return known.model_copy(update={"thermocouples": distances})

    def check(self, specimen: Bar, known: RodKnown, options: FitOptions) -> None:
        if known.camera_span and known.thermocouples:
            raise InputError(
                "known.camera_span: the fit takes a camera or thermocouples; keep one of the two"
            )
        distances = list(known.camera_span or known.thermocouples.values())
        key = "known.camera_span" if known.camera_span else "known.thermocouples"
        if len(set(distances)) < max(2, len(distances)):
            raise InputError(f"{key}: give two or more different distances from the heater")
        if max(distances) > specimen.length:
            raise InputError(
                f"{key}: {max(distances) * 1e3:g} mm is beyond specimen.length; correct one of the two"
            )

    def load(self, data: RodData, folder: Path) -> Measurements:
        columns = {f"tc{n}": column for n, column in enumerate(data.thermocouples, 1)}
        wanted = {**columns, "ambient": data.ambient} if data.ambient else columns
        table = read_table(data, folder) if wanted else None
        channels = {name: table.temperature(column) for name, column in wanted.items()} if table else {}
        return Measurements(channels, read_frames(data.frames, folder) if data.frames else None)

    def invert(
        self, problem: RodProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        try:
            rod = Rod(problem, sensors_of(problem))
        except UnusableError as reason:
            return reason.inversion({"alpha": RESULTS["alpha"]})
        found = rod.fit(start.details if start else None)
        estimates = {"alpha": found.estimates()["alpha"]}
        if rho_cp := problem.specimen.rho_cp:
            estimates["k"] = found.derived_by_name(lambda values: values["alpha"] * rho_cp, RESULTS["k"])
        warm = float(np.mean([sensor.series.values.mean() for sensor in rod.sensors]))
        return Inversion(
            estimates, found.summary, found.curves, found.warnings, details=found, temperature=warm
        )
