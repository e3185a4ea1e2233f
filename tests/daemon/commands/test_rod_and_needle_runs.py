"""`rod` and `line-source` from their templates to their verdicts, over the wire."""

import json

import pytest

from support.daemon import thermorig


@pytest.mark.slow
@pytest.mark.parametrize(("method", "k"), [("rod", 170), ("line-source", 0.3)])
def test_the_demo_passes_and_its_stored_run_gives_the_same(tmp_path, method, k):
    status, out, errors = thermorig(tmp_path, "demo", method, "--json", "--mqtt-port", "0")
    assert status == 0, errors
    [result] = json.loads(out)["runs"]
    found = result["parameters"]["k"]
    assert (result["verdict"], abs(found["value"] - k) < 2 * found["std"]) == ("pass", True)
    again = json.loads(thermorig(tmp_path, "analyze", f"runs/{result['run']}", "--json")[1])
    assert again["parameters"] == result["parameters"]
