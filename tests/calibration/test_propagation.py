"""What a calibration's scatter does to a run's level and amplitude, against known truth."""

import GTC
import numpy as np
import pytest
from support.counting_lab import make_lab, record_quickly

import labkit
from labkit.calibration import Calibration, append, fit, fit_matrix
from labkit.calibration.propagation import errors_in_run
from labkit.core.estimate import Z95, coverage_factor


def half_width(errors, level, with_offsets=True):
    gains, offsets = errors
    parts = [
        level * gains.get(source, 0) + with_offsets * offsets.get(source, 0)
        for source in gains | offsets
    ]
    return Z95 * np.linalg.norm(parts)


@pytest.mark.parametrize("level", [0.0, 150.0, 260.0])
def test_an_unzeroed_level_agrees_with_gtc(level):
    loads = np.linspace(100, 200, 9)
    readings = 3 - 0.02 * loads + np.random.default_rng(0).normal(0, 0.004, 9)
    entry = Calibration.from_fit("wire", fit([*loads, 999], [*readings, 0], drop=[10]))
    reading = np.array([level / entry.gain + entry.offset])
    offset, slope = GTC.type_a.line_fit(loads.tolist(), readings.tolist()).a_b
    expected = coverage_factor(7) * ((float(reading[0]) - offset) / slope).u
    errors = errors_in_run(entry, None, reading, None)
    assert half_width(errors, level) == pytest.approx(expected, rel=1e-6)
    assert errors_in_run(entry, None, reading, reading) == (entry.gain_errors(), {})


@pytest.mark.parametrize("zeroed", [True, False])
def test_a_small_component_beside_a_large_one_is_covered(zeroed):
    rng, sensitivity = np.random.default_rng(0), np.array([[0.02, 0.001], [0.002, 0.05]])
    loads = rng.uniform(0, 1, (2, 12)) * [[200], [60]]
    loads[1] += 0.2 * loads[0]
    swing = np.sin(np.linspace(0, 2 * np.pi, 20, endpoint=False))
    run = np.array([150 + 80 * swing, 2 + 3 * swing])
    volts, zero = sensitivity @ run + 0.1, np.full(2, 0.1) if zeroed else None
    covered = []
    for _ in range(300):
        readings = sensitivity @ loads + 0.1 + rng.normal(0, 0.005, loads.shape)
        fitted = fit_matrix({"Fx": loads[0], "My": loads[1]}, list(readings))
        entry = Calibration.from_fit("balance", fitted)
        moment, errors = entry.convert(volts, zero)[1], errors_in_run(entry, "My", volts, zero)
        mean_error, amplitude_error = moment.mean() - 2, np.ptp(moment) / 2 - 3
        covered.append(
            [
                abs(mean_error) < half_width(errors, 2),
                abs(amplitude_error) < half_width(errors, 3, with_offsets=False),
                abs(amplitude_error) < half_width((entry.gain_errors("My"), {}), 3),
            ]
        )
    mean, amplitude, by_the_factor_alone = np.mean(covered, axis=0)
    assert (mean, amplitude) == pytest.approx((0.95, 0.95), abs=0.035)
    assert by_the_factor_alone < 0.5


@pytest.mark.parametrize("loads", [[], [5], [5, 5, 5], [[1, 2], [2, 3], [4, 1]]])
def test_points_written_by_hand_that_give_no_line_add_nothing(loads):
    points = {"reference": loads, "reading": loads}
    entry = Calibration.create(
        "s", reading_unit="V", gain=2, uncertainty={"fit": 0.01}, points=points
    )
    assert errors_in_run(entry, None, np.ones(3), None) == (entry.gain_errors(), {})


def test_a_loaded_channel_is_surest_at_the_mean_of_its_loads(tmp_path):
    session, rig = make_lab(tmp_path, sensors=True), tmp_path / "rigs" / "bench.toml"
    rig.write_text(rig.read_text("utf-8").replace("sign = -1", "sign = -1, zero = false"), "utf-8")
    line = fit([1, 2, 3, 4, 5], [101, 199, 302, 399, 500], unit="kN", reading_unit="mV")
    append(tmp_path / "calibrations", Calibration.from_fit("S2", line))
    signal = labkit.load(record_quickly(session).run)["B"]
    expected = coverage_factor(3) * line.residual_std / np.sqrt(5) * 1000 * line.factor.value
    errors = signal.gain_errors, signal.offset_errors
    assert half_width(errors, -3000) == pytest.approx(expected)
