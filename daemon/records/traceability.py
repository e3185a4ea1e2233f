"""Who tested, and with which calibrated instruments. The rig file says so, and each run keeps a copy."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import Settings
from ...analysis.method import Text


def _parse_day(written: object) -> date:
    try:
        return date.fromisoformat(str(written))
    except ValueError:
        raise InputError(f"{written!s} is not a date; write it like 2030-01-31") from None


Day = Annotated[date, BeforeValidator(_parse_day)]


class Laboratory(Settings):
    name: Text
    address: Text | None = None
    place: Text | None = None
    """Where the rig stands, if that is not at the address."""
    signatory: Text | None = None
    """Who authorises its reports."""


class Certificate(Settings):
    """Keys that any instrument may have."""

    calibrated: Day | None = None
    calibration_due: Day | None = None
    """The last day on which the calibration holds."""
    calibration_certificate: Text | None = None
    """Its number, and who issued it."""

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.calibrated and self.calibration_due and self.calibration_due < self.calibrated:
            raise InputError("calibration_due comes before calibrated; check both dates")
        return self


def overdue(certificates: Mapping[str, Certificate], day: date) -> list[str]:
    """A warning for each instrument whose calibration had run out on that day."""
    return [
        f"the calibration of {name} is overdue: it was due on {due}"
        for name, certificate in certificates.items()
        if (due := certificate.calibration_due) and due < day
    ]
