"""One run of a campaign, checked against the rig before anything heats."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from ...analysis.case import INPUT_KEYS, Inputs, read_inputs
from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.settings import Duration, Quantity, Settings, suggest, validate
from ...analysis.method import AnyMethod
from ...protocols.bench import Bench
from ...protocols.protocol import Protocol
from .rig import Rig

AnyProtocol = Protocol[Any, Any, Any]


class Estimates(Settings):
    """Running estimates, and whether they may end the heating early."""

    every: Duration = 240.0
    stop_when_settled: bool = False
    """End the heating once more data would not change the verdict."""
    stop_at_precision: dict[str, Annotated[float, Quantity("", gt=0)]] = {}
    """End it once the fit's relative standard error of each named result is below this, such as "1 %"."""

    @property
    def may_stop(self) -> bool:
        return self.stop_when_settled or bool(self.stop_at_precision)


@dataclass(frozen=True)
class Plan:
    table: dict[str, Any]
    """As written, without `simulate`, and with the rig's `known` filled in."""
    inputs: Inputs
    protocol: AnyProtocol
    estimates: Estimates
    simulate: object
    calibrations: list[dict[str, Any]]
    source: str
    key: str

    @property
    def specimen(self) -> str:
        return str(self.inputs.specimen.id)

    @property
    def stored_rate(self) -> float | None:
        """Frames stored a second. None is every frame."""
        chosen: float | None = self.protocol.steps.sampling.stored_rate
        return self.protocol.stored_rate if chosen is None else chosen

    def resolved(self) -> dict[str, Any]:
        steps = self.protocol.steps.model_dump(mode="json", by_alias=True)
        return {**self.table, **self.inputs.tables(), **steps}


def protocol_of(method: AnyMethod) -> type[AnyProtocol]:
    if method.protocol is None:
        raise InputError(f"method: {method.name} does not run on a rig; use `thermorig analyze` on its data")
    protocol: type[AnyProtocol] = pkgutil.resolve_name(method.protocol)
    return protocol


def make_protocol(inputs: Inputs, table: Mapping[str, Any], bench: Bench) -> AnyProtocol:
    protocol = protocol_of(inputs.method)
    if protocol.needs_heater and bench.source == "none":
        raise InputError(f"method: {inputs.method.name} needs a heater; add [heater] to the rig file")
    step_keys = protocol.steps_model.model_fields
    keys = {*INPUT_KEYS, *step_keys, "estimates", "simulate"}
    for unknown in (key for key in table if key not in keys):
        raise InputError(
            f"{unknown}: unknown key; {suggest(unknown, keys | {'repeat', 'sweep', 'specimens'})}"
        )
    steps = validate(protocol.steps_model, {key: table[key] for key in step_keys if key in table}, "")
    return protocol(inputs.specimen, inputs.known, steps, bench)


def plan_run(written: Mapping[str, Any], rig: Rig, source: str, key: str) -> Plan:
    table = {name: value for name, value in written.items() if name != "simulate"}
    known, calibrations = _complete_known(table, rig)
    table["known"] = known
    inputs = read_inputs(table, source, key)
    with located(source, key):
        protocol = make_protocol(inputs, table, rig.bench)
        estimates = validate(Estimates, table.get("estimates", {}), "", "estimates")
        _check_estimates(estimates, inputs, protocol)
        _check_limits(inputs, protocol)
        asked, delivered = protocol.steps.sampling.frame_rate, rig.bench.frame_rate
        if asked and delivered and asked > delivered:
            raise InputError(f"sampling.frame_rate: the camera delivers {delivered:g} Hz; ask for no more")
    return Plan(table, inputs, protocol, estimates, written.get("simulate", {}), calibrations, source, key)


def _complete_known(table: dict[str, Any], rig: Rig) -> tuple[object, list[dict[str, Any]]]:
    """A run's own `known` comes first, then calibrations that refine the rig file's, that, and the others."""
    method, own = str(table.get("method")), table.get("known", {})
    if not isinstance(own, dict):
        return own, []
    known, used = dict(own), []
    for refining in True, False:
        for calibration in (c for c in reversed(rig.calibrations) if c.refines_rig is refining):
            offered = calibration.offers(method, known)
            if offered or (calibration.camera and rig.view):
                used.append(calibration.label())
            known |= offered
        known = {**rig.file.known.get(method, {}), **known}
    return known, used


def _check_limits(inputs: Inputs, protocol: AnyProtocol) -> None:
    if (results := protocol.results) is not None:
        for name in (limit.name for limit in inputs.accept.limits if limit.name not in results):
            raise InputError(f"accept.{name}: this rig gives no such result; {suggest(name, results)}")


def _check_estimates(estimates: Estimates, inputs: Inputs, protocol: AnyProtocol) -> None:
    if estimates.may_stop and not protocol.running_estimates:
        raise InputError(
            f"estimates: {inputs.method.name} has no running estimates to stop on; remove the table"
        )
    if estimates.stop_when_settled and not inputs.accept.limits:
        raise InputError("estimates.stop_when_settled: there is no verdict without limits; add `accept`")
    results = inputs.method.offers(inputs.options)
    for name in estimates.stop_at_precision.keys() - results.keys():
        raise InputError(f"estimates.stop_at_precision.{name}: no such result; {suggest(name, results)}")
