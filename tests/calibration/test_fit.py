import json
import pickle

import numpy as np
import pytest
import scipy

from labkit import InputError
from labkit.calibration import fit, fit_files, fit_matrix, joint_stiffness
from labkit.calibration._fit import chauvenet_limit

UP = np.linspace(0, 100, 6)
CYCLE = np.r_[UP, UP[-2::-1]]


def noise(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


@pytest.mark.parametrize(
    ("name", "certified", "errors", "residual_std", "dof"),
    [
        (
            "Norris.dat",
            [-0.262323073774029, 1.00211681802045],
            [0.232818234301152, 0.429796848199937e-03],
            0.884796396144373,
            34,
        ),
        (
            "PONTIUS.DAT",
            [0.673565789473684e-03, 0.732059160401003e-06, -0.316081871345029e-14],
            [0.107938612033077e-03, 0.157817399981659e-09, 0.486652849992036e-16],
            0.205177424076185e-03,
            37,
        ),
    ],
)
def test_nist_certified_values(cli, shared_data, name, certified, errors, residual_std, dof):
    path = shared_data / "nist-calibration" / name
    columns = ("--reference", 2, "--reading", 1)
    found = cli("calibrate", "fit", path, *columns, "--degree", len(certified) - 1, "--json").json
    exactly = {"rel": 1e-10, "abs": 0}
    assert [c["value"] for c in found["coefficients"]] == pytest.approx(certified, **exactly)
    half_widths = scipy.stats.t.ppf(0.975, dof) * np.array(errors)
    assert [c["ci95"] for c in found["coefficients"]] == pytest.approx(half_widths, **exactly)
    assert found["residual_std"] == pytest.approx(residual_std, **exactly)
    assert found["warnings"] == []
    assert found["hysteresis"] is None


@pytest.mark.parametrize(
    ("cell", "load"), [("drag_left", "mean_force_newtons"), ("torque_arm", "mean_torque")]
)
@pytest.mark.parametrize("ways", [["ascending"], ["descending"], ["ascending", "descending"]])
def test_unh_load_cells_give_their_laboratorys_slopes(shared_data, cell, load, ways):
    folder = shared_data / "unh-load-cell-calibration" / cell
    published = json.loads((folder / "calibration.json").read_text(encoding="utf-8"))
    slope = published[f"linear regression {'all' if len(ways) == 2 else ways[0]}"]["slope"]
    files = [folder / f"{way}.csv" for way in ways]
    result = fit_files(files, reference=load, reading="mean_volts_per_volt")
    assert result.factor.value == pytest.approx(slope, rel=2e-4)
    if len(ways) == 2:
        assert 0.003 < result.hysteresis < 0.012
        assert result.mean_hysteresis.low > 0


@pytest.mark.parametrize("degree", [1, 2])
def test_the_factors_interval_covers_the_truth_with_few_points(degree):
    rng, loads = np.random.default_rng(1), np.linspace(0, 100, 5)
    covered = [
        fit(loads, 3 - 0.02 * loads + rng.normal(0, 0.004, 5), degree=degree).factor.covers(-50)
        for _ in range(400)
    ]
    assert 0.92 < np.mean(covered) < 0.98


def test_a_gain_that_differs_between_cycles_is_pooled_with_students_t():
    gains = np.array([0.0200, 0.0203, 0.0198, 0.0201])
    result = fit(np.tile(UP, 4), np.outer(gains, UP).ravel() + 1e-5 * noise(24))
    assert result.cycle_factors == pytest.approx(1 / gains, rel=1e-3)
    relative = 3.182 * gains.std(ddof=1) / 2 / gains.mean()
    assert result.factor.ci95 / result.factor.value == pytest.approx(relative, rel=0.01)
    assert "repeatability" in result.factor.budget


@pytest.mark.parametrize("sign", [1, -1])
def test_hysteresis_and_nonlinearity_of_a_known_loop(sign):
    bulge = 4 * (CYCLE / 100) * (1 - CYCLE / 100)
    loop = np.where(np.arange(11) > 5, 0.5, -0.5) * bulge
    result = fit(CYCLE, sign * (CYCLE + loop))
    assert [point.direction for point in result.points] == 6 * ["up"] + 5 * ["down"]
    assert result.hysteresis == pytest.approx(0.0096)
    assert result.mean_hysteresis.value > 0
    assert result.nonlinearity == pytest.approx(0, abs=1e-12)
    bowed = fit(UP, sign * (UP + bulge[:6]))
    assert bowed.nonlinearity == pytest.approx(bulge[:6].mean() / 100)


def test_repeatability_is_the_scatter_at_one_load_and_way():
    loads = np.tile(CYCLE, 20)
    result = fit(loads, loads + 1e-4 * loads**2 + 0.1 * noise(len(loads)))
    assert result.repeatability == pytest.approx(0.1 / 101, rel=0.1)
    assert any("degree 2" in warning for warning in result.warnings)


def test_loads_in_no_order_have_no_hysteresis():
    loads = np.random.default_rng(3).permutation(np.tile(UP, 4))
    assert fit(loads, loads + 0.1 * noise(24)).hysteresis is None


def test_chauvenets_limits_are_storhaugs():
    assert [round(chauvenet_limit(count), 2) for count in (6, 30)] == [1.73, 2.39]


def test_a_wild_point_is_flagged_and_kept_until_it_is_dropped():
    readings = 0.02 * CYCLE + 1e-4 * noise(11)
    readings[3] += 0.05
    kept = fit(CYCLE, readings)
    assert kept.flagged == (4,)
    assert "Point 4" in kept.warnings[0]
    assert kept.factor.value == pytest.approx(1 / np.polyfit(CYCLE, readings, 1)[0])
    dropped = fit(CYCLE, readings, drop=[4])
    assert dropped.factor.value == pytest.approx(50, rel=2e-4)
    assert dropped.points[3].dropped
    assert dropped.points[3].residual == pytest.approx(0.05, rel=0.01)
    assert pickle.loads(pickle.dumps(dropped)).factor == dropped.factor


def test_sound_calibrations_seldom_warn():
    warned = [bool(fit(CYCLE, CYCLE + 0.2 * noise(11, seed)).warnings) for seed in range(200)]
    assert np.mean(warned) < 0.04


def test_two_points_give_a_factor_without_an_interval():
    result = fit([0, 10, np.nan], [1, 3, 4])
    assert (result.factor.value, result.factor.ci95) == (pytest.approx(5), None)
    assert len(result.warnings) == 2


@pytest.mark.parametrize(
    ("loads", "readings", "options", "cause"),
    [
        ([], [], {}, "no points"),
        ([5] * 6, noise(6), {}, "one load level"),
        (50 + 1e-3 * noise(11, 1), noise(11), {}, "loads are all much the same"),
        (CYCLE, [2.5] * 11, {}, "dead"),
        (CYCLE, noise(11), {}, "dead"),
        ([0, 1, 0, 1], [0, 1, 0, 1.1], {"degree": 2}, "3 different load levels"),
        (CYCLE, np.minimum(CYCLE, 45), {"degree": 2}, "turns back"),
        (CYCLE, UP, {}, "one reading for each"),
        (UP, UP, {"drop": [7]}, "from 1 to 6"),
        (UP, UP, {"degree": 0}, "degree"),
        (UP * 1e200, UP, {}, "too large"),
        (UP, UP * 1e-200, {}, "too large"),
    ],
)
def test_a_degenerate_calibration_is_refused_with_its_cause(loads, readings, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(loads, readings, **options)


SENSITIVITY = np.array([[0.01, 2e-4, -1e-3], [-3e-4, 0.012, 2e-3], [1e-4, 1e-4, 0.2]])
LOADS = np.vstack([np.outer([-1, -0.5, 0, 0.5, 1], row) for row in np.diag([500, 400, 20])])


def matrix_fit(readings, loads=LOADS, **options):
    return fit_matrix(dict(zip("XYM", loads.T, strict=True)), list(readings.T), **options)


def test_a_matrix_undoes_cross_talk_and_its_intervals_cover():
    truth, covered, factors = np.linalg.inv(SENSITIVITY), [], []
    for seed in range(150):
        result = matrix_fit(LOADS @ SENSITIVITY.T + [0.1, -0.2, 0.3] + 2e-3 * noise((15, 3), seed))
        covered += [result.matrix[i][j].covers(truth[i, j]) for i, j in np.ndindex(3, 3)]
        factors += [result.factors[i].covers(truth[i, i]) for i in range(3)]
    assert 0.93 < np.mean(covered) < 0.97
    assert 0.92 < np.mean(factors) < 0.98
    assert result.offsets == pytest.approx([0.1, -0.2, 0.3], abs=3e-3)
    assert result.cross_talk[1][0] == pytest.approx(-3e-4 * 500 / (0.012 * 400), abs=1e-3)


def test_a_matrix_that_cannot_be_found_is_refused():
    readings = LOADS @ SENSITIVITY.T + 1e-3 * noise((15, 3))
    with pytest.raises(InputError, match="rise together"):
        matrix_fit(readings, LOADS[:, [0, 0, 2]])
    with pytest.raises(InputError, match="'M' is at one load level"):
        matrix_fit(readings[:10], LOADS[:10])
    with pytest.raises(InputError, match="'Y' does not follow"):
        matrix_fit(readings * [1, 0, 1] + 1e-3 * noise((15, 3), 1))
    with pytest.raises(InputError, match="say the same"):
        matrix_fit(readings[:, [0, 0, 2]])
    assert "order" in matrix_fit(readings[:, [1, 0, 2]]).warnings[-1]


def test_joint_stiffness_from_hung_masses_and_a_gauge():
    millimetres = -1000 * 0.5 * (CYCLE * 9.81 * 2.0) / 1.22e6 + 1e-3 * noise(11)
    result = joint_stiffness(
        CYCLE, millimetres, load_unit="kg", rotation_unit="mm", arm=2, lever=0.5
    )
    assert result.stiffness.unit == "Nm/rad"
    assert result.stiffness.covers(1.22e6)
    assert result.stiffness.ci95 < 0.005 * 1.22e6
    with pytest.raises(InputError, match="Without an arm"):
        joint_stiffness(CYCLE, millimetres, load_unit="kg")


def test_many_readings_under_one_load_count_as_one_load():
    rng, counts = np.random.default_rng(0), [60, 20, 20, 20, 20, 30]
    loads = np.repeat(np.linspace(0, 200, 6), counts)
    noise = rng.normal(0, 1e-3, (150, len(loads)))
    shared = np.repeat(rng.normal(0, 5e-3, (150, 6)), counts, axis=1)
    fits = [fit(loads, 0.01 * loads + errors) for errors in noise + shared]
    assert np.mean([line.factor.covers(100) for line in fits]) == pytest.approx(0.95, abs=0.05)
    assert np.mean([line.coefficients[0].covers(0) for line in fits]) > 0.85
    assert any("count each load once" in warning for warning in fits[0].warnings)
    assert not fit(loads, 0.01 * loads + noise[0]).warnings
    assert not fit(loads, 0.01 * loads).warnings


def test_a_matrix_counts_a_held_load_once_too():
    rng = np.random.default_rng(0)
    loads = rng.uniform(-1, 1, (2, 9))
    readings = loads + rng.normal(0, 0.01, loads.shape)
    once = fit_matrix({"a": loads[0], "b": loads[1]}, list(readings))
    loads, readings = np.repeat([loads, readings], 30, axis=2)
    held = fit_matrix({"a": loads[0], "b": loads[1]}, list(readings))
    assert held.matrix[0][1].ci95 == pytest.approx(once.matrix[0][1].ci95)
