import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from labkit import Estimate, InputError, Signal
from labkit.core.toml import validate
from labkit.lab.derived import Derived

TIME = np.arange(2000) / 100
WAVE = np.sin(2 * np.pi * TIME)
ANGLES = {
    "roll": 25 * np.sin(2.1 * TIME),
    "pitch": 8 * np.sin(3.3 * TIME + 1),
    "yaw": 40 * np.sin(0.4 * TIME),
}
ATTITUDE = Rotation.from_euler(
    "ZYX", np.column_stack([ANGLES[name] for name in ("yaw", "pitch", "roll")]), degrees=True
)


def derive(signals, **keys):
    derived = validate(Derived, {"name": "result", "unit": "m", **keys}, "the rig")
    return derived.compute({signal.name: signal for signal in signals})


def angles(**errors):
    return [Signal(values, 100, name, "deg", **errors) for name, values in ANGLES.items()]


def test_one_term_keeps_its_relative_errors_and_scales_its_offsets():
    force = Signal(WAVE, 100, "F", "N", gain_errors={"fit": 0.01}, offset_errors={"zero": 2.0})
    moment = derive([force], terms={"F": -0.88}, uncertainty=0.0196)
    assert moment.values == pytest.approx(-0.88 * WAVE)
    assert moment.gain_errors == pytest.approx({"fit": 0.01, "result: stated": 0.01}, rel=1e-4)
    assert moment.offset_errors == pytest.approx({"zero": -1.76})


def test_a_difference_magnifies_own_errors_and_keeps_a_shared_one():
    a = Signal(10 * WAVE, 100, "A", gain_errors={"A": 0.01, "weights": 0.02})
    b = Signal(9 * WAVE, 100, "B", gain_errors={"B": 0.01, "weights": 0.02})
    errors = derive([a, b], terms={"A": 1, "B": -1}).gain_errors
    assert errors == pytest.approx({"A": 0.1, "B": -0.09, "weights": 0.02})


@pytest.mark.parametrize("swing", [0, 1])
def test_the_mean_of_a_sum_gets_the_error_of_each_terms_mean(swing):
    a = Signal(5 + swing * WAVE, 100, "A", gain_errors={"A": 0.01})
    b = Signal(np.where(TIME < 1, np.nan, 20), 100, "B", gain_errors={"B": 0.01})
    total = derive([a, b], terms={"A": 2, "B": 1}, constant=100)
    mean = Estimate(np.nanmean(total.values), 0, "m").with_gain_errors((total, 1))
    assert mean.value == pytest.approx(130)
    assert mean.with_offset_errors(total).shared == pytest.approx(
        {"A": 1.96 * 0.1, "B": 1.96 * 0.2}, rel=1e-4
    )


@pytest.mark.parametrize(("index", "role"), [(0, "surge"), (1, "sway"), (2, "heave")])
def test_motion_at_a_point_agrees_with_scipys_rotations(index, role):
    marker = {"marker": [4.4, 0.1, 0.5], role: "T", **{name: name for name in ANGLES}}
    moved = derive(
        [Signal(30 * WAVE, 100, "T", "mm"), *angles()],
        motion={"direction": "xyz"[index], **marker},
        unit="cm",
        x=8.4,
        y=-0.7,
        z=0.2,
    )
    arm = np.array([4.0, -0.8, -0.3])
    assert moved.values == pytest.approx(3 * WAVE + 100 * (ATTITUDE.apply(arm) - arm)[:, index])


def test_bow_down_pitch_lowers_the_bow_and_brings_its_errors():
    pitch = Signal(WAVE, 100, "P", "deg", gain_errors={"fit": 0.01}, offset_errors={"zero": 0.1})
    bow = derive([pitch], motion={"marker": [4, 0, 0], "pitch": "P"}, x=8)
    assert bow.values == pytest.approx(-4 * np.sin(np.radians(WAVE)))
    assert bow.gain_errors["fit"] == pytest.approx(0.01, rel=1e-3)
    assert bow.offset_errors["zero"] == pytest.approx(-4 * np.radians(0.1), rel=1e-3)


@pytest.mark.parametrize("zeroed", [True, False])
@pytest.mark.parametrize(("axis", "vector"), [("y", [0, 1, 0]), ([3, 0, -4], [0.6, 0, -0.8])])
def test_gravity_leaves_a_tilted_accelerometer(axis, vector, zeroed):
    reading = WAVE + ATTITUDE.inv().apply([0, 0, 9.81]) @ vector - zeroed * 9.81 * vector[2]
    tilt = {"acceleration": "A", "axis": axis, "roll": "roll", "pitch": "pitch", "zeroed": zeroed}
    level = derive([Signal(reading, 100, "A", "m/s^2"), *angles()], tilt=tilt, unit="m/s^2")
    assert level.values == pytest.approx(WAVE, abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "exactly one"),
        ({"terms": {"roll": 1}, "motion": {"marker": [0, 0, 0]}}, "exactly one"),
        ({"motion": {"marker": [0, 0, 0], "roll": "roll"}}, "needs the point's 'x'"),
        ({"motion": {"marker": [0, 0, 0], "heave": "roll"}, "x": 1}, "deg, which does not convert"),
        ({"tilt": {"acceleration": "A", "axis": "z"}}, "no angle"),
        ({"tilt": {"acceleration": "A", "axis": "z", "roll": "roll"}}, "convert to m/s"),
    ],
)
def test_a_wrong_entry_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        derive(angles(), **keys)
