"""Free fields, the laboratory and the instruments' calibration dates, from the files to the reports."""

import csv
from datetime import date

import pytest
from quick_rig import campaign_text, rehearsal, write_campaign, write_rig

from support.reports import Page
from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.config.campaign import load_campaign, parse_campaign, self_contained
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.records.traceability import Certificate, overdue


def test_a_tables_fields_stay_as_typed_and_take_the_campaigns_where_they_have_none(tmp_path):
    rows = "ID;Lot;Operator;Notes;Comment\na;007;;chipped;damp\nb;1,10;night shift;;\n"
    (tmp_path / "lots.csv").write_text(rows)
    common = {"operator": "day shift", "notes": "rush", "received": date(2030, 1, 31), "customer": 17}
    rig, file = load_rig(write_rig(tmp_path)), write_campaign(tmp_path, {"specimens": "lots.csv"}, **common)
    common |= {"received": "2030-01-31", "customer": "17"}
    for campaign in load_campaign(file, rig), parse_campaign(self_contained(file), rig):
        assert [plan.inputs.specimen.free_fields() for plan in campaign.plans] == [
            common | {"lot": "007", "notes": "rush; chipped; damp"},
            common | {"lot": "1,10", "operator": "night shift"},
        ]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"calibrated": 2030}, "instruments.meter.calibrated: 2030 is not a date"),
        ({"calibration_due": "31/01/2030"}, "write it like 2030-01-31"),
        ({"calibrated": "2030-02-01", "calibration_due": "2030-01-31"}, "comes before calibrated"),
    ],
)
def test_a_bad_calibration_date_is_refused(tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        load_rig(write_rig(tmp_path, instruments={"meter": keys}))


def test_a_calibration_holds_on_the_day_that_it_is_due():
    due = {"meter": Certificate(calibration_due="2030-01-31"), "camera": Certificate(calibrated="2020-01-01")}
    assert [len(overdue(due, day)) for day in (date(2030, 1, 31), date(2030, 2, 1))] == [0, 1]


@pytest.mark.slow
async def test_the_reports_hold_what_a_signer_needs(tmp_path):
    laboratory = {
        "name": "Materials <lab>",
        "address": "1 Long Road",
        "place": "room 4",
        "signatory": "its head",
    }
    meter = {
        "calibrated": date(2019, 1, 5),
        "calibration_due": date(2020, 1, 5),
        "calibration_certificate": "C-9",
    }
    fields = {
        "customer": "the works",
        "received": "2020-02-02",
        "sampled": "at random",
        "description": "PVC pipe",
    }
    runs = [
        {"specimen": {"id": name}, "accept": {"k": {"min": f"{least} mW/m/K"}}}
        for name, least in (("a", 90), ("b", 95))
    ]
    async with rehearsal(tmp_path, reports=True, laboratory=laboratory, instruments={"meter": meter}) as rig:
        _, second = await rig.supervisor.submit(campaign_text(*runs, **fields))
        rig.supervisor.cancel(second.id)
        (found,) = (await rig.work()).results
    (night,) = rig.out.glob("campaigns/*")
    own, whole = Page(rig.out / found.run / "report.html"), Page(night / "report.html")
    late = "the calibration of meter is overdue: it was due on 2020-01-05"
    always = [
        *laboratory.values(),
        *fields.values(),
        late,
        "Issued",
        "A tube is heated",
        "Decision rule",
        "End of report",
    ]
    assert not [words for words in always for page in (own, whole) if words not in page.text]
    test = dict(own.rows["Specimen and test"])
    assert test["Specimen"] == "Outer diameter 20 mm; wall thickness 2 mm."
    assert test["Heating"].startswith("Setpoint 80 °C; within 0.5 K.") and test["Surroundings"].startswith(
        "Room 2"
    )
    assert ["2019-01-05 C-9", "2020-01-05 overdue"] in [row[3:] for row in own.rows["Instruments"]]
    assert whole.rows["Test and limits radial"][-2:] == [
        [
            f"Limits for {name}",
            f"Thermal conductivity at least {least} mW/(m·K). Decision rule: guard-banded.",
        ]
        for name, least in (("a", 90), ("b", 95))
    ]
    row = next(csv.DictReader((night / "summary.csv").read_text("utf-8-sig").splitlines()))
    assert row.items() >= (fields | {"digest": found.seal.digest, "seal": "intact"}).items()
