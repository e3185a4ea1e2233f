"""The keys of a case's `data` table."""

from typing import Annotated, Any

from pydantic import Field, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from ..settings import Settings


class Column(Settings):
    """A column of a table. Its heading or its number alone stands for `{ column = ... }`."""

    column: str | Annotated[int, Field(strict=True)]
    """Its heading, or its number counted from 1."""
    unit: str | None = None
    """Of its values, where the heading names none."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, written: object) -> object:
        return {"column": written} if isinstance(written, str | int) else written

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"anyOf": [{"type": ["string", "integer"]}, handler(core_schema)]}


class TableData(Settings):
    """A table of readings against time. A method adds a `Column` for each channel that it needs."""

    file: str = Field(min_length=1)
    time: Column | None = None


class FrameData(Settings):
    """A sequence of thermal images."""

    file: str = Field(min_length=1)
    frame_unit: str = "degC"
