"""Fills the templates. Whatever goes into one comes out as plain, visible text."""

import re
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

import jinja2

from ....analysis.figures.labels import PLUS_MINUS, labels
from ....analysis.verdicts.control_chart import USUAL_BASELINE
from ....analysis.verdicts.limits import COVERAGE_FACTOR
from ...records.files import write_whole
from .. import numbers
from ..settings_text import as_typed
from ..text import printable
from . import charts
from .conditions import method_in_words
from .inputs import source_in_words


def write_page(path: Path, template: str, **contents: object) -> Path:
    page = _environment().get_template(template).render(written=datetime.now(UTC), **contents)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, page)
    return path


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        finalize=_visible,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    formats = (
        *(numbers.conformity, numbers.exact, numbers.expanded, numbers.interval, numbers.limits),
        *(numbers.number, numbers.percent, numbers.utc, numbers.with_margin, numbers.clock_time),
        *(as_typed, method_in_words, source_in_words),
    )
    environment.filters.update({function.__name__: function for function in formats})
    environment.filters["plain_ascii"] = _plain_ascii
    environment.globals.update(software=f"thermorig {version('thermorig')}", coverage_factor=COVERAGE_FACTOR)
    environment.filters["capital"] = lambda text: text[:1].upper() + text[1:]
    environment.globals.update(PLUS_MINUS=PLUS_MINUS, USUAL_BASELINE=USUAL_BASELINE, labels=labels)
    environment.globals.update(LEFT=charts.LEFT, RIGHT=charts.RIGHT)
    return environment


def _plain_ascii(text: str) -> str:
    """For the style sheet, where HTML's escapes mean nothing."""
    return re.sub(r"[^A-Za-z0-9_. -]", "?", text)[:80]


def _visible(value: object) -> object:
    if value is None:
        return ""
    return printable(value) if type(value) is str and not value.isprintable() else value
