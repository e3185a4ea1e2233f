import numpy as np
import pytest

from thermorig.analysis.case import load_case
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.pipeline import analyze

TIME = np.arange(601.0)
HUMP = 20 + 40 * np.sin(np.pi * TIME / 900)


def result_of(folder, celsius, accept):
    np.savetxt(folder / "log.csv", np.c_[TIME, celsius], delimiter=",", header="time (s),T (°C)", comments="")
    data = 'file = "log.csv"\nchannels = { lid = 2 }'
    text = f'method = "profile"\nspecimen.id = "a"\n[data]\n{data}\n[accept]\n{accept}'
    (folder / "case.toml").write_text(text, "utf-8")
    return analyze(load_case(folder))


@pytest.mark.parametrize(
    ("accept", "verdict"),
    [
        ('"lid.peak" = { max = "62 degC" }', "pass"),
        ('lid.peak = { max = "335 K" }', "pass"),
        ('"lid.peak" = { max = "135 degF" }', "fail"),
        ('"lid.peak" = { max = "60.5 degC" }', "inconclusive"),
        ('"lid.rise" = ["39 degC", "41 K"]', "pass"),
        ('"other.peak" = { max = "62 degC" }', "inconclusive"),
    ],
)
def test_peak_final_and_rise_take_limits_on_any_scale(tmp_path, accept, verdict):
    result = result_of(tmp_path, HUMP, accept)
    values = {name: estimate.value for name, estimate in result.parameters.items()}
    assert values == pytest.approx({"lid.peak": 60, "lid.final": HUMP[-1], "lid.rise": 40})
    assert result.verdict == verdict


def test_a_limit_on_a_temperature_needs_its_unit(tmp_path):
    with pytest.raises(InputError, match="must name its unit"):
        result_of(tmp_path, HUMP, '"lid.peak" = { max = 70 }')


@pytest.mark.parametrize(
    "wild", [np.where(TIME == 200, 90, HUMP), np.where(abs(TIME - 450) < 99, np.nan, HUMP)]
)
def test_neither_a_lone_spike_nor_a_gap_gives_a_confident_verdict(tmp_path, wild):
    assert result_of(tmp_path, wild, '"lid.peak" = { max = "65 degC" }').verdict == "inconclusive"
