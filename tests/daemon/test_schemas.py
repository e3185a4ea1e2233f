"""The published JSON Schemas are current, accept the project's own files, and catch slips."""

import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from support import CASES, ROOT
from support.remote import template
from thermorig.daemon.commands import cli

SCHEMAS = ROOT / "docs" / "schemas"


def validator(name):
    return Draft202012Validator(json.loads((SCHEMAS / f"{name}.json").read_text(encoding="utf-8")))


def test_the_published_copies_are_current(tmp_path):
    def contents(folder):
        return {file.name: json.loads(file.read_text(encoding="utf-8")) for file in folder.iterdir()}

    assert cli.main(["schema", "--out", str(tmp_path)]) == 0
    current = contents(tmp_path) == contents(SCHEMAS)
    assert current, "run: thermorig schema --out docs/schemas"


@pytest.mark.parametrize(
    "file",
    sorted([*(ROOT / "protocols" / "templates").glob("*/*.toml"), *CASES.glob("*/case.toml")]),
    ids=lambda file: f"{file.parent.name}/{file.name}",
)
def test_the_templates_and_the_cases_are_valid(file):
    validator(file.stem).validate(tomllib.loads(file.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("rig", "thermocouple =", "thermocuple ="),
        ("rig", '"qpx1200"', '"qpx1201"'),
        ("rig", "inner_lag", "inner_leg"),
        ("rig", 'max_temperature = "110 degC"', "max_temperature = 110"),
        ("campaign", "outer_diameter", "diameter"),
        ("campaign", "setpoint", "set_point"),
        ("campaign", "rho_cp =", "rhocp ="),
        ("campaign", 'method = "radial"', ""),
    ],
)
def test_a_slip_is_invalid(name, right, wrong):
    assert not validator(name).is_valid(tomllib.loads(template(f"{name}.toml").replace(right, wrong)))


def test_one_schema_is_printed_and_an_unknown_name_refused(capsys):
    assert cli.main(["schema", "state"]) == 0
    schema = json.loads(capsys.readouterr().out)
    Draft202012Validator.check_schema(schema)
    assert {"state", "rig", "time", "run", "sequence"} <= set(schema["required"])
    assert cli.main(["schema", "stat"]) == 2
    assert "did you mean 'state'" in capsys.readouterr().err
