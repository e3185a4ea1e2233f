"""The keys of a case's `data` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, GetJsonSchemaHandler, field_validator, model_validator
from pydantic_core import CoreSchema

from ..imaging.radiometry import Calibration, Region
from ..inputs.errors import InputError
from ..inputs.settings import Duration, Fraction, Quantity, Rate, Settings, Temperature
from .headings import to_si

PLAUSIBLE_KELVIN = (100.0, 4000.0)
"""Outside these, a wrong unit is likelier than a true reading."""


def _known_encoding(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f'unknown encoding {encoding!r}; write it like "cp1252"') from None
    return encoding


Encoding = Annotated[str, AfterValidator(lambda encoding: encoding and _known_encoding(encoding))]


class Column(Settings):
    """A column of a table. Its heading or its number alone stands for `{ column = ... }`."""

    column: str | int
    """Its heading, or its number counted from 1."""
    unit: str | None = Field(default=None, min_length=1)
    """Of its values, where the file names none."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, written: object) -> object:
        table = written if isinstance(written, dict | Column) else {"column": written}
        if isinstance(table, dict) and type(table.get("column", 1)) not in (str, int):
            raise InputError('name a column by its heading or its number, like "inner" or 2')
        return table

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"anyOf": [{"type": ["string", "integer"]}, handler(core_schema)]}


class _Written(Settings):
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers like 1,234 leave it in doubt."""


class _File(Settings):
    file: str = Field(min_length=1, max_length=4096)
    """Relative to the case."""

    @field_validator("file")
    @classmethod
    def _portable(cls, file: str) -> str:
        return file.replace("\\", "/")


class TableData(_Written, _File):
    """A table of readings against time. A method adds a `Column` for each channel that it needs."""

    time: Column | None = None
    """Elapsed time, clock times or dates. Without it, the column that is headed so, or else the first."""
    interval: Duration | None = None
    """Between rows, in place of a time column."""
    sheet: str | None = Field(default=None, coerce_numbers_to_str=True)
    """The name of a workbook's sheet, or of a group in a TDMS file."""
    encoding: Encoding | None = None
    """A legacy code page, such as "cp1251"."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Of dates like 03/04/24, where the run of the time does not tell it."""
    missing: tuple[float | str, ...] = ()
    """Numbers and words that a logger writes in place of a reading."""

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if self.time and self.interval:
            raise InputError("give either time or interval")
        return self


class FrameKeys(_Written):
    """How to read a file of frames."""

    frame_unit: str | None = None
    """Of the pixels, such as "degC" or "cK", where the file names none."""
    frame_rate: Rate | None = None
    """Needed where the file has no times, and used in their place where it has."""
    dataset: str | None = None
    """The array of frames, in a file with several."""
    time: str | None = None
    """The array of times, unless it has a name like "time"."""
    time_axis: Literal["first", "last"] | None = None
    """Which axis of the array counts the frames."""
    emissivity: Fraction | None = None
    """In place of the one stored in a FLIR file."""
    reflected: Temperature | None = None
    """The surroundings' temperature, in place of the one stored in a FLIR file."""

    @field_validator("frame_unit")
    @classmethod
    def _temperature(cls, unit: str | None) -> str | None:
        to_si("K" if unit is None else unit, "K")
        return unit


class FrameData(FrameKeys, _File):
    """A sequence of thermal images: one file, a folder, or a pattern such as "frames/*.csv"."""

    calibration: Calibration | None = None
    """For pixels that are grey levels."""
    start: Annotated[float, Quantity("s")] | None = None
    """The time of the first frame. It is negative if that was taken before the heating began."""
    region: Region | None = None
    """The pixels that cover the specimen."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.frame_unit and self.calibration:
            raise InputError("give either frame_unit or calibration")
        return self
