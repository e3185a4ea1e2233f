"""JSON Schemas, composed from the models of the messages and of every installed method and driver."""

import pkgutil
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Annotated, Any, Literal, TypeAlias, Union, get_origin

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, WithJsonSchema, create_model
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from ..analysis.inputs.settings import Length, Settings, Temperature
from ..analysis.method import AnyMethod, find_method
from ..analysis.verdicts.limits import Accept
from ..drivers.options import ChannelName
from ..drivers.roles import Camera, driver_names, find_driver
from .config.campaign import CampaignFile
from .config.expansion import Multiples
from .config.plan import Estimates, protocol_of
from .config.rig import RigFile
from .records.format import View
from .remote.commands import Command
from .remote.mqtt.topics import TOPICS, Envelope

Schema: TypeAlias = dict[str, Any]
SimulateModel: TypeAlias = Callable[[Any], type[BaseModel]]
"""Gives the `simulate` table of a plant. Only the commands may import the simulators."""

_QUANTITIES = {
    "quantity": TypeAdapter(Length).json_schema()["anyOf"],
    "temperature": TypeAdapter(Temperature).json_schema()["anyOf"],
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def field_is_required(self, field: Any, total: bool) -> bool:
        """A message that the daemon sends has every key."""
        return self.mode == "serialization" or super().field_is_required(field, total)

    def str_schema(self, schema: core_schema.StringSchema) -> Schema:
        numbers_too = {"type": ["string", "number"]} if schema.get("coerce_numbers_to_str") else {}
        return super().str_schema(schema) | numbers_too


class _NothingRequired(BaseModel):
    model_config = ConfigDict(json_schema_extra={"required": []})


def _model(name: str, *bases: type[BaseModel], **fields: Any) -> type[BaseModel]:
    return create_model(name, __base__=bases, **fields)


def _one_of(models: list[type[BaseModel]], key: str) -> Any:
    return Annotated[Union[tuple(models)], Field(discriminator=key)]  # noqa: UP007 (built at run time)


def _methods() -> list[AnyMethod]:
    return [find_method(name) for name in sorted(entry_points(group="thermorig.methods").names)]


def _partial(model: type[BaseModel], name: str) -> type[BaseModel]:
    """The same table with no key required, for one that is completed from elsewhere."""
    return _model(name, model, _NothingRequired)


def _inputs(method: AnyMethod) -> dict[str, Any]:
    return {
        "method": (Literal[method.name], ...),
        "fit": (method.options_model, None),
        "accept": (Annotated[object, WithJsonSchema(Accept.json_schema(method.results))], None),
    }


def _case() -> Any:
    def case(method: AnyMethod) -> type[BaseModel]:
        tables = {"specimen": method.specimen_model, "known": method.known_model, "data": method.data_model}
        fields = {
            key: (model, ... if any(field.is_required() for field in model.model_fields.values()) else None)
            for key, model in tables.items()
        }
        return _model(f"{method.name}-case", Settings, **_inputs(method), **fields)

    return _one_of([case(method) for method in _methods()], "method")


def _campaign(simulate_model: SimulateModel) -> Any:
    def run(method: AnyMethod) -> type[BaseModel]:
        name, steps = method.name, protocol_of(method).steps_model
        tables = {key: field.annotation for key, field in steps.model_fields.items() if field.annotation}
        tables |= {"specimen": method.specimen_model, "known": method.known_model, "estimates": Estimates}
        if method.plant is not None:
            tables["simulate"] = simulate_model(pkgutil.resolve_name(method.plant))
        fields = {
            key: (_partial(model, f"{name}-{key}") if get_origin(model) is None else model, None)
            for key, model in tables.items()
        }
        return _model(f"{name}-run", Multiples, **_inputs(method), **fields)

    runs = _one_of([run(method) for method in _methods() if method.protocol], "method")
    return _model("campaign", CampaignFile, runs=(list[runs], CampaignFile.model_fields["runs"]))  # type: ignore[valid-type]


def _rig() -> Any:
    def instrument(name: str) -> type[BaseModel]:
        driver = find_driver(name)
        view = [View] if issubclass(driver, Camera) else []
        return _model(f"{name}-instrument", driver.options_model, *view, driver=(Literal[name], ...))

    instruments = _one_of([instrument(name) for name in sorted(driver_names())], "driver")
    known = {m.name: (_partial(m.known_model, f"{m.name}-known"), None) for m in _methods()}
    return _model(
        "rig",
        RigFile,
        instruments=(dict[ChannelName, instruments], RigFile.model_fields["instruments"]),  # type: ignore[valid-type]
        known=(_model("known", Settings, **known), None),
    )


NAMES = ["rig", "campaign", "case", "command", *TOPICS]


def _share_quantities(node: object, definitions: Schema) -> None:
    """The forms of a quantity would otherwise be spelt out at each of hundreds of keys."""
    if isinstance(node, dict):
        for name, forms in _QUANTITIES.items():
            if node.get("anyOf") == forms:
                definitions[name], node["$ref"] = {"anyOf": node.pop("anyOf")}, f"#/$defs/{name}"
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            _share_quantities(child, definitions)


def schema_of(name: str, simulate_model: SimulateModel) -> Schema:
    written: dict[str, Callable[[], Any]] = {
        "rig": _rig,
        "campaign": lambda: _campaign(simulate_model),
        "case": _case,
        "command": lambda: Command,
    }
    if name in written:
        schema = TypeAdapter(written[name]()).json_schema(schema_generator=_Generator)
        quantities: Schema = {}
        _share_quantities(schema, quantities)
        schema.get("$defs", {}).update(quantities)
    else:
        message = _model(name, TOPICS[name].model, Envelope)
        schema = message.model_json_schema(schema_generator=_Generator, mode="serialization")
    return {"$schema": _Generator.schema_dialect, **schema, "title": f"thermorig {name}"}
