import numpy as np
import pytest
import scipy

from labkit.core.errors import InputError
from labkit.physics import slamming


def test_peak_pressure_coefficient_at_20_degrees():
    assert slamming.wedge_peak_pressure(2.0, 20) / (500 * 4) == pytest.approx(18.63, abs=0.005)


def test_a_point_meets_the_peak_as_the_spray_root_passes():
    immersion = np.linspace(-0.01, 0.1, 20001)
    pressure = slamming.wedge_pressure(immersion, 2.0, 20, 0.1)
    assert pressure.max() == pytest.approx(slamming.wedge_peak_pressure(2.0, 20), rel=0.01)
    at_peak = slamming.wedge_half_width(immersion[pressure.argmax()], 20)
    assert at_peak == pytest.approx(0.1, rel=0.01)
    assert not pressure[immersion <= 0].any()


def test_pressure_integrates_to_the_force_on_a_flat_wedge():
    width = float(slamming.wedge_half_width(0.01, 1))
    offsets = width * np.concatenate([1 - np.geomspace(1, 1e-7, 300), np.linspace(1, 1.001, 100)])
    pressure = [float(slamming.wedge_pressure(0.01, 1.0, 1, x)) for x in offsets]
    force = 2 * np.trapezoid(pressure, offsets)
    assert force == pytest.approx(slamming.wedge_force(0.01, 1.0, 1), rel=0.03)


def test_panel_pressure_is_the_mean_of_the_flat_plate():
    spreading = np.pi / 2 / np.tan(np.radians(20))
    mean = scipy.integrate.quad(lambda x: 1000 * spreading / np.sqrt(1 - x * x), 0.5, 1)[0] / 0.5
    assert slamming.wedge_panel_pressure(1.0, 20, 0.5, 1.0) == pytest.approx(mean)
    assert mean / 500 == pytest.approx(18.08, abs=0.005)


def test_nothing_slams_in_air_or_on_the_way_out():
    for force in (slamming.wedge_force, slamming.cone_force):
        assert not force([-0.1, 0.1], [1.0, -1.0], 30).any()


def test_a_flat_cone_is_wagners_disc():
    k, wetting = slamming.cone_coefficients(0.5)
    assert wetting == pytest.approx(4 / np.pi, rel=0.005)
    assert k == pytest.approx(4 / 3 * (4 / np.pi) ** 3, rel=0.04)


def test_cone_coefficients_are_smooth_through_45_degrees():
    below, at, above = (np.array(slamming.cone_coefficients(angle)) for angle in (44.5, 45, 45.5))
    assert at == pytest.approx((below + above) / 2, rel=1e-4)
    assert at[1] == 9 / 8


def test_a_flat_bottom_is_refused():
    with pytest.raises(InputError, match="deadrise"):
        slamming.wedge_force(0.1, 1.0, 0)
