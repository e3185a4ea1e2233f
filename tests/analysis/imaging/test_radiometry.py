import numpy as np
import pytest
from scipy import constants, integrate

from thermorig.analysis.imaging.radiometry import (
    Calibration,
    Region,
    air_transmission,
    band_radiance,
    band_temperature,
)
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.settings import validate

LONG_WAVE = (8e-6, 14e-6)
PLANCK = {"r1": 21106.77, "r2": 0.012545258, "b": 1501, "f": 1, "o": -7340}
QUARTIC = {"polynomial": [10, 0.5, 0, 0, -2e-9], "range": ["18 degC", "100 degC"]}


def calibration(**table):
    return validate(Calibration, table, "rig.toml", "calibration")


def planck_law(wavelength, kelvin):
    h, c, k = constants.h, constants.c, constants.k
    return 2 * np.pi * h * c**2 / wavelength**5 / np.expm1(h * c / (wavelength * k * kelvin))


@pytest.mark.parametrize("band", [LONG_WAVE, (3e-6, 5e-6), (1e-6, 100e-6)])
@pytest.mark.parametrize("kelvin", [250.0, 300.0, 1200.0])
def test_band_radiance_is_the_integral_of_plancks_law(band, kelvin):
    exact = integrate.quad(planck_law, *band, args=(kelvin,), epsabs=0)[0]
    assert band_radiance(kelvin, band) == pytest.approx(exact, rel=1e-7)
    assert band_temperature(exact, band) == pytest.approx(kelvin, abs=1e-4)


def test_without_a_band_radiance_is_stefans_law():
    assert band_radiance(300.0) == pytest.approx(459.3003, rel=1e-6)
    assert band_temperature([459.3003, -1.0]) == pytest.approx([300, np.nan], nan_ok=True)


def test_emissivity_and_reflection_are_corrected():
    camera = calibration(scale="10 mK", emissivity=0.8, reflected="30 degC")
    shown = (0.8 * 400.0**4 + 0.2 * 303.15**4) ** 0.25
    assert camera.to_kelvin(np.array([round(shown * 100)], np.uint16)) == pytest.approx(400, abs=0.01)


def test_planck_constants_follow_flirs_formula():
    def signal(kelvin):
        return 21106.77 / (0.012545258 * (np.exp(1501 / kelvin) - 1)) + 7340

    raw = 0.9 * 0.95 * signal(330) + 0.1 * 0.95 * signal(293.15) + 0.05 * signal(283.15)
    camera = calibration(planck=PLANCK, emissivity=0.9, transmission=0.95, air="10 degC")
    assert camera.to_kelvin(np.array([raw])) == pytest.approx(330, abs=1e-3)


def test_air_absorbs_more_when_it_is_deep_or_damp():
    assert air_transmission(0, 293.15, 0.5) == pytest.approx(1)
    assert 0.8 < air_transmission(50, 293.15, 0.9) < air_transmission(50, 293.15, 0.2) < 1


@pytest.mark.parametrize(
    ("table", "bits"),
    [
        (QUARTIC, 8),
        ({"polynomial": [120, -0.45], "range": ["18 degC", "100 degC"]}, 8),
        ({"scale": "0.01 K", "emissivity": 0.9, "band": ["8 um", "14 um"]}, 16),
        ({"planck": PLANCK, "emissivity": 0.95}, 16),
    ],
)
def test_levels_and_temperatures_are_inverse(table, bits):
    camera, kelvin = calibration(**table), np.linspace(295, 370, 7)
    assert camera.to_kelvin(camera.to_levels(kelvin, bits)) == pytest.approx(kelvin, abs=1e-3)


def test_nothing_is_extrapolated():
    # The quartic comes back into its range at level 600, which was never calibrated.
    kelvin = calibration(**QUARTIC).to_kelvin(np.array([5, 100, 250, 600], np.uint16))
    assert kelvin == pytest.approx([np.nan, 332.95, np.nan, np.nan], nan_ok=True)


def test_a_saturated_pixel_has_no_temperature():
    assert np.isnan(calibration(scale="0.01 K").to_kelvin(np.array([0, 65535], np.uint16))).all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "exactly one of"),
        ({"scale": "0.01 K", "planck": PLANCK}, "exactly one of"),
        ({"polynomial": [0, 1]}, "needs its range"),
        ({**QUARTIC, "polynomial": [500, 1]}, "no level"),
        ({**QUARTIC, "range": ["100 degC", "18 degC"]}, "range: the first value"),
        ({"scale": "0.01 K", "band": ["8 mm", "14 mm"]}, "band: a band lies"),
        ({"scale": "0.01 K", "band": [8, 14]}, "8 is read as metres"),
    ],
)
def test_bad_calibrations_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        calibration(**table)


def test_a_region_must_fit_the_frame():
    region = Region(x=2, y=1, width=4, height=3)
    assert region.slices((4, 6)) == (slice(1, 4), slice(2, 6))
    with pytest.raises(InputError, match="6 × 4 pixels, but the frame has 5 × 4"):
        region.slices((4, 5))
