"""The `profile` method."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...imaging.lock_in import LockIn
from ...inputs.errors import InputError
from ...inputs.measurements import Measurements
from ...method import Inversion, Method, Progress, Specimen, portion, unwatched
from ...readers import read_table
from ...result import FitSummary
from .readings import longest_gap, summarize
from .settings import (
    POWER,
    SETPOINT,
    ChannelResults,
    ProfileData,
    ProfileKnown,
    ProfileOptions,
    ProfileProblem,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Profile(Method[Specimen, ProfileKnown, ProfileOptions]):
    name = "profile"
    specimen_model = Specimen
    known_model = ProfileKnown
    options_model = ProfileOptions
    data_model = ProfileData
    results = ChannelResults()
    protocol = "thermorig.protocols.profile.protocol:ProfileProtocol"
    plant = "thermorig.simulators.plants.profile:ProfilePlant"

    def load(self, data: ProfileData, folder: Path) -> Measurements:
        table = read_table(data, folder)
        return Measurements({name: table.temperature(column) for name, column in data.channels.items()})

    def invert(
        self, problem: ProfileProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        found = Inversion({}, FitSummary(valid=True), details={})
        _add_channels(found, problem)
        _add_lock_ins(found, problem, progress)
        if not found.parameters and problem.data.frames is None:
            found.fit = FitSummary(valid=False, reason="no temperature was recorded from start to end")
        return found

    def figures(self, problem: ProfileProblem, inversion: Inversion) -> "dict[str, Figure]":
        from ...figures.views import draw_lock_in
        from .figures import draw_profile

        lock_ins: dict[str, LockIn] = inversion.details
        unit = "level" if problem.known.grey_levels else "K"
        figures = {f"lock_in{suffix}": draw_lock_in(images, unit) for suffix, images in lock_ins.items()}
        channels = problem.data.channels
        return ({"profile": draw_profile(channels, problem.specimen.id)} if channels else {}) | figures


def _add_channels(found: Inversion, problem: ProfileProblem) -> None:
    channels = problem.data.channels
    times = [series.time for series in channels.values() if len(series.time)]
    began = max(0.0, min((time[0] for time in times), default=0.0))
    span = began, max((time[-1] for time in times), default=began)
    for name, series in channels.items():
        if name in (POWER, SETPOINT):
            continue
        if gap := longest_gap(series, span):
            lost = f"from {gap[0]:.0f} s to {gap[1]:.0f} s"
            found.warnings.append(f"{name} has no readings {lost}, so it gives no results")
            continue
        found.parameters |= {f"{name}.{k}": e for k, e in summarize(series, began, problem.known).items()}
        found.fit.points += len(series.good().time)


def _add_lock_ins(found: Inversion, problem: ProfileProblem, progress: Progress) -> None:
    frames, waves = problem.data.frames, problem.known.waves
    if frames is None:
        return
    for index, wave in enumerate(waves):
        suffix = f"_{index + 1}" if index else ""
        part = portion(progress, index / len(waves), (index + 1) / len(waves))
        try:
            images = wave.lock_in(frames, part)
        except InputError as error:
            found.warnings.append(f"the wave at {wave.start:.0f} s gives no lock-in images: {error}")
            continue
        found.details[suffix] = images
        found.maps |= {f"amplitude{suffix}": images.amplitude, f"phase{suffix}": images.phase}
