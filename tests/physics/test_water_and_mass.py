import math

import numpy as np
import pytest

from labkit import InputError
from labkit.core.toml import validate
from labkit.physics.mass import PendulumTest, mass_properties
from labkit.physics.water import STANDARD_SALINITY, water


# Fresh water from the iapws package 1.5 (IAPWS-95), and the sea's density from gsw 3.6 (TEOS-10)
@pytest.mark.parametrize(
    ("temperature", "density", "viscosity", "sea"),
    [
        (4, 999.9749, 1.567292e-3, 1027.7864),
        (15, 999.1026, 1.137568e-3, 1025.9760),
        (30, 995.6495, 0.797222e-3, 1021.7261),
    ],
)
def test_water_agrees_with_the_standards(temperature, density, viscosity, sea):
    fresh, salt = water(temperature), water(temperature, salinity=STANDARD_SALINITY)
    assert fresh.density.value == pytest.approx(density, abs=0.002)
    assert fresh.kinematic_viscosity.value == pytest.approx(viscosity / density, rel=2e-4)
    assert salt.density.value == pytest.approx(sea, abs=0.004)
    assert 1.03 < salt.kinematic_viscosity.value / fresh.kinematic_viscosity.value < 1.06


def test_the_thermometers_error_is_in_the_interval():
    step = water(15.5).dynamic_viscosity.value - water(15).dynamic_viscosity.value
    found = water(15, temperature_ci95=0.5).dynamic_viscosity
    assert found.budget["temperature"] == pytest.approx(-step, rel=0.02)


# Point masses: kg, x, and depth below the knife edge. The keel is 1 m below it.
CRADLE = np.array([[400, -0.5, 0.55], [400, 0.5, 0.55]])
SEGMENTS = {
    "aft": (1.5, np.array([[300, -0.6, 0.3], [300, 0.6, 0.7]])),
    "fore": (4.0, np.array([[600, -0.4, 0.6], [300, 0.8, 0.3]])),
}


def period(*bodies):
    mass, x, depth = np.vstack(bodies).T
    return 2 * math.pi * math.sqrt(mass @ (x**2 + depth**2) / (9.81 * mass @ depth))


def swung(rng=None, depth=0.0):
    """A test's record, with errors drawn from its stated uncertainties if `rng` is given."""
    weights = np.array([[15, -3, depth], [15, 3, depth]])

    def seen(value, half_width):
        return value + (rng.normal(0, half_width / 1.96) if rng else 0)

    def timed(*bodies):
        return {
            "periods": [seen(period(*bodies), 0.002) for _ in range(6)],
            "periods_with_weights": [seen(period(*bodies, weights), 0.002) for _ in range(6)],
        }

    parts = [
        {"name": name, "mass": seen(points[:, 0].sum(), 0.2), "centre": seen(centre, 0.002)}
        | {"keel_depth": seen(1.0, 0.002), **timed(CRADLE, points)}
        for name, (centre, points) in SEGMENTS.items()
    ]
    return {
        "weights": {"mass": seen(15, 0.01), "arm": seen(3, 0.002), "depth": seen(depth, 0.002)},
        "cradle": {"mass": 800, **timed(CRADLE)},
        "parts": parts,
        "uncertainty": {"mass": 0.2, "weight": 0.01, "length": 0.002},
    }


def truth(*extra):
    placed = [points + [0, centre, 0] for centre, points in SEGMENTS.values()]  # noqa: RUF005
    mass, x, depth = np.vstack([*placed, *extra]).T
    centre, below = np.average(x, weights=mass), np.average(depth, weights=mass)
    return centre, 1 - below, mass @ ((x - centre) ** 2 + (depth - below) ** 2)


def analysed(record):
    return mass_properties(validate(PendulumTest, record, "the test"))


@pytest.mark.parametrize("depth", [0.0, 0.25])
def test_point_masses_are_recovered_and_summed(depth):
    record = swung(depth=depth)
    record["parts"].append({"name": "ballast", "mass": 100, "centre": 3.0, "height": 0.1})
    result = analysed(record)
    aft, total = result.parts[0], result.total
    assert (aft.height.value, aft.inertia.value) == pytest.approx((0.5, 600 * 0.4))
    found = (total.centre.value, total.height.value, total.inertia.value)
    assert found == pytest.approx(truth([100, 3.0, 0.9]))
    assert total.radius_of_gyration.value == pytest.approx(math.sqrt(found[2] / 1600))
    assert result.warnings == ()


def test_the_intervals_cover_the_truth():
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        total = analysed(swung(rng)).total
        found = (total.centre, total.height, total.inertia)
        covered.append([e.covers(value) for e, value in zip(found, truth(), strict=True)])
    assert np.all(np.mean(covered, axis=0) > 0.91)
    assert np.mean(covered) < 0.99


def test_swapped_periods_are_refused_and_one_timing_has_no_interval():
    record = swung()
    aft = record["parts"][0]
    aft["periods"] = aft["periods"][:1]
    result = analysed(record)
    assert (result.total.inertia.ci95, len(result.warnings)) == (None, 1)
    assert result.parts[1].inertia.ci95 > 0
    aft["periods"], aft["periods_with_weights"] = aft["periods_with_weights"], aft["periods"]
    with pytest.raises(InputError, match="swapped"):
        analysed(record)
