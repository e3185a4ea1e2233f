"""Settings files, as editors save them."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..inputs.errors import InputError, located
from .files import MEGABYTE, check_size, quoted, read_bytes
from .text import UNDECODED, decode

MAX_TOML = 2 * MEGABYTE
_MAX_DEPTH = 32
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[{{,\[])(?:{_KEY_PART}\.){{{_MAX_DEPTH}}}", re.MULTILINE)
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
_BACKSLASHES = "write a Windows path with forward slashes, or in 'single quotes'"
_HINTS = {
    UNDECODED: "the file is in an unknown code page, so save it as UTF-8",
    r"[“”„‘’]": 'replace the curly quotes with straight ones (")',
    r'"[^"]*\\': _BACKSLASHES,
    r"^\s*```": "remove this code fence",
    r"=\s*[-+]?\d+,\d": "write a decimal point, not a comma",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?:#|$)": "give the key a value, or remove it",
    r"^[^=]*=\s*[^\s\"'\[{]": 'put text, and a number with its unit, in quotes: "1.5 mm"',
}


def read_toml(path: Path) -> dict[str, Any]:
    with located(path):
        text = decode(read_bytes(path, MAX_TOML))
    return parse_toml(text, path)


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """The tables of a TOML document. Errors start with `source`."""
    with located(source):
        check_size(len(text), MAX_TOML, "the text has")
        # Text copied from a web page has no-break spaces, and macOS stores accents apart from letters.
        text = unicodedata.normalize("NFC", text.removeprefix("\ufeff")).replace("\xa0", " ")
        try:
            if _DEEP_KEY.search(text):  # parsing one takes quadratic time
                raise RecursionError
            document = tomllib.loads(text)
            for key, value in _strings(document, "", _MAX_DEPTH):
                _check_string(key, value)
        except RecursionError:
            raise InputError(f"tables and lists nest at most {_MAX_DEPTH} deep") from None
        except InputError:
            raise
        except ValueError as error:
            raise InputError(_explain(str(error), text.split("\n"))) from None
    return document


def _strings(value: object, key: str, depth: int) -> Iterator[tuple[str, str]]:
    if depth < 0:
        raise RecursionError
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        for item in value:
            yield from _strings(item, key, depth - 1)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _strings(item, name, depth - 1)


def _check_string(key: str, value: str) -> None:
    if UNDECODED in key + value:
        raise InputError(f"the value of {quoted(key)} is in an unknown code page; save the file as UTF-8")
    # "data\new\run.csv" is valid TOML, with two line breaks in it.
    if key in ("file", "address") and re.search(r"[\b\t\n\f\r]", value):
        raise InputError(f"{key} = {quoted(value)} holds a control character; {_BACKSLASHES}")


def _explain(message: str, lines: list[str]) -> str:
    position = _POSITION.fullmatch(message)
    if position is None:
        return "a number is too long"
    number = int(position[2] or len(lines))
    line, cause = lines[number - 1][:500], position[1][0].lower() + position[1][1:200]
    if re.match("cannot (overwrite|declare)|duplicate", cause):
        remedy = "a key or a table may stand only once"
    else:
        hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
        remedy = next(hints, "check the quotes, commas and brackets")
    return f"line {number}: {cause}; {remedy}"
