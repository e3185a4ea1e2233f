"""The steps of a profile, as they are written."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import (
    Duration,
    Fraction,
    Power,
    Quantity,
    Settings,
    Slope,
    Temperature,
    TemperatureStep,
)
from ..common import HOUR
from ..protocol import Steps
from ..steady import Steadiness

MOST_WRITTEN, MOST_RUN, DEEPEST = 1000, 1_000_000, 5
_KINDS = {
    "ramp_to": ((), ("rate", "within", "timeout")),
    "hold": ((), ("timeout",)),
    "power": (("duration",), ("timeout",)),
    "off": ((), ("timeout",)),
    "sine": (("period", "duration"), ()),
    "square": (("period", "duration"), ()),
    "relays": ((), ()),
    "chamber": ((), ("humidity",)),
    "wait": ((), ("timeout",)),
    "repeat": (("steps",), ()),
}
"""The key that names each kind of step, with the other keys that it must have and those that it may."""


def _time_or_steady(written: Any, _: ValidatorFunctionWrapHandler) -> Any:
    """A union's own errors would name its branches."""
    try:
        return written if written == "steady" else Quantity("s", gt=0).parse(written)
    except InputError as error:
        raise InputError(f'{error}, or "steady"') from None


Span = Annotated[Literal["steady"] | Duration, WrapValidator(_time_or_steady)]


class Step(Settings):
    ramp_to: Temperature | None = None
    rate: Slope | None = None
    """Without it, as fast as the heater can."""
    within: TemperatureStep | None = None
    """A ramp ends once the heater's sensor is this near its end. The default is 1 K."""
    hold: Span | None = None
    """Carries on with the setpoint or the power of the step before."""
    power: Annotated[float, Quantity("W", ge=0)] | None = None
    off: Span | None = None
    sine: Power | None = None
    """The power at the crest. The trough has none."""
    square: Power | None = None
    """The power in the first half of each period. The second has none."""
    period: Duration | None = None
    duration: Span | None = None
    relays: dict[str, bool] | None = None
    """True closes an output, until a later step or the end of the run opens it."""
    chamber: Temperature | None = None
    humidity: Fraction | None = None
    wait: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """What a person must do and confirm."""
    timeout: Duration | None = None
    """For a step whose end is not known beforehand. The default is 4 h, after a ramp's planned time."""
    repeat: Annotated[int, Field(ge=1, le=MOST_RUN, strict=True)] | None = None
    steps: Annotated[list["Step"], Field(min_length=1, max_length=MOST_WRITTEN)] | None = None

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        given = [key for key, value in self if value is not None]
        kinds = [key for key in given if key in _KINDS]
        if len(kinds) != 1:
            raise InputError(f"a step has exactly one of the keys {', '.join(_KINDS)}")
        needed, optional = _KINDS[kind := kinds[0]]
        for key in (key for key in needed if key not in given):
            raise InputError(f"{kind} needs the key {key}; add it")
        for key in (key for key in given if key not in (kind, *needed, *optional)):
            raise InputError(f"{key} does not go with {kind}; remove it")
        if self.period and self.duration == "steady":
            raise InputError("a wave is never steady; give its duration as a time")
        if self.timeout and isinstance(self.span, float):
            raise InputError("timeout does not go with a step of fixed length; remove it")
        return self

    @property
    def span(self) -> Literal["steady"] | float | None:
        return self.hold or self.off or self.duration

    @property
    def patience(self) -> float:
        return self.timeout or 4 * HOUR

    @property
    def watts(self) -> float:
        """The most that it asks for outright."""
        return self.power or self.sine or self.square or 0.0


class ProfileSteps(Steps):
    steps: list[Step] = Field(min_length=1, max_length=MOST_WRITTEN)
    steady: Steadiness = Steadiness()
    """What a step that lasts until "steady" asks of the heater's sensor."""


def written(steps: Sequence[Step], key: str = "steps", times: int = 1) -> Iterator[tuple[str, Step, int]]:
    """Each step once, with its key and how often it is run."""
    if key.count("steps") > DEEPEST:
        raise InputError(f"{key}: steps are nested more than {DEEPEST} deep; flatten them")
    for number, step in enumerate(steps, 1):
        if step.steps and step.repeat:
            yield from written(step.steps, f"{key}[{number}].steps", times * step.repeat)
        else:
            yield f"{key}[{number}]", step, times


def unrolled(steps: Sequence[Step], key: str = "steps", cycles: str = "") -> Iterator[tuple[str, Step, str]]:
    """Each step as often as it is run, with its key and where it stands in words."""
    for number, step in enumerate(steps, 1):
        place = cycles or f"step {number} of {len(steps)}"
        if step.steps and step.repeat:
            for cycle in range(1, step.repeat + 1):
                inner = f"{place}, cycle {cycle} of {step.repeat}"
                yield from unrolled(step.steps, f"{key}[{number}].steps", inner)
        else:
            yield f"{key}[{number}]", step, place
