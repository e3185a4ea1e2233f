"""Acceptance limits, and the verdict of a result against them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, get_args

from ..inputs.coverage import COVERAGE_FACTOR as COVERAGE_FACTOR
from ..inputs.errors import InputError
from ..inputs.settings import Quantity, suggest
from ..inputs.units import ZERO_CELSIUS, parse_quantity, written_unit
from ..result import Estimate, Judgement, Result, Rule, Verdict

_WITHOUT_DRIVE = {"K/W": "K", "W/K": "1/K"}
"""A heater's drive may have any unit, so a limit on its gains may leave that unit out."""
_FORMS = "write [lower, upper], { min = ... } or { max = ... }"


@dataclass(frozen=True)
class Limit:
    """The range, ends included, in which a result conforms."""

    name: str
    unit: str
    lower: float = -math.inf
    upper: float = math.inf
    typed_unit: str | None = field(default=None, compare=False)

    def verdict(self, low: float, high: float) -> Verdict:
        """For a value known to lie between `low` and `high`."""
        if self.lower <= low and high <= self.upper:
            return "pass"
        return "fail" if high < self.lower or low > self.upper else "inconclusive"

    def probability(self, value: float, std: float) -> float:
        if std == 0:
            return float(self.lower <= value <= self.upper)
        spread = NormalDist(value, std)
        return spread.cdf(self.upper) - spread.cdf(self.lower)


@dataclass(frozen=True)
class Accept:
    """The `accept` table."""

    limits: tuple[Limit, ...] = ()
    rule: Rule = "guard-banded"

    @classmethod
    def parse(cls, table: object, results: Mapping[str, str]) -> "Accept":
        """Read limits on `results`, which gives the unit by name. An error starts with the key."""
        if not isinstance(table, Mapping):
            raise InputError("accept: expected a table, such as { result = [lower, upper] }")
        rule = table.get("rule", cls.rule)
        if rule not in get_args(Rule):
            raise InputError(f"accept.rule: unknown rule {rule!r}; {suggest(str(rule), get_args(Rule))}")
        limits = []
        for name, written in _flattened({k: v for k, v in table.items() if k != "rule"}, results):
            try:
                limits.append(_limit(name, written, results))
            except InputError as error:
                raise InputError(f"accept.{name}: {error}") from None
        return cls(tuple(limits), rule)

    @staticmethod
    def json_schema(results: Mapping[str, str]) -> dict[str, Any]:
        end = Quantity("").plain_schema()
        pair = {"type": "array", "items": end, "minItems": 2, "maxItems": 2}
        ends = {"type": "object", "properties": {"min": end, "max": end}}
        limits = {name: {"anyOf": [pair, ends], "x-unit": unit} for name, unit in results.items()}
        return {"type": "object", "properties": {"rule": {"enum": list(get_args(Rule))}, **limits}}

    def judge(self, result: Result) -> Result:
        """The result with its verdict. A fit that is not valid is inconclusive, whatever its numbers."""
        if not self.limits:
            return result
        judgements = [
            self._judge(limit, name, estimate if result.fit.valid else None)
            for limit in self.limits
            for name, estimate in result.find(limit.name).items()
        ]
        verdict = worst(j.verdict for j in judgements) if result.fit.valid else "inconclusive"
        risks = [1 - j.probability for j in judgements if j.probability is not None]
        # Results share their inputs, so the risks are summed, which holds for any correlation.
        known = result.fit.valid and len(risks) == len(judgements)
        probability = max(0.0, 1.0 - sum(risks)) if known else None
        update = {"verdict": verdict, "rule": self.rule, "probability": probability, "limits": judgements}
        return result.model_copy(update=update)

    def _judge(self, limit: Limit, name: str, estimate: Estimate | None) -> Judgement:
        verdict: Verdict = "inconclusive"
        probability = None
        if estimate is not None and estimate.value is not None and estimate.std is not None:
            band = guard_band(self.rule, estimate.std)
            verdict = limit.verdict(estimate.value - band, estimate.value + band)
            probability = limit.probability(estimate.value, estimate.std)
        return Judgement(
            name=name,
            unit=estimate.unit if estimate else limit.unit,
            lower=limit.lower,
            upper=limit.upper,
            verdict=verdict,
            probability=probability,
            typed_unit=limit.typed_unit,
        )


def guard_band(rule: Rule, std: float) -> float:
    return COVERAGE_FACTOR * std if rule == "guard-banded" else 0.0


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=["fail", "inconclusive", "pass"].index, default="pass")


def _flattened(table: Mapping[str, object], results: Mapping[str, str]) -> Iterator[tuple[str, object]]:
    """TOML reads the key `defects.depth` as a table within a table; this joins such names again."""
    for name, written in table.items():
        if not isinstance(written, Mapping) or not (
            any(r.startswith(f"{name}.") for r in results) or any(f"{name}.{k}" in results for k in written)
        ):
            yield name, written
            continue
        own = {k: v for k, v in written.items() if k in ("min", "max") and f"{name}.{k}" not in results}
        if own or not written:
            yield name, own
        yield from _flattened({f"{name}.{k}": v for k, v in written.items() if k not in own}, results)


def _end(written: object, unit: str) -> float:
    if unit == "degC":
        return round(parse_quantity(written, "K", absolute=True) - ZERO_CELSIUS, 9)
    if unit in _WITHOUT_DRIVE:
        with suppress(InputError):
            return parse_quantity(written, _WITHOUT_DRIVE[unit])
    return parse_quantity(written, unit)


def _limit(name: str, written: object, results: Mapping[str, str]) -> Limit:
    if name not in results:
        raise InputError(f"no such result; {suggest(name, results)}")
    if isinstance(written, list | tuple) and len(written) == 2:
        written = dict(zip(("min", "max"), written, strict=True))
    if not isinstance(written, Mapping) or not written or set(written) - {"min", "max"}:
        raise InputError(f"not a limit; {_FORMS}")
    ends = {end: _end(value, results[name]) for end, value in written.items()}
    typed = next(filter(None, map(written_unit, written.values())), None)
    typed = None if results[name] == "degC" else typed  # another scale has another zero
    limit = Limit(name, results[name], ends.get("min", -math.inf), ends.get("max", math.inf), typed)
    if limit.lower > limit.upper:
        raise InputError("the lower limit is above the upper; swap them")
    return limit
