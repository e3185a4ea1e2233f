from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ive, kve

from support.simulators import CULM, culm
from thermorig.simulators.plant import Drive

AIR, LENGTH = 295.15, 0.075
CHANNELS = ("resistor", "inner", "surface")


def transforms(s, specimen, truth):
    """Of each channel's response to one watt: the continuous problem, in Bessel functions."""
    outer = specimen.outer_diameter / 2
    inner, q = outer - specimen.wall_thickness, np.sqrt(s * truth.rho_cp / truth.k)

    def solutions(r):
        i, k = np.exp(q.real * (r - outer)), np.exp(q * (inner - r))
        values = np.array([ive(0, q * r) * i, kve(0, q * r) * k])
        return values, -truth.k * q * np.array([ive(1, q * r) * i, -kve(1, q * r) * k])

    (bore, bore_flux), (face, face_flux) = solutions(inner), solutions(outer)
    imbalance = face_flux - truth.h * face
    mix = np.array([imbalance[1], -imbalance[0]])
    flow = mix @ bore_flux * 2 * np.pi * inner * LENGTH
    resistor = mix @ bore + flow / truth.heater_coupling
    return np.array([resistor, mix @ bore, mix @ face]) / (s * (flow + s * truth.heater_capacity * resistor))


def talbot(transform, time, terms=20):
    """The inverse Laplace transform, on the fixed contour of Abate and Valkó."""
    r = 2 * terms / (5 * time)
    total = transform(complex(r)).real * np.exp(r * time) / 2
    for angle in np.arange(1, terms) * np.pi / terms:
        cot = 1 / np.tan(angle)
        s = r * angle * (cot + 1j)
        total += (np.exp(s * time) * transform(s) * (1 + 1j * (angle + (angle * cot - 1) * cot))).real
    return total * r / terms


def temperatures(plant):
    return np.array([plant.temperature(channel) for channel in CHANNELS])


@pytest.mark.parametrize(
    ("diameter", "wall"), [(0.0694, 0.00783), (0.014, 0.0015), (0.35, 0.04), (0.09, 0.04)]
)
@pytest.mark.parametrize(("k", "rho_cp"), [(0.146, 3.5e6), (0.73, 7e5), (0.029, 1.75e7)])
def test_it_matches_the_exact_solution(diameter, wall, k, rho_cp):
    specimen = SimpleNamespace(id="a", outer_diameter=diameter, wall_thickness=wall)
    setup = culm(specimen, k=k, rho_cp=rho_cp, h=10)
    plant = setup.build(Drive(AIR, power=1.0))
    times = np.geomspace(10, max(3600, 2 * wall**2 * rho_cp / k), 12)
    found, exact = [], []
    for time, dt in zip(times, np.diff(times, prepend=0), strict=True):
        plant.step(dt)
        found.append(temperatures(plant) - AIR)
        exact.append(talbot(lambda s: transforms(s, specimen, setup.conditions), time))
    errors = np.abs(np.subtract(found, exact)).max(axis=0) / np.max(exact, axis=0)
    assert errors.max() < 1e-3


def test_it_follows_the_air():
    plant = culm().build(Drive(AIR))
    plant.drive.ambient += 5
    plant.step(60)
    resistor, inner, surface = temperatures(plant) - AIR
    assert 0 <= resistor < inner < surface < 1
    plant.step(1e6)
    assert temperatures(plant) == pytest.approx([AIR + 5] * 3)
    assert plant.temperature("ambient") is None


def test_ten_watts_suit_the_default_culm():
    plant, reached = culm().build(Drive(AIR)), None
    for second in range(3600):
        shortfall = 363.15 - plant.temperature("resistor")
        plant.drive.power = np.clip(4 + 25 * shortfall, 0, 10)
        plant.step(1)
        reached = reached or (second if shortfall < 0.5 else None)
    assert 5 * 60 < reached < 8 * 60
    assert 4 < plant.drive.power < 7
    assert 55 < plant.temperature("inner") - 273.15 < 65


@pytest.mark.parametrize("region", [np.s_[90:150, 110:210], np.s_[40:200, 140:180]])
def test_only_the_region_shows_the_surfaces_own_temperature(region):
    plant = culm(CULM).build(Drive(AIR, power=5.0))
    plant.step(3600)
    scene, surface = plant.scene((240, 320), region), plant.temperature("surface")
    assert scene[region] == pytest.approx(surface, abs=1e-4)
    assert scene[0, 0] == pytest.approx(AIR)
    assert np.count_nonzero((scene > AIR + 1) & (scene < surface - 1)) > scene[region].size
