"""Settings files."""

import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return parse_toml(path.read_text("utf-8-sig"), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: {error}") from None
