"""Repeatability and the comparison of groups, among the runs of one method."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from ....analysis.figures.labels import Label
from ....analysis.verdicts.repeatability import Repeatability, Spread, WelchTest, compare_means, repeatability
from .entries import Entry, grouped, header_of


@dataclass(frozen=True)
class Repeats:
    shown: Label
    series: list[tuple[list[Entry], Spread, Repeatability]]
    """Each is of one specimen, with equal settings."""
    pooled: Repeatability


@dataclass(frozen=True)
class Comparison:
    shown: Label
    groups: dict[str, Spread]
    """Of the specimens' means."""
    tested: list[str]
    """The groups that have enough specimens."""
    test: WelchTest | None
    overlap: bool
    """Some specimen is in more than one group."""


def study_repeats(entries: Sequence[Entry], results: dict[str, Label]) -> list[Repeats]:
    specimens = grouped((entry for entry in entries if entry.estimates), lambda entry: entry.item.specimen)
    repeated = [entry for runs in specimens.values() if len(runs) > 1 for entry in runs]
    alike = grouped(repeated, _conditions).values()
    studies = []
    for name, shown in results.items():
        spreads = [(runs, Spread.of(values)) for runs in alike if len(values := _values(runs, name)) > 1]
        if spreads:
            series = [(runs, spread, repeatability([spread])) for runs, spread in spreads]
            studies.append(Repeats(shown, series, repeatability([spread for _, spread in spreads])))
    return studies


def compare_groups(entries: Sequence[Entry], results: dict[str, Label]) -> list[Comparison]:
    members = grouped((entry for entry in entries if entry.group), lambda entry: str(entry.group))
    if len(members) < 2:
        return []
    specimens = {group: grouped(runs, lambda entry: entry.item.specimen) for group, runs in members.items()}
    overlap = sum(map(len, specimens.values())) > len(set().union(*specimens.values()))
    comparisons = []
    for name, shown in results.items():
        # Repeats tell about the rig and not about the material, so a specimen counts once.
        means = {
            group: [fmean(values) for runs in own.values() if (values := _values(runs, name))]
            for group, own in specimens.items()
        }
        groups = {group: Spread.of(values) for group, values in means.items() if values}
        tested = [group for group, spread in groups.items() if spread.count > 1]
        test = compare_means([groups[group] for group in tested]) if len(tested) > 1 else None
        comparisons.append(Comparison(shown, groups, tested, test, overlap))
    return comparisons


def _values(entries: Sequence[Entry], name: str) -> list[float]:
    estimates = (entry.estimates.get(name) for entry in entries)
    return [estimate.value for estimate in estimates if estimate and estimate.value is not None]


def _conditions(entry: Entry) -> str:
    """Equal for runs that measured the same thing in the same way. An unreadable run equals no other."""
    attempt = entry.attempts[-1]
    if (header := header_of(attempt.folder)) is None:
        return str(attempt.folder)
    rig = [header.rig_settings, header.calibrations, header.simulated]
    return json.dumps([entry.item.specimen, attempt.settings, rig], sort_keys=True)
