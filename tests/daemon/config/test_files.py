"""The rig file and the campaign file: what they mean, and what is said when they are wrong."""

import contextlib
import json
import re
import tomllib
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from quick_rig import RUN, campaign_text, merged, write_campaign, write_rig

from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.commands.cli import main
from thermorig.daemon.config.campaign import load_campaign, parse_campaign, self_contained
from thermorig.daemon.config.plan import plan_run
from thermorig.daemon.config.rig import load_rig, without_passwords


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return load_rig(write_rig(tmp_path_factory.mktemp("rig")))


@pytest.mark.parametrize(
    ("rig_changes", "run", "cause"),
    [
        (
            {},
            {"specimen": {"wall_thikness": "2 mm"}},
            "runs[1].specimen.wall_thikness: unknown key; did you mean",
        ),
        ({}, {"haet": {}}, "runs[1].haet: unknown key; did you mean 'heat'?"),
        ({}, {"specimen": {"wall_thickness": "2 kg"}}, "wall_thickness: the unit 'kg' does not convert to m"),
        ({}, {"specimen": {"wall_thickness": "11 mm"}}, "runs[1].specimen.wall_thickness"),
        ({}, {"heat": {"setpoint": 90}}, "runs[1].heat.setpoint: a temperature must name its unit"),
        ({}, {"heat": {"setpoint": "110 degC"}}, "runs[1].heat.setpoint: 110.0 °C is not below"),
        ({}, {"known": {"h": 10}, "accept": {"k": [0.1, 0.2]}}, "needs the uncertainty of known.h"),
        (
            {},
            {"simulate": {"faults": [{"kind": "silence", "instrument": "x"}]}},
            "runs[1].simulate.faults[1]",
        ),
        ({}, {"specimen": {"outer_diameter": 69.4}}, "69.4 is read as metres; name its unit"),
        ({}, {"heat": {"setpoint": "90 K"}}, "heat.setpoint: '90 K' is out of range"),
        ({"heater": None}, {}, "radial needs a heater; add [heater] to the rig file"),
        ({}, {"repeat": 1000, "sweep": {"known.h": [1, 2, 3]}}, "more than 2000 runs"),
        ({}, {"estimates": {"stop_when_settled": True}}, "no verdict without limits"),
        ({}, {"sampling": {"frame_rate": "5 Hz"}}, "the camera delivers 1 Hz"),
        ({"safety": {"max_power": None}}, {}, "rig.toml: safety.max_power: this key is missing"),
        ({"safety": {"max_power": "100 W"}}, {}, "beyond the supply; lower it to 60 W"),
        ({"heater": {"sensor": "resistr"}}, {}, "did you mean 'resistor'?"),
        ({"heater": {"source": "meter"}}, {}, "meter cannot heat"),
        ({"instruments": {"supply": {"driver": "qpx"}}}, {}, "instruments.supply.driver: unknown driver"),
        ({"instruments": {"meter": {"channel": "inner"}}}, {}, "'inner' is named twice"),
        ({"instruments": {"scanner": None}}, {}, "no channel 'inner'"),
        ({"instruments": {"camera": {"region": {"x": 30}}}}, {}, "instruments.camera.region"),
        ({"instruments": {"camera": {"regoin": {}}}}, {}, "did you mean 'region'?"),
        ({"name": "a/#"}, {}, "rig.toml: name"),
    ],
)
def test_bad_input_gets_one_line_and_nothing_starts(tmp_path, monkeypatch, capsys, rig_changes, run, cause):
    monkeypatch.chdir(tmp_path)
    write_rig(tmp_path, **rig_changes)
    write_campaign(tmp_path, run)
    assert main(["run", "campaign.toml", "--rig", "rig.toml", "--simulate"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "runs").exists()


def test_speed_needs_simulators(tmp_path, capsys):
    assert (
        main(["run", str(write_campaign(tmp_path)), "--rig", str(write_rig(tmp_path)), "--speed", "2"]) == 2
    )
    assert "--speed needs --simulate" in capsys.readouterr().err


def test_init_does_not_overwrite(tmp_path, capsys):
    assert [main(["init", "radial", str(tmp_path)]) for _ in range(2)] == [0, 2]
    assert "exists already" in capsys.readouterr().err


def test_a_table_a_sweep_and_repeats_multiply(tmp_path, rig):
    table = "ID;Group;Wall thickness (mm);known.h (W/m²K)\r\n007;raw;2,5;30\r\n=b;dry;1,75;\r\n"
    (tmp_path / "culms.csv").write_text(table, encoding="utf-8-sig")
    run = {"specimens": "culms.csv", "sweep": {"heat": {"setpoint": ["60 degC", "70 degC"]}}, "repeat": 2}
    path = write_campaign(tmp_path, run)
    campaign = load_campaign(path, rig)
    found = [
        (p.specimen, p.inputs.specimen.wall_thickness, p.inputs.known.h, p.protocol.steps.heat.setpoint)
        for p in campaign.plans
    ]
    expected = [
        (*row, kelvin) for row in (("007", 2.5e-3, 30), ("=b", 1.75e-3, 25)) for kelvin in (333.15, 343.15)
    ]
    assert found[::2] == found[1::2] == [pytest.approx(row) for row in expected]
    assert campaign.plans[0].inputs.known.h.std == 0.1, "a new value keeps the stated uncertainty"
    assert parse_campaign(self_contained(path), rig).tables == campaign.tables


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            "a,2 mm,fine\nb,3,too thick",
            "runs[1](culms.csv, line 3).specimen.wall_thickness: 3 is read as metres",
        ),
        ("a,2 mm,\na,3 mm,", "line 3: 'a' is on line 2 too"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, rig, rows, cause):
    (tmp_path / "culms.csv").write_text(f"id,wall_thickness,notes\n{rows}\n")
    with pytest.raises(InputError, match=re.escape(cause)):
        load_campaign(write_campaign(tmp_path, {"specimens": "culms.csv"}), rig)


def test_a_bad_command_line_is_one_line_and_one_json_document(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "campaign.toml", "--json"])
    out, errors = capsys.readouterr()
    assert "--rig" in json.loads(out)["error"] and len(errors.splitlines()) == 1


def test_a_run_overrides_the_rigs_known_and_never_stores_the_truth(rig):
    plain, own = (plan_run(merged(RUN, {"known": known}), rig, "", "") for known in ({}, {"inner_lag": 2}))
    assert (plain.inputs.known.inner_lag, own.inputs.known.inner_lag) == (0.5, 2)
    assert "simulate" not in plain.table and "simulate" not in plain.resolved()


def test_times_of_day_are_the_next_ones(rig):
    now = datetime.now(UTC).astimezone()
    start, stop = ((now + timedelta(hours=hours)).strftime("%H:%M") for hours in (-2, -4))
    campaign = parse_campaign(campaign_text(start_at=start, stop_by=stop), rig)
    hours = [(moment - now) / timedelta(hours=1) for moment in (campaign.start_at, campaign.stop_by)]
    assert hours == pytest.approx([22, 44], abs=1.1)  # summer time may begin or end
    with pytest.raises(InputError, match="stop_by: it comes before"):
        parse_campaign(campaign_text(stop_by="2001-01-01 06:00"), rig)


def test_a_cameras_password_is_kept_out():
    assert without_passwords("video at rtsp://lab:s3@cret@10.0.0.9/ir") == "video at rtsp://10.0.0.9/ir"


def _paths(table, prefix=()):
    for key, value in table.items():
        yield (*prefix, key)
        yield from _paths(value, (*prefix, key)) if isinstance(value, dict) else ()


def _nested(path, value):
    return {path[0]: _nested(path[1:], value)} if path else value


VALUES = st.recursive(
    st.booleans()
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats()
    | st.sampled_from(["", "0 s", "1e308 m", "x"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["value", "std", "k", "a.b"]), inner)
    ),
    max_leaves=4,
)
RUN_KEYS = [*_paths(RUN), *((key,) for key in ("sweep", "repeat", "specimens", "accept", "fit", "estimates"))]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(RUN_KEYS), VALUES)
def test_any_value_in_a_run_is_taken_or_refused_in_one_line(rig, path, value):
    try:
        assert parse_campaign(campaign_text(_nested(path, value)), rig).plans
    except InputError as error:
        assert str(error).startswith("campaign: ") and "\n" not in str(error)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(data=st.data())
def test_any_value_in_a_rig_is_taken_or_refused(rig, data):
    path = data.draw(st.sampled_from(list(_paths(tomllib.loads(rig.path.read_text(encoding="utf-8"))))))
    (folder := rig.path.parent / "changed").mkdir(exist_ok=True)
    with contextlib.suppress(InputError):
        assert load_rig(write_rig(folder, **_nested(path, data.draw(VALUES)))).bench.max_power > 0


def test_a_table_in_a_central_european_code_page(tmp_path, rig):
    (tmp_path / "culms.csv").write_text("id;wall_thickness (mm)\nvzorek-č1;2,5\n", encoding="cp1250")
    with pytest.raises(InputError, match='encoding = "cp1250"'):
        load_campaign(write_campaign(tmp_path, {"specimens": "culms.csv"}), rig)
    path = write_campaign(tmp_path, {"specimens": "culms.csv", "encoding": "cp1250"})
    for campaign in (load_campaign(path, rig), parse_campaign(self_contained(path), rig)):
        assert [plan.specimen for plan in campaign.plans] == ["vzorek-č1"]
