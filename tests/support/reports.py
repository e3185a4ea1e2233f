"""Runs and campaigns written straight to disk, and reports read back as a browser would parse them."""

from contextlib import closing
from datetime import UTC, datetime
from html.parser import HTMLParser

import numpy as np

from thermorig.analysis.result import Result
from thermorig.analysis.verdicts.limits import Accept
from thermorig.daemon.records.database import Database, create_run
from thermorig.daemon.records.format import Ending, Header, RunEvent
from thermorig.daemon.records.manifest import MANIFEST, Manifest
from thermorig.daemon.records.result_file import load_result, save_result
from thermorig.daemon.records.seal import seal_run
from thermorig.drivers.samples import Frame, Reading

MOMENT = datetime(2026, 3, 2, 22, 0, tzinfo=UTC)
AWKWARD = ["<b>=1+1/../ü#", "=$a_1$ \"';</style>", "@bell\a\0\n\ufffe", "-" + "W" * 199]


def result(specimen="tube", k=0.15, std=0.002, group=None, valid=True, **fields):
    """Judged against 0.12 to 0.18 W/m/K."""
    found = Result.model_validate(
        {
            "method": "radial",
            "specimen": specimen,
            "group": group,
            "parameters": {"k": {"value": k, "std": std, "unit": "W/m/K"}},
            "fit": {"valid": valid, "reason": None if valid else "the model does not fit"},
            **fields,
        }
    )
    return Accept.parse({"k": [0.12, 0.18]}, {"k": "W/m/K"}).judge(found)


def store(
    folder, found, *, ticks=0, frames=0, ended=True, events=(), calibration=None, sealed=False, **settings
):
    """The run of the result `found`. Unless it has `ended`, it has neither an ending nor the result."""
    table = {"method": found.method, "specimen": {"id": found.specimen, "group": found.group}, **settings}
    bench = {"source": "supply", "sensor": "inner", "max_temperature": 400, "max_power": 10}
    header = Header(
        run=folder.name,
        started=found.started or MOMENT,
        software="thermorig 0.9",
        rig="bench",
        campaign="night",
        simulated=found.simulated,
        settings=table,
        resolved=table,
        rig_settings={"name": "bench", "instruments": {"camera": {"driver": "video", "size": [8, 6]}}},
        bench={"channels": {"inner": "K", "surface": "level", "heater.power": "W"}, **bench},
        view={"region": {"x": 2, "y": 3, "width": 4, "height": 3}},
        instruments={"camera": {"driver": "video", "address": "0", "identity": "CAM<1>", "simulated": False}},
        calibrations=[calibration] if calibration else [],
        sealed=sealed,
    )
    create_run(folder, header)
    with closing(Database(folder, sync=False)) as database:
        database.add_readings(("inner", Reading(float(time), 300.0 + time)) for time in range(ticks))
        for time in range(frames):
            database.add_frame(Frame(float(time), np.arange(48, dtype=np.uint16).reshape(6, 8) + time % 1000))
        for time, *event in events:
            database.add_event(RunEvent(time, MOMENT.isoformat(), *event))
        if ended:
            database.end(Ending(outcome=found.outcome, cause=found.cause))
            save_result(folder, found.model_copy(update={"run": folder.name}))
        database.commit()
    if sealed and ended:
        seal_run(folder, load_result(folder))
    return folder


def item(*attempts, status="done", specimen=None, note=None, **settings):
    return {"attempts": attempts, "status": status, "specimen": specimen, "note": note, "settings": settings}


def campaign(out, *items, name="night"):
    """Each item is a result, or else comes from `item`. Returns the campaign's folder."""
    entries = []
    for position, given in enumerate(items, 1):
        given = given if isinstance(given, dict) else item(given)
        attempts = given["attempts"]
        runs = [
            store(out / f"run {position}#{n}", found, **given["settings"]).name
            for n, found in enumerate(attempts, 1)
        ]
        about = attempts[0] if attempts else result(given["specimen"])
        entries.append(
            {**given, "position": position, "method": about.method, "specimen": about.specimen, "runs": runs}
        )
    folder = out / "campaigns" / "night"
    folder.mkdir(parents=True)
    manifest = Manifest(name=name, rig="bench", updated=MOMENT, items=entries)
    (folder / MANIFEST).write_text(manifest.model_dump_json(), encoding="utf-8")
    return folder


class Page(HTMLParser):
    """`text` is all that is shown, and `rows` are the cells of the tables, by the heading above them."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.rows, self._pieces, self._starts = [], {}, [], {}
        self.feed(path.read_text(encoding="utf-8"))
        self.text = self._since(0)

    def values(self, *attributes):
        return [value for _, own in self.tags for name, value in own.items() if name in attributes]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._pieces.append(" ")
        self._starts[tag] = len(self._pieces)
        if tag == "tr":
            self._table.append([])

    def handle_data(self, data):
        if self.cdata_elem is None:
            self._pieces.append(data)

    def handle_endtag(self, tag):
        if tag == "h2":
            self._table = self.rows.setdefault(self._since(self._starts[tag]), [])
        elif tag in ("td", "th"):
            self._table[-1].append(self._since(self._starts[tag]))

    def _since(self, start):
        return " ".join("".join(self._pieces[start:]).split())
