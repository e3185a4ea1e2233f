"""From a stored run to its result. The daemon and `thermorig analyze` both go this way."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.case import Case, as_released, read_inputs
from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.free_fields import fields_in
from ...analysis.inputs.measurements import Array, Measurements
from ...analysis.method import Progress, unwatched
from ...analysis.pipeline import analyze
from ...analysis.result import FitSummary, Result
from ..config.plan import make_protocol
from ..records.format import INVERSION_MARK, Ending, Header
from ..records.stored_run import StoredRun
from ..records.traceability import overdue

NOT_INVERTED = "the run was cut short; `thermorig analyze` inverts what it recorded"
_MOST_WARNINGS = 20


def data_end(run: StoredRun) -> float:
    """The time up to which the data are inverted: the daemon's own, or else the first sign of the end."""
    marks = run.marks
    return marks.get(INVERSION_MARK, min(marks.get(name, math.inf) for name in ("fault", "stopped")))


def case_of(run: StoredRun, until: float | None = None) -> Case:
    """Raises `InputError` where the run holds nothing that could be inverted."""
    header = run.header
    inputs = as_released(read_inputs(header.resolved, run.path))
    recorded = run.recorded(data_end(run) if until is None else until)
    with located(run.path):
        protocol = make_protocol(inputs, header.resolved, header.bench)
    if protocol.first_mark not in recorded.marks:
        raise InputError("the run ended before any heating, so there is nothing to invert")
    known, data = protocol.prepare(recorded)
    return Case(replace(inputs, known=known), data, header.simulated)


def analyze_run(run: StoredRun, out: Path | None = None, progress: Progress = unwatched) -> Result:
    try:
        result = analyze(case_of(run), out, progress)
    except InputError as error:
        result = unfitted(run.header, str(error))
    if INVERSION_MARK not in run.marks:
        result.warnings.append("the measurement was cut short, so it gives no verdict")
        result.verdict, result.probability = result.verdict and "inconclusive", None
        result.limits = [
            j.model_copy(update={"verdict": "inconclusive", "probability": None}) for j in result.limits
        ]
    return conclude(result, run)


def estimate_run(run: StoredRun, until: float) -> Result:
    """From the channels so far, without frames or pictures."""
    try:
        case = case_of(run, until)
        return analyze(replace(case, data=Measurements(case.data.channels)))
    except InputError as error:
        return unfitted(run.header, str(error))


def unfitted(header: Header, reason: str) -> Result:
    settings = header.resolved
    return Result(
        method=settings["method"],
        specimen=settings["specimen"]["id"],
        group=settings["specimen"].get("group"),
        fields=fields_in(settings["specimen"]),
        verdict="inconclusive" if settings.get("accept", {}).keys() - {"rule"} else None,
        fit=FitSummary(valid=False, reason=reason),
    )


def conclude(result: Result, run: StoredRun) -> Result:
    """Add what the run itself has to say. Doing so again, later in the run, only brings it up to date."""
    alarms = [event for event in run.events if event.kind in ("warning", "trip", "critical")]
    told = [f"at {event.time:.0f} s: {event.message}" for event in alarms[:_MOST_WARNINGS]]
    skew = _skew(run)
    timing = run.ending.timing.model_copy()
    ons, offs = (
        [event.time for event in run.events if event.name == name] for name in ("heat_on", "heat_off")
    )
    if ons and offs:
        timing.heating_time = sum(off - on for on, off in zip(ons, offs, strict=False))
    if len(skew):
        timing.skew_mean, timing.skew_max = float(skew.mean()), float(skew.max())
    doubts = overdue(run.header.certificates, run.header.started.date())
    if export := run.header.restored_from:
        doubts.append(f"the run was restored from the export {export}, and its seal dates from then")
    warnings = list(dict.fromkeys([*result.warnings, *doubts, *told]))
    return with_ending(result, run.header, run.ending).model_copy(
        update={"timing": timing, "warnings": warnings}
    )


def with_ending(result: Result, header: Header, ending: Ending) -> Result:
    calibrations = [calibration["name"] for calibration in header.calibrations]
    facts = {
        "run": header.run,
        "started": header.started,
        "simulated": header.simulated,
        "calibrations": calibrations,
    }
    return result.model_copy(update={**facts, "outcome": ending.outcome, "cause": ending.cause})


def _skew(run: StoredRun) -> Array:
    """From each reading of the rarer kind, frames or thermometers, to the nearest of the other."""
    view, channels = run.header.view, run.header.bench.channels
    contact = [
        n for n, unit in channels.items() if unit == "K" and "." not in n and view and n != view.channel
    ]
    frames = run.series(view.channel).time if view else np.empty(0)
    skews = [np.empty(0)]
    for name in contact:
        rare, dense = sorted((frames, run.series(name).time), key=len)
        rare = rare[rare <= data_end(run)]
        if len(dense) > 1:
            after = np.clip(np.searchsorted(dense, rare), 1, len(dense) - 1)
            skews.append(np.minimum(np.abs(dense[after] - rare), np.abs(dense[after - 1] - rare)))
    return np.concatenate(skews)
