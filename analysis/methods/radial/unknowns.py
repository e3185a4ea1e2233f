"""What is fitted: the results, and each imperfection under its prior.

Where the user describes only an ideal tube, a prior is centred on no imperfection, so that it widens the
interval and moves no result. With a length or an orientation, it is centred on what is usual.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...fitting.parameters import Parameter, Prior
from ...fitting.priors import nuisance
from .face_loss import USUAL_EMISSIVITY
from .heating import Heating, usual_middle_share
from .settings import RadialProblem
from .tube import Tube

SOUGHT = {
    "k": Parameter("k", "W/m/K", 1.0, 1e-4, 1e4, log=True),
    "h": Parameter("h", "W/m^2/K", 10.0, 1e-2, 1e5, log=True),
    "rho_cp": Parameter("rho_cp", "J/m^3/K", 1e6, 1e2, 1e10, log=True),
}
_THERMOCOUPLES_AGREE = 0.25  # K


def unknowns(tube: Tube) -> list[Parameter]:
    problem = tube.problem
    found = [*_wall(problem), *_face(tube), *_sensors(problem), *_zeros(tube)]
    return [*found, *_heater(tube, tube.heating)] if tube.heating else found


def _wall(problem: RadialProblem) -> Iterator[Parameter]:
    prior, specimen, known = partial(nuisance, problem), problem.specimen, problem.known
    for name, stated in ("k", known.k), ("rho_cp", known.rho_cp):
        yield prior(f"known.{name}", SOUGHT[name].unit, stated, 0, log=True) if stated else SOUGHT[name]
    yield prior("specimen.outer_diameter", "m", specimen.outer_diameter, 0, log=True)
    yield prior("specimen.wall_thickness", "m", specimen.wall_thickness, 0, log=True)
    yield prior("specimen.grading", "", 0, 0.2, lower=-1.8, upper=1.8)
    yield prior("specimen.k_slope", "1/K", 0.001 if specimen.length else 0, 0.002, ideal=0)
    yield prior("specimen.anisotropy", "", 1.5 if specimen.length else 0, 1.5, ideal=0, lower=0)


def _face(tube: Tube) -> Iterator[Parameter]:
    problem, powered = tube.problem, tube.heating is not None
    prior, known = partial(nuisance, problem), problem.known
    if problem.options.fitted == "h":
        yield SOUGHT["h"]
    elif known.h is not None:
        yield prior("known.h", "W/m^2/K", known.h, 0, log=True)
    elif known.orientation:
        # What the correlation leaves out only adds: the tube's curvature, evaporation and stirring air.
        yield prior("known.convection", "", 1.1, 0.2, ideal=1, log=True)
        yield prior("specimen.emissivity", "", USUAL_EMISSIVITY, 0.05)
    else:
        yield replace(SOUGHT["h"], essential=False, prior=Prior(tube.loss.h({})[0], 0.6, "known.h"))
    # Halfway up, the boundary layer is thicker than on average.
    middle = 0.96 if known.orientation == "upright" else 1.0
    yield prior("known.middle_h", "", middle, 0.03 if known.orientation else 0.05, ideal=1)
    if known.orientation:
        yield prior("known.still_air", "", 1, 0.25)
    else:
        yield prior("known.still_air", "", 0.8 if powered else 0, 0.5 if powered else 0.8, ideal=0)
    air = tube.readings.air
    yield prior("known.air_share", "", 0.7 if air else 1, 0.3 if air else 0, ideal=1)
    yield prior("room", "K", *_room(tube), ideal=0)


def _room(tube: Tube) -> tuple[float, float]:
    """Where the settled tube stood on the air's readings, which swing about that temperature."""
    readings = tube.readings
    if readings.air is None:
        return 0.0, 0.15
    swing = math.hypot(readings.swing, 0.03)
    by_inner = readings.heated.zero - readings.air.zero - (tube.problem.known.inner_offset or 0.0)
    if not readings.on_baseline or abs(by_inner) > 2.5 * math.hypot(swing, _THERMOCOUPLES_AGREE):
        return 0.0, swing
    share = swing**2 / (swing**2 + _THERMOCOUPLES_AGREE**2)
    return share * by_inner, math.sqrt(share) * _THERMOCOUPLES_AGREE


def _sensors(problem: RadialProblem) -> Iterator[Parameter]:
    prior, described = partial(nuisance, problem), problem.specimen.length or problem.known.orientation
    yield prior("known.inner_lag", "s", 3 if described else 0, 3, ideal=0)
    yield prior("known.inner_contact", "m^2 K/W", 0.0015 if described else 0, 0.0015, ideal=0, lower=0)
    yield prior("known.surface_gain", "", 1, 0.015)
    yield prior("known.calibration_gain", "", 1, 0)
    yield prior("known.surface_drift", "K/s", 0, 0.1 / 3600)


def _zeros(tube: Tube) -> Iterator[Parameter]:
    """A baseline shows each channel's. Without one, an offset that is not stated is allowed for."""
    known = tube.problem.known
    if tube.readings.on_baseline:
        yield from (Parameter(f"{name}_zero", "K", 0.0, essential=False) for name in tube.channels)
        return
    for name in {"inner": None, **tube.channels}:
        sensor, std = ("inner", 0.15) if name == "inner" else ("surface", 0.4)
        if getattr(known, f"{sensor}_offset") is None:
            yield replace(nuisance(tube.problem, f"known.{sensor}_offset", "K", 0, std), name=f"{name}_zero")


def _heater(tube: Tube, heating: Heating) -> Iterator[Parameter]:
    prior, specimen, known = partial(nuisance, tube.problem), tube.problem.specimen, tube.problem.known
    yield prior("specimen.length", "m", specimen.length or 0, 0, log=True)
    yield prior("known.power_gain", "", 1, 0.01)
    capacity = prior("known.heater_capacity", "J/K", heating.rough_capacity(), 0, log=True)
    rough = Prior(capacity.start, 0.5, "known.heater_capacity")
    yield capacity if known.heater_capacity else replace(capacity, prior=rough)
    yield prior("known.resistor_lag", "s", 3, 3, ideal=0)
    # Two boards that pass 4 W/m²K, and a pair of leads.
    ends = 0.01 + 4 * 2 * math.pi * (specimen.outer_diameter / 2 - specimen.wall_thickness) ** 2
    yield prior("known.end_loss", "W/K", ends, 0.6 * max(ends, 0.025), ideal=0, lower=0)
    yield prior("known.cavity_share", "", 0.15, 0.1)
    share = usual_middle_share(specimen, known)
    spread = math.hypot(0.06, (share - 1) * (0.5 if known.heater_length else 0.9))
    yield prior("known.middle_share", "", share, spread / share, ideal=1, log=True)
    yield replace(prior("cavity radiation", "", 0.1, 0.15, ideal=0), name="evening")
