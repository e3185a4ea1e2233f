"""The keys of an instrument's table in the rig file."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler
from pydantic_core import core_schema


@dataclass(frozen=True)
class InUnit:
    """Marks a float held in SI. In a file it may be text with a unit, which the caller's parser reads."""

    unit: str
    absolute: bool = False

    def _parse(self, written: object, info: core_schema.ValidationInfo) -> object:
        if info.context is None:
            return written
        return info.context["parse_quantity"](written, self.unit, absolute=self.absolute)

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.with_info_before_validator_function(self._parse, handler(source))

    def __get_pydantic_json_schema__(self, schema: object, handler: object) -> dict[str, Any]:
        return {"type": ["string", "number"], "x-unit": self.unit}


Seconds = Annotated[float, Field(gt=0), InUnit("s")]
ChannelName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,39}$")]


class Table(BaseModel):
    """A table of the rig file. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True
    )


class Options(Table):
    """What every instrument's table has, besides `driver`."""

    address: str = Field(min_length=1)
    timeout: Seconds = 1.0
    """For one reply, in real time."""
