"""The unknowns of the fit: the results, and the rig's imperfections under their priors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...fitting.parameters import Parameter, Prior
from ...fitting.priors import nuisance
from ...inputs.settings import Uncertain
from ..heating_errors import contact_zero, sensor_lag, sensor_pull, zero_of
from .heated_block import HeatedBlock
from .settings import PYROMETER, RESULTS, SIDES, EmissivityProblem

_STARTS_AND_BOUNDS = {"emissivity": (0.9, 1e-3, 3.0), "k": (0.2, 1e-3, 1e3), "h": (15.0, 0.01, 1e4)}
_SORPTION, _AT_HUMIDITY = 150.0, 0.65
"""The dry density, the heat of sorption, the isotherm's 0.9 % of water for each kelvin, and √(1e-10 m²/s)."""
_FOIL_CAPACITY = 400.0
_MISPLACED = 0.15e-3
_SIDE_ERRORS = {"k": 0.1, "h": 0.2}


def parameters(problem: EmissivityProblem, runs: Sequence[HeatedBlock]) -> list[Parameter]:
    found = [
        Parameter(run.named(name), RESULTS[name], *limits, log=True)
        for name, limits in _STARTS_AND_BOUNDS.items()
        for run in runs
    ]
    found.append(Parameter("specific_heat", "J/kg/K", 1500.0, 10.0, 1e6, log=True))
    for run in runs:
        found += [
            *_of_the_block(problem, run),
            *_of_the_thermocouples(problem, run),
            *of_the_pyrometer(problem, run),
        ]
    return list({parameter.name: parameter for parameter in found}.values())  # runs share some inputs


def of_the_pyrometer(problem: EmissivityProblem, run: HeatedBlock) -> Iterator[Parameter]:
    """The rear face warms late, so the pyrometer shows its zero even where the log has no baseline."""
    name, setting = run.named(PYROMETER), f"known.{run.key('emissivity_setting')}"
    yield zero_of(name)
    yield nuisance(problem, f"{name}.drift", "K/s", 0.0, 0.04 / 3600)
    # The setting's uncertainty stands for that of the gain.
    yield _never_exact(
        problem, run.setting, nuisance(problem, setting, "", run.setting, 0.0), 0.01 * run.setting
    )


def taken_as_exact(runs: Sequence[HeatedBlock]) -> list[str]:
    """The places and lateral properties that have no stated uncertainty, and on an ideal rig get none."""
    stated = {key: getattr(runs[0].known, key) for key in SIDES}
    for run in runs:
        stated |= {
            f"{run.key('thermocouples')}.{name}": depth for name, depth in run.known.thermocouples.items()
        }
    return [f"known.{key}" for key, value in stated.items() if not isinstance(value, Uncertain | None)]


def _of_the_block(problem: EmissivityProblem, run: HeatedBlock) -> Iterator[Parameter]:
    yield nuisance(problem, f"specimen.{run.key('thickness')}", "m", run.specimen.thickness, 0.0, log=True)
    for key in () if run.direction else SIDES:
        stated = getattr(run.known, key)
        side = nuisance(problem, f"known.{key}", RESULTS[key[0]], stated, 0.0, log=True)
        yield _never_exact(problem, stated, side, _SIDE_ERRORS[key[0]])
    name, unit = run.named("sorption"), "J/m^2/K/s^0.5"
    if run.known.humidity is None:
        yield nuisance(problem, name, unit, 0.0, 1.3 * _SORPTION)
    else:
        # The isotherm steepens towards saturation.
        odds, usual = (humidity / (1 - humidity) for humidity in (min(run.known.humidity, 0.9), _AT_HUMIDITY))
        yield nuisance(problem, name, unit, _SORPTION * odds / usual, 0.6, ideal=0.0, log=True)
    yield nuisance(problem, run.named("sorption.sides"), "", 1.0, 0.6)
    yield nuisance(problem, run.named("convection.growth"), "", 0.0, 0.05)
    yield nuisance(problem, f"known.{run.key('foil_capacity')}", "J/m^2/K", 0.0, _FOIL_CAPACITY)
    yield run.air.unsettled(problem, run.named("unsettled"), follows=0.2)


def _of_the_thermocouples(problem: EmissivityProblem, run: HeatedBlock) -> Iterator[Parameter]:
    yield sensor_lag(problem, f"known.{run.key('sensor_lag')}")
    yield sensor_pull(problem)
    for (sensor, depth), (name, series) in zip(
        run.known.thermocouples.items(), run.inside.items(), strict=True
    ):
        key = f"known.{run.key('thermocouples')}.{sensor}"
        place = nuisance(problem, key, "m", depth, 0.0, lower=0.0, upper=run.specimen.thickness)
        yield _never_exact(problem, depth, place, _MISPLACED)
        yield nuisance(problem, f"{name}.gain", "", 1.0, 0.003)
        yield contact_zero(problem, name, series)


def _never_exact(problem: EmissivityProblem, stated: float, parameter: Parameter, std: float) -> Parameter:
    """An input that nobody knows exactly has this `std` where the user gives it none."""
    if problem.options.assume_ideal or isinstance(stated, Uncertain) or parameter.prior is None:
        return parameter
    return replace(parameter, prior=Prior(stated, std, parameter.prior.source))
