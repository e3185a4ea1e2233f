"""The runs of one method side by side, in a campaign's report or in a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass

from ....analysis.figures.labels import Label, label, labels
from .charts import Point, Strip, strip
from .conditions import unnumbered
from .entries import Entry, Standing, grouped, overall
from .studies import Comparison, Repeats, compare_groups, study_repeats

_MOST_COLUMNS = 3


@dataclass(frozen=True)
class Part:
    """The results of different methods are never pooled."""

    method: str
    specimens: list[tuple[Standing, list[Entry]]]
    shown: dict[str, Label]
    """For each parameter, those with limits first."""
    specifications: dict[str, list[str]]
    """The specimens that each one holds for."""
    strips: list[Strip]
    repeats: list[Repeats]
    comparisons: list[Comparison]

    @property
    def columns(self) -> dict[str, Label]:
        return dict(list(self.shown.items())[:_MOST_COLUMNS])


def parts_of(entries: Sequence[Entry]) -> list[Part]:
    return [_part(*runs) for runs in grouped(entries, lambda entry: entry.item.method).items()]


def shared_fields(entries: Sequence[Entry]) -> dict[str, str]:
    """The free fields that all the results have alike."""
    first, *others = [entry.fields for entry in entries if entry.result] or [{}]
    return {name: text for name, text in first.items() if all(other.get(name) == text for other in others)}


def _part(method: str, entries: list[Entry]) -> Part:
    specimens = grouped(entries, lambda entry: entry.item.specimen).values()
    results = [entry.result for entry in entries if entry.result and entry.estimates]
    parameters = {name: estimate for result in results for name, estimate in result.parameters.items()}
    limits = {unnumbered(limit.name): limit for result in results for limit in result.limits}
    every = labels(method, parameters) | {
        n: label(method, n, j.unit, j.typed_unit) for n, j in limits.items()
    }
    shown = {name: every[name] for name in sorted(parameters, key=lambda name: name not in limits)}
    in_order = [entry for runs in specimens for entry in runs]
    drawn = {name: _points(in_order, name) for name in limits or list(shown)[:_MOST_COLUMNS]}
    alike = grouped(entries, lambda entry: entry.specification)
    return Part(
        method,
        [(overall(runs), runs) for runs in specimens],
        shown,
        {text: list(dict.fromkeys(entry.item.specimen for entry in runs)) for text, runs in alike.items()},
        [strip(every[name], points) for name, points in drawn.items() if points],
        study_repeats(entries, shown),
        compare_groups(entries, shown),
    )


def _points(entries: list[Entry], wanted: str) -> list[Point]:
    alone = len({entry.item.specimen for entry in entries}) == 1 and len(entries) > 1
    return [
        Point(
            slot,
            f"no. {entry.item.position}" if alone else entry.item.specimen,
            estimate,
            entry.judgements.get(name),
        )
        for slot, entry in enumerate(entry for entry in entries if entry.estimates)
        for name, estimate in entry.estimates.items()
        if estimate.value is not None and unnumbered(name) == wanted
    ]
