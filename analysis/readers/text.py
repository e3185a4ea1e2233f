"""Bytes into text: byte-order marks, UTF-16, legacy code pages and line ends."""

import codecs
import re
from collections.abc import Iterable

from ..inputs.errors import InputError

UNDECODED = "\ufffd"
"""Stands for a byte of a code page that the file gives no means to tell."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
)
_DEGREES = ("°C", "°F", "℃")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_FROM_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SIGNS = "°ºµ²³·×±–—‘’“”\xa0"


def decode(raw: bytes, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """Text with plain line ends. A legacy code page is known by the `expected` words that it yields."""
    encoding = _marked(raw) or encoding
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise InputError(f"this is not valid {encoding} text; save it as UTF-8") from None
        text = _legacy(raw, expected)
    # Loggers that lose power leave zeros at the end, and DOS programs a Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is not a text file, or it is damaged; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if abs(even - odd) > min(len(raw), 400) / 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(raw: bytes, expected: Iterable[str]) -> str:
    words = [word for word in (*expected, *_DEGREES) if not word.isascii()]
    start = raw[:65536]
    page = max(_CODE_PAGES, key=lambda page: sum(word in start.decode(page, "replace") for word in words))
    if page != _CODE_PAGES[0]:
        return raw.decode(page, "replace")
    # Whatever is valid UTF-8 stays so, as in a file that was edited on two systems.
    return _WORD.sub(_western, raw.decode("utf-8", "surrogateescape"))


def _western(match: re.Match[str]) -> str:
    """A word as Windows-1252, if it then looks like a unit or a word of a Western language."""
    word = match[0].translate(_FROM_WESTERN)
    if word == match[0]:
        return word
    letters = "".join(character for character in word if character not in _SIGNS)
    accented = sum(not letter.isascii() for letter in letters)
    if not letters or (letters.isalpha() and 2 * accented <= len(letters) + 1):
        return word
    return re.sub(r"[^A-Za-z°]", UNDECODED, word)
