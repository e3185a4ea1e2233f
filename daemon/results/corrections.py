"""New values for the inputs of a run or a case, at dotted keys."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

from ...analysis.case import read_inputs
from ...analysis.inputs.errors import InputError
from ...analysis.result import Change, Result
from ..config.plan import make_protocol
from ..records.format import Header

_CORRECTABLE = ("specimen", "known", "fit", "accept")


def changes_to(
    written: Mapping[str, Any], wanted: Mapping[str, object], defaults: Mapping[str, Any]
) -> list[Change]:
    """A new value keeps the old one's `std`, as in a table of specimens. None takes a key out."""
    changes: list[Change] = []
    for typed_key, new in wanted.items():
        key = typed_key.removesuffix(".std").removesuffix(".value")
        if (old := _at(with_changes(written, changes), key)) is None:
            old = _at(defaults, key)
        uncertain = old if isinstance(old, dict) and "std" in old else None
        if typed_key.endswith(".std"):
            if old is None:
                raise InputError(f"{typed_key}: {key} has no value yet; set that first")
            value = uncertain["value"] if uncertain else old
            new = value if new is None else {"value": value, "std": new}
        elif uncertain and new is not None and not isinstance(new, dict):
            new = {**uncertain, "value": new}
        if new == old:
            raise InputError(f"{typed_key}: that would change nothing; check the key and the value")
        changes.append(Change(key=key, old=old, new=new))
    return changes


def with_changes(table: Mapping[str, Any], changes: Iterable[Change]) -> dict[str, Any]:
    whole = copy.deepcopy(dict(table))
    for change in changes:
        inner, name = _holder(whole, change.key)
        if change.new is None:
            inner.pop(name, None)
        else:
            inner[name] = copy.deepcopy(change.new)
    return whole


def changes_in(result: Result | None) -> list[Change]:
    """What all its amendments have changed, in order."""
    return [change for amendment in (result.amendments if result else ()) for change in amendment.changes]


def corrected(header: Header, changes: list[Change]) -> Header:
    """The recording keeps the header that it has."""
    tables = {key: with_changes(getattr(header, key), changes) for key in ("settings", "resolved")}
    return header.model_copy(update=tables)


def changes_to_run(header: Header, wanted: Mapping[str, object]) -> list[Change]:
    """Raises `InputError` where the run could not have been planned with them."""
    for key in (key for key in wanted if key.partition(".")[0] not in _CORRECTABLE):
        raise InputError(
            f"{key}: what the rig did cannot be changed; set a key under {', '.join(_CORRECTABLE)}"
        )
    if changes := changes_to(header.settings, wanted, header.resolved):
        table = corrected(header, changes).resolved
        make_protocol(read_inputs(table), table, header.bench)
    return changes


def _at(table: Mapping[str, Any], key: str) -> Any:
    inner, name = _holder(copy.deepcopy(dict(table)), key)
    return inner.get(name)


def _holder(table: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """The innermost table, made if need be. A name may hold a dot itself, as `"defects.depth"` does."""
    rest = key
    while rest not in table and "." in rest:
        name = next(
            (name for name in table if "." in name and rest.startswith(f"{name}.")), rest.partition(".")[0]
        )
        if table.get(name) is None:
            table[name] = {}
        if not isinstance(table[name], dict):
            raise InputError(f"{key}: {name} is not a table; set it as a whole")
        table, rest = table[name], rest[len(name) + 1 :]
    return table, rest
