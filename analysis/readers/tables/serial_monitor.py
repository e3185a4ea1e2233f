"""What a microcontroller prints: lines after the Arduino monitor's clock, and pairs like `temp:22.1`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from .grid import SPACES, Row, is_value

_CLOCK_HEADING = "received"
_CLOCK = r"\d\d:\d\d:\d\d[.:]\d{3} ?->"
_BEFORE_WORDS = re.compile(rf"\n{_CLOCK}(?! *(?:[-+.]?\d|nan))".encode())
_PAIR = r"""(?ix)
        [\s,;|>]*(?P<label>[^\W\d][^:=,;|\t]{0,40}?)\ *[:=]\s*
        (?P<value>[-+]?(?:\d+(?:[.,]\d+)?(?:e[-+]?\d+)?|nan|inf|ovf)
           (?:\ ?(?:[°*º]\ ?[CF]|%|deg\ ?[CF]|celsius|fahrenheit|kelvin|[CFKVWAs]|m[sVWA]|min))?)
        (?=[\s,;|]|$)(?!\ *[:=])"""
_LEADING = re.compile(r"\s*([\d:./T -]*\d)\s*(?:->|[\s,;|>])")


def without_clock(line: str) -> str:
    return re.sub(f"^{_CLOCK} ?", "", line)


def with_clock_column(block: bytes, delimiter: str) -> bytes:
    """Before headings and messages, the clock gives way to a heading. Among spaces, the arrow is a column."""
    block = _BEFORE_WORDS.sub(f"\n{_CLOCK_HEADING} ->".encode(), b"\n" + block)[1:]
    if delimiter == SPACES:
        return block
    return block.replace(b" ->", delimiter.encode()).replace(b"->", delimiter.encode())


def find_labels(sample: list[str], *, spaced: bool) -> list[str]:
    """The labels, where most lines are pairs. A table that spaces alone set apart keeps its columns."""
    found = [pairs for line in sample if (pairs := _pairs(line))]
    if 3 * len(found) <= 2 * len(sample) or (spaced and not re.search(r"[^\W\d][:=]\S", "\n".join(sample))):
        return []
    return [label for label, count in Counter(label for p in found for label in p).items() if count > 1]


def labelled_rows(blocks: Iterable[bytes], labels: list[str]) -> Iterator[Row]:
    """A row of headings on line 0, and the records. One ends where a label comes again."""
    record: dict[str, str] = {}
    start, notes = 0, list[Row]()

    def rows() -> Iterator[Row]:
        if record:
            yield Row(start, [record.get(label, "") for label in labels])
        yield from notes

    yield Row(0, labels)
    lines = (line for block in blocks for line in block.decode().split("\n")[:-1])
    for number, line in enumerate(lines, 1):
        pairs = _pairs(line)
        own = (pairs.keys() & labels) - {_CLOCK_HEADING}
        later = pairs.get(_CLOCK_HEADING, "")[:8] != record.get(_CLOCK_HEADING, "")[:8]
        if own and (later or not record or own & record.keys()):
            yield from rows()
            record, start, notes = pairs, number, []
        elif own:
            record = pairs | record
        elif line.strip():
            notes.append(Row(number, [f"# {without_clock(line)}"]))
    yield from rows()


def _pairs(line: str) -> dict[str, str]:
    """Empty unless the whole line is pairs, perhaps after a time."""
    pairs, position = {}, 0
    if (leading := _LEADING.match(line)) and is_value(leading[1]):
        pairs[_CLOCK_HEADING], position = leading[1], leading.end()
    count, pattern = len(pairs), re.compile(_PAIR)
    while (pair := pattern.match(line, position)) and pair["label"] not in pairs:
        pairs[pair["label"]], position = pair["value"], pair.end()
    return pairs if len(pairs) > count and not line[position:].strip(" \t,;|") else {}
