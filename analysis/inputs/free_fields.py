"""The keys of a specimen that are text for people, and change no result."""

from collections.abc import Mapping

FIELD_NAMES = ("description", "lot", "customer", "operator", "received", "sampled", "notes")
TEXT_KEYS = ("id", "group", *FIELD_NAMES)
"""These are taken as typed, even where they look like numbers."""


def fields_in(specimen: Mapping[str, object]) -> dict[str, str]:
    return {name: str(text) for name in FIELD_NAMES if (text := specimen.get(name))}
