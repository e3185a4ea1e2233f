"""Bytes into text: byte-order marks, UTF-16, legacy code pages and line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from ..inputs.errors import InputError

UNDECODED = "\ufffd"
"""Stands for a byte of a code page that the file gives no means to tell."""
BLOCK = 2**18

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = (
    _WESTERN,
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
_AFTERNOONS = ("下午", "上午", "午後", "午前", "오후", "오전")
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")
_FROM_WESTERN = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, "replace") for byte in range(128, 256)}
_SIGNS = "°ºµ²³·×±–—‘’“”\xa0"
# These bytes are common letters in Central Europe too, where è is č and ø is ř.
_TWO_FACED = "(?i)[èêìïñòõøùûãæðþœ³]"
_VOWEL = "[aeiouyáéíóúýì]"
_WESTERN_SPELLING = rf"""(?ix)
        (?<=[a-z])(?<!{_VOWEL})[èøæò](?!{_VOWEL}) | ^[øæ](?!{_VOWEL})[a-z] | (?-i:^Ø$) | (?<=i)è(?=[a-z]e)
        | ê(?=(?:[lmnptv]|ch|tr)[eé]) | (?<=for)ê | ñ(?={_VOWEL}) | [ãõ](?=[eo]) | (?<=a)ï | œ(?=u)
        | (?<=m)³$"""
_BINARY = re.compile(rb"[\0-\x08]")


def decode(raw: bytes) -> str:
    """Text with plain line ends."""
    return with_plain_ends(to_utf8(raw)[0]).decode()


def to_utf8(raw: bytes, encoding: str | None = None, expected: Iterable[str] = ()) -> tuple[bytes, str]:
    """UTF-8, and the legacy code page, if one had to be guessed.

    A code page is known by the `expected` words that it yields.
    """
    marked, guessed = _marked(raw), ""
    try:
        text = _recoded(raw, marked or encoding or "utf-8", whole=not marked)
    except UnicodeError:
        if encoding and not marked:
            raise InputError(f"this is not {encoding} text; correct the key encoding") from None
        text, guessed = (b"\0.", "") if marked else _legacy(raw, expected)
    text = without(text, "\ufeff")
    # Loggers that lose power leave zeros at the end, and DOS programs a Ctrl-Z.
    text = text.rstrip(b"\0\x1a")
    if b"\0" in text or (guessed and len(_BINARY.findall(text[:1000])) > 10):
        raise InputError(_explain_binary(text))
    return text, guessed


def with_plain_ends(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    characters = np.frombuffer(text, np.uint8)
    if text.endswith(b"\r") or ((characters[:-1] == ord("\r")) & (characters[1:] != ord("\n"))).any():
        return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(b"\r", b"")  # several times as quick


def without(text: bytes, character: str) -> bytes:
    encoded = character.encode()
    return text.replace(encoded, b"") if encoded[0] in text else text  # one byte is found far sooner


def blocks(text: bytes) -> Iterator[bytes]:
    """Whole lines, a few thousand at a time."""
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end


def _recoded(raw: bytes, encoding: str, *, whole: bool = False, errors: str = "strict") -> bytes:
    """Unless it must be `whole`, the text may end within a character."""
    if encoding == "utf-8" and all(block.isascii() or block.decode() for block in blocks(raw)):
        return raw
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    return b"".join(
        decoder.decode(raw[start : start + BLOCK], whole and start + BLOCK >= len(raw)).encode()
        for start in range(0, len(raw), BLOCK)
    )


def _explain_binary(text: bytes) -> str:
    before = text.partition(b"\0")[0]
    if (lines := before.count(b"\n")) > 1 and not _BINARY.search(before):
        return f"line {lines + 1} has zero bytes, as a power cut leaves them; remove that line"
    return (
        "this is not a text file, nor any binary format that is read; export it as CSV from its own program"
    )


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if abs(even - odd) > min(len(raw), 400) / 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(raw: bytes, expected: Iterable[str]) -> tuple[bytes, str]:
    asked = [word for word in expected if not word.isascii()]
    starts = {page: raw[:65536].decode(page, "replace") for page in _CODE_PAGES}
    page = max(starts, key=lambda page: sum(w in starts[page] for w in (*asked, *_DEGREES, *_AFTERNOONS)))
    if page != _WESTERN:
        return _recoded(raw, page, errors="replace"), page
    sure = any(word in starts[page] for word in asked)
    converted = (
        b if b.isascii() else _WORD.sub(lambda word: _western(word[0], sure), b) for b in blocks(raw)
    )
    return b"".join(converted), page


@lru_cache(maxsize=1024)
def _western(raw: bytes, sure: bool) -> bytes:
    """A word as Windows-1252, if it then looks like a unit or a word of a Western language."""
    # Whatever is valid UTF-8 stays so, as in a file that was edited on two systems.
    mixed = raw.decode("utf-8", "surrogateescape")
    word = mixed.translate(_FROM_WESTERN)
    letters = "".join(character for character in word if character not in _SIGNS)
    accented = sum(not letter.isascii() for letter in letters)
    western = not letters or (letters.isalpha() and 2 * accented <= len(letters) + 1)
    if word == mixed or sure or (western and not re.search(_TWO_FACED, re.sub(_WESTERN_SPELLING, "", word))):
        return word.encode()
    return re.sub(r"[^A-Za-z°]", UNDECODED, word).encode()
