import tracemalloc

import numpy as np
import pytest

from thermorig.analysis.imaging.lock_in import lock_in
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.measurements import Frames

K, RHO_CP, FLUX, FREQUENCY = 0.6, 1.5e6, 400.0, 0.05
OMEGA = 2 * np.pi * FREQUENCY


def closed_form(thickness):
    """The swing of the heated face of an insulated slab, under the flux FLUX sin ωt."""
    wavenumber = np.sqrt(1j * OMEGA * RHO_CP / K)
    return FLUX / (K * wavenumber * np.tanh(wavenumber * thickness))


def face(thickness, time, square=False):
    """The same slab from cold, mode by mode, under FLUX (1 + sin ωt) or a square wave up to 2 FLUX."""
    rates = np.maximum((np.arange(3000)[:, None] * np.pi / thickness) ** 2 * K / RHO_CP, 1e-9)
    weights = np.r_[1, np.full(2999, 2)] * FLUX / (RHO_CP * thickness)

    def step(since):
        return weights @ (-np.expm1(-rates * np.maximum(since, 0)) / rates)

    if square:
        return sum(
            2 * (-1) ** n * step(time - n / FREQUENCY / 2) for n in range(int(2 * FREQUENCY * time[-1]) + 1)
        )
    wave = rates * np.sin(OMEGA * time) - OMEGA * np.cos(OMEGA * time) + OMEGA * np.exp(-rates * time)
    return step(time) + weights @ (wave / (rates**2 + OMEGA**2))


def uneven_times(periods, count):
    return np.sort(np.random.default_rng(1).uniform(0, periods / FREQUENCY, count))


@pytest.mark.parametrize("thickness", [0.5e-3, 2e-3, 20e-3])
@pytest.mark.parametrize(("periods", "square"), [(2.2, False), (3.3, False), (8.5, False), (4.3, True)])
def test_a_slab_heated_from_cold_has_the_closed_forms_phase(thickness, periods, square):
    time = uneven_times(periods, 200)
    stack = np.tile(295 + face(thickness, time, square)[:, None, None], (1, 2, 2))
    found, true = lock_in(Frames.of(time, stack), FREQUENCY), closed_form(thickness)
    assert np.degrees(found.phase) == pytest.approx(np.degrees(np.angle(true)), abs=1)
    assert found.amplitude == pytest.approx(abs(true) * (4 / np.pi if square else 1), rel=0.03)


def test_the_phase_shows_a_flaw_that_uneven_heating_hides():
    time, flaw = uneven_times(6, 300), np.zeros((20, 30), bool)
    flaw[8:13, 10:16] = True
    rise = np.where(flaw, face(1.5e-3, time)[:, None, None], face(8e-3, time)[:, None, None])
    stack = 295 + rise * np.linspace(0.5, 1.5, 30) + np.random.default_rng(2).normal(0, 0.03, rise.shape)
    stack[5], stack[::3, 0, 0] = np.nan, np.nan
    found = lock_in(Frames.of(time, stack.astype(np.float32)), FREQUENCY)
    contrast = np.angle(closed_form(1.5e-3) / closed_form(8e-3))
    assert np.array_equal(np.abs(found.phase - np.median(found.phase)) > abs(contrast) / 2, flaw)
    assert found.amplitude[~flaw].min() < found.amplitude[flaw].mean() < found.amplitude[~flaw].max()


def test_frames_are_streamed():
    time = np.arange(2000.0) / 10
    frames = Frames(time, (60, 80), lambda index: np.full((60, 80), np.sin(OMEGA * time[index]), np.float32))
    tracemalloc.start()
    found = lock_in(frames, FREQUENCY)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 60 * 80 * 4 / 10
    assert found.amplitude == pytest.approx(1) and found.periods == 9


@pytest.mark.parametrize(
    ("time", "value", "words"),
    [
        (np.arange(30.0), 1, "under 2 periods"),
        (-np.arange(30.0)[::-1] - 1, 1, "under 2 periods"),
        (np.arange(30.0) * 10, 1, "too slowly"),
        (np.add.outer(np.arange(9) * 20, [0, 0.01, 0.02]).ravel(), 1, "cannot show"),
        (np.arange(90.0), np.nan, "too few frames have values"),
    ],
)
def test_frames_that_cannot_show_the_wave_are_refused(time, value, words):
    with pytest.raises(InputError, match=words):
        lock_in(Frames.of(time, np.full((len(time), 2, 2), value, np.float32)), FREQUENCY)
