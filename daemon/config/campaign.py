"""The campaign file: which runs to make, when, and what to do when one fails."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, PlainValidator, WithJsonSchema

from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.settings import Delay, Duration, Settings, suggest, validate
from ...analysis.method import FreeFields
from ...analysis.readers import parse_toml, read_toml
from .expansion import MAX_RUNS, SpecimenTable, expand, joined_notes, specimen_rows
from .plan import Plan, plan_run
from .rig import Rig


def _parse_moment(written: object) -> datetime | time:
    if isinstance(written, datetime | time):
        return written
    try:
        if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text := str(written)):
            return time.fromisoformat(text if text[2] == ":" else "0" + text)
        if ":" in text:
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    raise InputError(f'{written!s} is not a time; write "22:00" or "2030-01-31 22:00"')


Moment = Annotated[
    datetime | time,
    PlainValidator(_parse_moment, json_schema_input_type=str),
    WithJsonSchema({"type": "string"}),
]


class Changer(Settings):
    """A relay that brings the next specimen."""

    relay: str
    pulse: Duration = 1.0
    settle: Delay = 5.0


class Policy(Settings):
    """How a campaign goes from one run to the next."""

    name: str = Field(default="campaign", min_length=1, max_length=200)
    on_failure: Literal["skip", "retry", "stop"] = "skip"
    """After a run that did not complete, or whose fit is not valid."""
    retries: int = Field(default=1, ge=1, le=10)
    restart_interrupted: bool = False
    """Whether a run that a crash or a shutdown cut short may heat again."""
    change: Literal["confirm", "relay", "none"] | None = None
    """How the specimen is changed. The default is `confirm`, and `none` on a simulated rig."""
    changer: Changer | None = None


class CampaignFile(FreeFields, Policy):
    """Its free fields hold for each specimen that has none of its own. Notes are joined."""

    format: Literal[1] = 1
    start_at: Moment | None = None
    """Local time, unless it names a zone. A time of day is its next occurrence."""
    stop_by: Moment | None = None
    """No heat after this."""
    runs: list[dict[str, Any]] = Field(min_length=1, max_length=MAX_RUNS)


@dataclass(frozen=True)
class Campaign:
    policy: Policy
    start_at: datetime | None
    stop_by: datetime | None
    tables: list[dict[str, Any]]
    plans: list[Plan]


def load_campaign(path: Path, rig: Rig) -> Campaign:
    return _campaign(read_toml(path), rig, str(path), path.parent)


def parse_campaign(text: str, rig: Rig) -> Campaign:
    """A campaign from another machine, which therefore cannot name a file."""
    return _campaign(parse_toml(text, "campaign"), rig, "campaign", None)


def self_contained(path: Path) -> str:
    """The campaign's text, with each table of specimens written into it."""
    table = read_toml(path)
    validate(CampaignFile, table, path)
    for entry in table["runs"]:
        if isinstance(name := entry.get("specimens"), str):
            keys = {key: entry.pop(key) for key in SpecimenTable.model_fields if key in entry}
            rows = specimen_rows(path.parent / name, validate(SpecimenTable, keys, path, "runs"))
            entry["specimens"] = list(rows.values())
    return tomli_w.dumps(table)


def _campaign(table: dict[str, Any], rig: Rig, source: str, folder: Path | None) -> Campaign:
    if "instruments" in table:
        raise InputError(f"{source}: this is a rig file; name the campaign file")
    file = validate(CampaignFile, table, source)
    with located(source):
        _check_changer(file, rig)
        start_at, stop_by = _window(file, datetime.now(UTC))
    runs: list[tuple[str, dict[str, Any]]] = []
    for number, entry in enumerate(file.runs, 1):
        with located(source, f"runs[{number}]"):
            runs += [
                (f"runs[{number}]{suffix}", _with_fields(run, file)) for suffix, run in expand(entry, folder)
            ]
        if len(runs) > MAX_RUNS:
            raise InputError(f"{source}: more than {MAX_RUNS} runs; split the campaign")
    plans = [plan_run(run, rig, source, key) for key, run in runs]
    policy = Policy(**{key: getattr(file, key) for key in Policy.model_fields})
    return Campaign(policy, start_at, stop_by, [run for _, run in runs], plans)


def _with_fields(run: dict[str, Any], file: CampaignFile) -> dict[str, Any]:
    fields, own = file.free_fields(), run.get("specimen")
    if not fields or not isinstance(own, dict):
        return run
    notes = joined_notes(fields.get("notes"), own.get("notes"))
    return {**run, "specimen": fields | own | ({"notes": notes} if notes else {})}


def _check_changer(policy: Policy, rig: Rig) -> None:
    if (policy.change == "relay") != (policy.changer is not None):
        raise InputError('change: write change = "relay" and changer = { relay = "NAME" } together')
    if policy.changer and policy.changer.relay not in rig.bench.outputs:
        relay = policy.changer.relay
        raise InputError(
            f"changer.relay: the rig has no free relay {relay!r}; {suggest(relay, rig.bench.outputs)}"
        )


def _window(file: CampaignFile, now: datetime) -> tuple[datetime | None, datetime | None]:
    start_at = _next(file.start_at, now)
    earliest = max(start_at or now, now)
    stop_by = _next(file.stop_by, earliest)
    if stop_by and stop_by <= earliest:
        raise InputError("stop_by: it comes before the campaign can start; choose a later time")
    return start_at, stop_by


def _next(moment: datetime | time | None, after: datetime) -> datetime | None:
    if isinstance(moment, time):
        today = after.astimezone().date()
        days = (datetime.combine(today + timedelta(ahead), moment).astimezone(UTC) for ahead in (0, 1))
        return next(day for day in days if day > after)
    try:
        return moment and moment.astimezone(UTC)
    except (OverflowError, OSError, ValueError):
        raise InputError(f"{moment} is out of range; check the year") from None
