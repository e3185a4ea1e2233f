"""The numbers within nested settings, by dotted key, such as `known.filter.gain` or `known.band[1]`."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel


def numbers(node: object, key: str = "") -> Iterator[tuple[str, float]]:
    """Every float under `node`, with its key."""
    if isinstance(node, float):
        yield key, node
    for _, child_key, child in _children(node, key):
        yield from numbers(child, child_key)


def with_number(node: Any, wanted: str, value: float, key: str = "") -> Any:
    """A copy of `node` with `value` at the key `wanted`. It is not validated again."""
    if key == wanted and isinstance(node, float):
        return value
    changed = {
        name: with_number(child, wanted, value, child_key)
        for name, child_key, child in _children(node, key)
        if wanted.startswith(child_key)
    }
    if not changed:
        return node
    if isinstance(node, BaseModel):
        return node.model_copy(update=changed)
    if isinstance(node, Mapping):
        return {**node, **changed}
    return type(node)(changed.get(index, item) for index, item in enumerate(node))


def _children(node: object, key: str) -> list[tuple[Any, str, object]]:
    if isinstance(node, list | tuple):
        return [(index, f"{key}[{index + 1}]", item) for index, item in enumerate(node)]
    items = node.items() if isinstance(node, Mapping) else node if isinstance(node, BaseModel) else ()
    return [(name, f"{key}.{name}" if key else str(name), child) for name, child in items]
