"""The result of a run or an analysis, as stored, printed and published."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Number: TypeAlias = Annotated[
    float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)
]
"""An SI value. One that is missing or not finite is None."""
Outcome: TypeAlias = Literal["completed", "aborted", "tripped", "failed", "interrupted"]
Verdict: TypeAlias = Literal["pass", "fail", "inconclusive"]
Rule: TypeAlias = Literal["guard-banded", "simple"]


class Record(BaseModel):
    model_config = ConfigDict(defer_build=True, use_attribute_docstrings=True)


class Contribution(Record):
    """One line of an uncertainty budget."""

    source: str
    """`fit`, `model`, `misfit`, the key of an input such as `known.h`, or the name of an effect."""
    std: Number
    share: Number
    """Its fraction of the combined variance."""
    fitted: bool = False
    """Whether it was fitted under a prior, so that more data could narrow it."""


class Estimate(Record):
    value: Number
    std: Number
    unit: str
    budget: list[Contribution] = []
    """Largest first."""


def combined(value: float, unit: str, lines: Sequence[Contribution]) -> Estimate:
    """The estimate whose budget has these lines, with their shares filled in."""
    total = math.hypot(*(line.std or 0.0 for line in lines))
    ranked = sorted(lines, key=lambda line: -(line.std or 0.0)) if total else []
    budget = [line.model_copy(update={"share": ((line.std or 0.0) / total) ** 2}) for line in ranked]
    return Estimate(value=value, std=total, unit=unit, budget=budget)


class Assumed(Record):
    """What a method took an effect to be, before it saw the data."""

    value: Number
    std: Number
    unit: str
    relative: bool = False
    """Whether `std` is that of the value's logarithm."""


class FitSummary(Record):
    valid: bool
    reason: str | None = None
    """Why it is not valid."""
    rms: Number = None
    r2: Number = None
    points: int = 0
    autocorrelation: Number = None
    """Of the residuals, at lag 1."""
    correlations: dict[str, dict[str, Number]] = {}
    sensitivities: dict[str, Number] = {}
    """For each parameter p, the rms of p·∂T/∂p, in kelvin."""


class Judgement(Record):
    """One result against its limits."""

    name: str
    unit: str
    lower: Number
    upper: Number
    verdict: Verdict
    probability: Number
    """That the true value lies within the limits."""
    typed_unit: str | None = None
    """In which the limits were written. `lower` and `upper` are SI all the same."""


class Timing(Record):
    """How well a run kept its schedule, in seconds."""

    heating_time: Number = None
    skew_mean: Number = None
    """Between a sample's frame and its thermometers."""
    skew_max: Number = None
    lateness_p99: Number = None
    lateness_max: Number = None
    missed_ticks: int = 0
    dropped_frames: int = 0


class Change(Record):
    key: str
    """Such as `specimen.wall_thickness`."""
    old: Any
    """As it was written, or null if it was not."""
    new: Any


class Amendment(Record):
    """What made a new revision of a run's result."""

    revision: int
    time: datetime
    by: str
    reason: str
    changes: list[Change]
    earlier_verdict: Verdict | None
    earlier_digest: str | None
    """Null where the revision before was not sealed."""


class Seal(Record):
    format: int = 1
    digest: str
    """SHA-256 over `parts`."""
    parts: dict[str, str]
    """The SHA-256 of each part of the run."""


class Analysis(Record):
    """Marks a result that `thermorig analyze` made, which is no run's record."""

    source: str
    exported_from: str | None = None
    """The run, if the source is a case that was exported from one."""
    tried: list[Change] = []


class Result(Record):
    """Three separate answers: `outcome` (did the run complete), `fit.valid`, and `verdict`."""

    model_config = ConfigDict(extra="allow", serialize_by_alias=True, populate_by_name=True)

    schema_version: Literal[1] = Field(default=1, alias="schema")
    method: str
    specimen: str
    group: str | None = None
    fields: dict[str, str] = {}
    """The specimen's free fields, such as `lot`."""
    run: str | None = None
    started: datetime | None = None
    simulated: bool = False
    outcome: Outcome = "completed"
    cause: str | None = None
    """Why the run did not complete."""
    verdict: Verdict | None = None
    rule: Rule | None = None
    probability: Number = None
    """That the specimen conforms to all its limits; with several, a lower bound."""
    limits: list[Judgement] = []
    parameters: dict[str, Estimate] = {}
    temperature: Number = None
    """The specimen's typical temperature in the fitted data, at which the properties hold."""
    fit: FitSummary
    maps: dict[str, str] = {}
    """Paths of .npy files."""
    figures: dict[str, str] = {}
    """Paths of .png files."""
    timing: Timing | None = None
    calibrations: list[str] = []
    """The names of those that the run used."""
    warnings: list[str] = []
    inputs: dict[str, Any] = {}
    """The tables `specimen`, `known` and `fit` as the inversion used them, defaults included."""
    assumed: dict[str, Assumed] = {}
    """By their names in the budgets, the effects whose size or uncertainty no input stated."""
    analysis: Analysis | None = None
    revision: int = 1
    amendments: list[Amendment] = []
    """The oldest first."""
    seal: Seal | None = None

    @property
    def lists(self) -> dict[str, list[dict[str, Estimate]]]:
        """Findings of varying number, such as `defects`."""
        return {
            name: [{key: Estimate.model_validate(value) for key, value in item.items()} for item in items]
            for name, items in (self.model_extra or {}).items()
            if isinstance(items, list)
        }

    def estimates(self) -> dict[str, Estimate]:
        """The parameters, and the items of the lists under names such as `defects[1].depth`."""
        return flatten(self.parameters, self.lists)

    def find(self, name: str) -> Mapping[str, Estimate | None]:
        """What a result's name stands for: one estimate, or one for each item of a list. None is missing."""
        found = {key: value for key, value in self.estimates().items() if re.sub(r"\[\d+]", "", key) == name}
        return found if found or self.lists.get(name.partition(".")[0]) == [] else {name: None}


def flatten(
    parameters: Mapping[str, Estimate], lists: Mapping[str, Sequence[Mapping[str, Estimate]]]
) -> dict[str, Estimate]:
    listed = {
        f"{name}[{index}].{key}": estimate
        for name, items in lists.items()
        for index, item in enumerate(items, 1)
        for key, estimate in item.items()
    }
    return {**parameters, **listed}
