import dataclasses

import numpy as np
import pytest
import scipy

from labkit.core.errors import InputError
from labkit.core.estimate import Estimate
from labkit.physics.beam import Section, beam_modes
from labkit.physics.girder import Segment
from labkit.physics.hull_modes import predicted_modes

# Storhaug (2007), 2.2.2: L = 300 m, I = 700 m⁴, a shear area of 2 m² and Poisson's ratio 0.3
STIFF = Section(0, 300, 5e5, 2.1e11 * 700)
SHEARING = dataclasses.replace(STIFF, shear_stiffness=2.1e11 / 2.6 * 2)
ROOTS = np.array([4.730041, 7.853205, 10.995608])


def test_the_free_free_beams_closed_form():
    modes = beam_modes([STIFF])
    exact = ROOTS**2 * np.sqrt(STIFF.bending_stiffness / STIFF.mass) / 300**2 / (2 * np.pi)
    assert modes.frequencies[:5] == pytest.approx([0, 0, *exact], rel=1e-6)
    k, x = ROOTS[0] / 300, modes.joints - 150
    cos, cosh = np.cos(k * x) / np.cos(150 * k), np.cosh(k * x) / np.cosh(150 * k)
    unit = (5e5 * 300) ** -0.5
    assert modes.deflection(modes.joints)[2] / unit == pytest.approx(cos + cosh, abs=1e-5)
    hogging = STIFF.bending_stiffness * k**2 * (cos - cosh) * unit
    assert modes.moments[2] == pytest.approx(hogging, rel=1e-3)


def test_shear_deformation_gives_storhaugs_check_figures():
    stiff, shearing = beam_modes([STIFF]), beam_modes([SHEARING])
    assert (shearing.frequencies[2:4] / stiff.frequencies[2:4]) == pytest.approx(
        [0.94, 0.83], abs=0.005
    )
    moments = [abs(modes.moments[2]).max() / modes.ends[2].max() for modes in (shearing, stiff)]
    assert moments[0] / moments[1] == pytest.approx(0.92, abs=0.005)


def test_shear_deformation_solves_the_characteristic_equation():
    b = SHEARING.bending_stiffness / SHEARING.shear_stiffness

    def equation(a1):  # Storhaug's Eq. 2.28 to 2.30
        a2 = a1 / np.sqrt(1 + b * a1**2)
        return a1 * np.tan(150 * a1) + a2 * np.tanh(150 * a2)

    a1 = scipy.optimize.brentq(equation, 3.2 / 300, 6.2 / 300)
    omega = np.sqrt(STIFF.bending_stiffness / STIFF.mass * a1**4 / (1 + b * a1**2))
    assert 2 * np.pi * beam_modes([SHEARING]).frequencies[2] == pytest.approx(omega, rel=1e-4)


def test_added_mass_lowers_and_buoyancy_raises_the_frequency():
    wet = dataclasses.replace(STIFF, added_mass=0.828 * 5e5)  # Liu (2015): 1.5266 to 1.1291 Hz
    mode = predicted_modes([wet]).modes[0]
    assert mode.wet_frequency / mode.dry_frequency == pytest.approx(1.1291 / 1.5266, rel=1e-3)
    assert np.array(mode.nodes) / 300 == pytest.approx([0.2242, 0.7758], abs=2e-4)
    afloat = predicted_modes([dataclasses.replace(wet, buoyancy=5e5)])
    heave = np.sqrt(1 / 1.828) / (2 * np.pi)
    assert afloat.rigid_frequencies == pytest.approx([heave, heave], rel=1e-4)
    assert afloat.modes[0].wet_frequency == pytest.approx(np.hypot(mode.wet_frequency, heave))


def test_a_beam_with_one_soft_section_is_two_segments_on_a_spring():
    rigid = {"mass": 100.0, "bending_stiffness": 1e9}
    sections = [
        Section(0, 2.995, **rigid),
        Section(2.995, 3.005, 100, 1e3),
        Section(3.005, 8, **rigid),
    ]
    segments = [Segment(0, 3, 300, 1.5, 225), Segment(3, 8, 500, 5.5, 12500 / 12)]
    beam, hinged = (predicted_modes(hull, 1e5).modes[0] for hull in (sections, segments))
    assert beam.wet_frequency == pytest.approx(hinged.wet_frequency, rel=2e-3)


def test_a_measured_mode_is_set_beside_its_prediction():
    result = predicted_modes([STIFF])
    measured = Estimate(1.05 * result.modes[0].wet_frequency, 0.001, "Hz")
    both = result.beside(result.nearest(measured.value), measured, {0: -2, 150: 1.216, 300: -2})
    assert both.modes[0].mac == pytest.approx(1, abs=1e-5)
    assert both.modes[0].measured_shape[0] == pytest.approx((0, 1), abs=1e-3)
    assert "+5.0 %" in both.tables()[0].rows[0]
    assert result.nearest(0.01) is None
    with pytest.raises(InputError, match="no predicted mode"):
        result.beside("roll", measured)
