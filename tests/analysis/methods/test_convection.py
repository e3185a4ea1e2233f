import pytest

from thermorig.analysis.methods.convection import natural_convection


@pytest.mark.parametrize(
    ("surface", "length", "factor"),
    [("side", 0.2, 1.42), ("top", 0.1, 1.32), ("bottom", 0.1, 0.66), ("lying cylinder", 0.08, 1.25)],
)
def test_it_is_near_the_rules_of_thumb_for_laminar_air(surface, length, factor):
    assert natural_convection(surface, length, 325, 295) == pytest.approx(
        factor * (30 / length) ** 0.25, rel=0.08
    )


def test_a_cold_top_is_a_warm_bottom():
    assert natural_convection("top", 0.1, 290, 300) == natural_convection("bottom", 0.1, 300, 290)
