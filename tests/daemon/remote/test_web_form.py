"""From a saved procedure and a form to a campaign."""

import base64
import io
import random

import openpyxl
import pytest
from quick_rig import campaign_text, write_rig

from support.browser import MARKUP
from support.site import served
from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.commands.init import write_templates
from thermorig.daemon.config.campaign import load_campaign, parse_campaign
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.remote.web.procedures import FieldErrors, list_procedures, load_procedure

WALL = {"specimen": {"wall_thickness": {"value": "2 mm", "std": "0.1 mm"}}}
FILLED = {"id": "a", "outer_diameter": "21", "wall_thickness": "2.5"}


@pytest.fixture
def folder(tmp_path):
    write_rig(tmp_path)
    (tmp_path / "tubes.toml").write_text(campaign_text(WALL))
    return tmp_path


def specimens(folder, text):
    return [plan.inputs.specimen for plan in parse_campaign(text, load_rig(folder / "rig.toml")).plans]


def refused(folder, typed, sheet=None):
    with pytest.raises(FieldErrors) as refusal:
        load_procedure(folder, "tubes.toml").campaign(typed, sheet)
    return refusal.value.errors


@pytest.mark.parametrize("method", ["radial", "partition", "emissivity", "defect", "interface", "heater"])
def test_each_templates_form_left_as_it_is_gives_the_templates_specimen(method, tmp_path):
    rig_file, campaign_file = write_templates(method, tmp_path)
    rig = load_rig(rig_file)
    [listed] = list_procedures(tmp_path / rig.file.procedures)
    [wanted] = load_campaign(campaign_file, rig).plans
    typed = {field.key: field.value for field in listed["fields"]}
    assert typed["id"] == ""
    text = load_procedure(tmp_path, listed["file"]).campaign(typed | {"id": wanted.specimen}, None)
    assert parse_campaign(text, rig).plans[0].resolved()["specimen"] == wanted.resolved()["specimen"]


@pytest.mark.parametrize("typed", ["1.5", "1,5", " 1.5 mm ", "0,15cm", "1500 µm", "15e-1"])
def test_a_bare_number_is_in_the_forms_unit_and_keeps_the_procedures_uncertainty(folder, typed):
    text = load_procedure(folder, "tubes.toml").campaign(
        FILLED | {"wall_thickness": typed, "length": "1.9"}, None
    )
    [specimen] = specimens(folder, text)
    assert (specimen.wall_thickness, specimen.wall_thickness.std) == pytest.approx((1.5e-3, 1e-4))
    assert specimen.length == pytest.approx(1.9e-3)


def test_every_error_comes_at_once_and_an_empty_field_never_takes_the_procedures_value(folder):
    assert refused(folder, {}) == dict.fromkeys(FILLED, "this is needed")
    errors = refused(folder, {"id": "x" * 201, "outer_diameter": "3 kg", "wall_thickness": "2,500"})
    assert errors.keys() == FILLED.keys() and "thousands" in errors["wall_thickness"]


def test_any_text_is_an_id_or_an_error_of_its_field(folder):
    rng, procedure = random.Random(1), load_procedure(folder, "tubes.toml")
    for _ in range(100):
        text = "".join(
            rng.choices(['"', "'", "\\", "\n[x]", "#", "é", "1", ",", "e9", "mm", "=", MARKUP[:9]], k=4)
        )
        try:
            campaign = procedure.campaign(
                FILLED | {"id": text, "length": text if rng.random() < 0.5 else ""}, None
            )
        except FieldErrors as refusal:
            assert refusal.errors.keys() == {"length"}
        else:
            assert specimens(folder, campaign)[0].id == text.strip()


def test_a_sheets_specimens_each_get_all_their_runs_and_the_form_fills_their_gaps(folder):
    (folder / "tubes.toml").write_text(campaign_text(WALL, WALL | {"heat": {"setpoint": "60 degC"}}))
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ["id", "Wall thickness (mm)"], ["007", 2.2], [MARKUP, None]:
        book.active.append(row)
    book.save(file)
    procedure = load_procedure(folder, "tubes.toml")
    rows = procedure.read_sheet("../day.XLSX", file.getvalue())["rows"]
    found = specimens(folder, procedure.campaign(FILLED | {"id": ""}, rows))
    assert [specimen.id for specimen in found] == ["007", "007", MARKUP, MARKUP]
    assert [s.wall_thickness for s in found] == pytest.approx([2.2e-3, 2.2e-3, 2.5e-3, 2.5e-3])
    assert {specimen.wall_thickness.std for specimen in found} == {1e-4}
    assert refused(folder, {"outer_diameter": "21"}, rows) == {
        "sheet": "line 3: wall_thickness: this is needed"
    }
    assert refused(folder, FILLED | {"outer_diameter": "-1"}, rows).keys() == {"outer_diameter"}


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("day.csv", b"id,wall_thickness\na,1.5\n", r"^day.csv: line 2: wall_thickness has no unit"),
        ("day.csv", b"name,size\na,1\n", r"^day.csv: no column is headed `id`"),
        ("day.xlsx", b"not a workbook", r"^day.xlsx: "),
        ("day.pdf", b"%PDF", "save it as .xlsx or .csv"),
    ],
)
def test_a_bad_sheet_is_refused_under_its_own_name(folder, name, content, complaint):
    with pytest.raises(InputError, match=complaint):
        load_procedure(folder, "tubes.toml").read_sheet(name, content)


async def test_only_the_folders_campaigns_are_offered_and_the_rigs_refusal_finds_its_field(folder):
    (folder / "broken.toml").write_text("runs = [")
    (folder / "two.toml").write_text(campaign_text({}, {"specimen": {"id": "another"}}))
    (folder / "inner").mkdir()
    (folder / "inner" / "other.toml").write_text(campaign_text())

    async def submit(campaign, submission):
        raise InputError("campaign: runs[1].specimen.length: the heater is longer")

    async with served(folder, folder) as site:
        listed = {entry["file"]: entry.get("problem", "") for entry in await site.json("api/procedures")}
        assert list(listed) == ["broken.toml", "tubes.toml", "two.toml"]
        assert listed["broken.toml"].startswith("broken.toml: ") and "differ" in listed["two.toml"]
        for name in "inner/other.toml", f"../{folder.name}/tubes.toml", str(folder / "tubes.toml"):
            answer = await site.json("api/specimens", {"procedure": name, "fields": FILLED})
            assert "there is no procedure" in answer["reason"]
        upload = {"name": "day.csv", "content": base64.b64encode(b"id\nb\n").decode()}
        sheet = (await site.json("api/sheet", {"procedure": "tubes.toml", **upload}))["rows"]
        form = {"id": "once", "procedure": "tubes.toml", "fields": FILLED, "sheet": sheet}
        assert [(await site.json("api/specimens", form))["duplicate"] for _ in "12"] == [False, True]
        [(_, campaign)] = site.controls.calls
        assert specimens(folder, campaign)[0].id == "b"
        site.controls.submit = submit
        answer = await site.json("api/specimens", form | {"id": "again"})
        assert answer["fields"] == {"length": "the heater is longer"}
    async with served(folder) as site:
        assert "add procedures" in (await site.json("api/procedures"))["reason"]
