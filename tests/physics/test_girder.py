import numpy as np
import pytest

from labkit.core.errors import InputError
from labkit.physics.girder import Segment, joint_stiffness_for, segmented_modes


def uniform(count, length, mass_per_metre, **water):
    step = length / count
    mass = mass_per_metre * step
    return [
        Segment(i * step, (i + 1) * step, mass, (i + 0.5) * step, mass * step**2 / 12, **water)
        for i in range(count)
    ]


def test_storhaugs_two_segment_check_gives_0_474_hz():
    mass = 1025 * 53 * 23.3 / 2  # Storhaug (2007), A.8: the added mass equals the mass
    modes = segmented_modes(uniform(2, 294, mass, added_mass=mass), 3 * 2.1e11 * 694 / 294)
    assert modes.frequencies[modes.flexible] == pytest.approx([0.474], abs=0.001)


def test_many_segments_approach_the_free_free_beam():
    modes = segmented_modes(uniform(60, 6.0, 50.0), 1e5 / 0.1)
    exact = np.array([4.730041, 7.853205, 10.995608]) ** 2 * np.sqrt(1e5 / 50 / 6**4) / (2 * np.pi)
    assert modes.frequencies[:5] == pytest.approx([0, 0, *exact], rel=1e-3)


def test_shapes_have_unit_modal_mass_and_moments_balance_the_inertia_forces():
    modes = segmented_modes(uniform(4, 8.0, 400.0, added_mass=600.0, buoyancy=14e3), 1.2e6)
    x = np.arange(0.0005, 8, 0.001)
    shapes = modes.deflection(x)
    assert 1000 * shapes @ shapes.T * 0.001 == pytest.approx(np.eye(5), abs=1e-5)
    upward_load = ((2 * np.pi * modes.frequencies[:, None]) ** 2 * 1000 - 14e3) * shapes
    sagging = upward_load @ np.maximum(x[:, None] - modes.joints, 0) * 0.001
    assert modes.moments == pytest.approx(-sagging, rel=1e-4, abs=0.05)
    assert modes.frequencies[:2] == pytest.approx(np.sqrt(14) / (2 * np.pi))


def test_dry_rigid_modes_are_heave_and_pitch_about_the_centre_of_gravity():
    segments = [Segment(0, 1, 30, 0.6, 2, 9, 9), Segment(1, 3, 10, 1.8, 3, 9, 9)]
    modes = segmented_modes(segments, 1e4, wet=False)
    assert modes.deflection(0.9)[:2] == pytest.approx([40**-0.5, 0], abs=1e-9)


def test_shear_springs_soften_the_hull_and_stiff_ones_are_hinges():
    segments = uniform(4, 8.0, 400.0)
    hinged = segmented_modes(segments, 1e6).frequencies
    stiff = segmented_modes(segments, 1e6, shear_stiffness=1e12).frequencies
    soft = segmented_modes(segments, 1e6, shear_stiffness=1e6).frequencies
    assert stiff[:5] == pytest.approx(hinged, rel=1e-4)
    assert all(soft[2:5] < 0.99 * hinged[2:])


def test_joint_stiffness_for_a_target_matches_the_two_segment_closed_form():
    segments = uniform(2, 8.0, 400.0)
    assert joint_stiffness_for(segments, 3.0) == pytest.approx(
        (6 * np.pi) ** 2 * segments[0].inertia / 2
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: segmented_modes(uniform(3, 8, 1)[::-1], 1), "stern to bow"),
        (lambda: segmented_modes(uniform(4, 8, 1), [1, 2]), "3 joints"),
        (lambda: segmented_modes(uniform(4, 8, 1), 0), "above zero"),
        (lambda: Segment(0, 1, 1, 1.5, 1), "centre of gravity"),
        (lambda: joint_stiffness_for(uniform(2, 8, 1), 3, nodes=3), "no 3-node"),
        (lambda: joint_stiffness_for(uniform(2, 8, 1, buoyancy=1e4), 3), "Buoyancy alone"),
    ],
)
def test_an_impossible_hull_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
