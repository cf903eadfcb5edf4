import datetime
import random

import pytest
from support.counting_lab import make_lab, record_quickly

import labkit
from labkit.calibration.history import Calibration, append
from labkit.lab.log import next_planned
from labkit.lab.recorded import RecordedRun
from labkit.lab.session import open_session


def calibrate(lab, sensor, factor, **details):
    entry = Calibration.from_factor(
        sensor, factor, factor / 100, unit="kN", reading_unit="mV", **details
    )
    return append(lab / "calibrations", entry)


@pytest.fixture
def session(tmp_path):
    """Two runs in which A reads 2 N/V and B, mounted the other way, 5 N/V."""
    session = make_lab(tmp_path, sensors=True)
    calibrate(tmp_path, "S1", 2e-6)
    calibrate(tmp_path, "S2", 5e-6)
    paths = [record_quickly(session, name, duration=1).run for name in ("first", "second")]
    before = [path.read_bytes() for path in paths]
    yield session
    assert [path.read_bytes() for path in paths] == before


def slopes(session, number):
    """Of each channel against X, which the device makes rise half as fast as A, a third as B."""
    run = labkit.load(session / "runs" / f"000{number}.nc")
    rise = {name: signal.values[-1] - signal.values[0] for name, signal in run.items()}
    return [rise[name] / rise["X"] for name in "ABM"]


def test_units_of_calibration_and_channel_are_reconciled(session):
    assert slopes(session, 1) == pytest.approx([4, -15, 2])


def test_a_new_factor_reaches_derived_channels_and_only_its_runs(session, cli):
    cli(
        "correct",
        "factor",
        session,
        "a",
        "--factor",
        3e-6,
        "--ci95",
        6e-8,
        "--runs",
        2,
        "--reason",
        "typo",
    )
    assert (slopes(session, 1), slopes(session, 2)) == (
        pytest.approx([4, -15, 2]),
        pytest.approx([6, -15, 3]),
    )
    errors = labkit.load(session / "runs" / "0002.nc")["A"].gain_errors
    assert list(errors.values()) == pytest.approx([0.02 / 1.96], rel=1e-4)


@pytest.mark.parametrize("calibrated", [True, False])
def test_a_second_new_factor_replaces_the_first(tmp_path, calibrated):
    session, per_volt = make_lab(tmp_path, sensors=True), 1e-6 if calibrated else 1
    calibrate(tmp_path, "S2", 5e-6)
    if calibrated:
        calibrate(tmp_path, "S1", 2e-6)
    path = record_quickly(session).run
    for factor in (7 * per_volt, 3 * per_volt):
        labkit.lab.correct(session, "factor", runs=[1], reason="r", channels=["A"], factor=factor)
    assert slopes(session, 1) == pytest.approx([6, -15, 3])
    assert RecordedRun(path).conversions["A"].factor == 3 * per_volt


def test_any_series_of_corrections_gives_what_they_say_in_turn(session):
    calibrate(session.parents[1], "S1", 9e-6)
    calibrate(session.parents[1], "S2", 4e-6)
    raw, sign, factor = {"A": 2, "B": 3}, {"A": 1, "B": -1}, {"A": 2, "B": 5}
    dice = random.Random(0)
    for _ in range(40):
        name, kind = dice.choice("AB"), dice.choice(["swap", "sign", "number", "calibration"])
        given = {"channels": [name]}
        if kind == "swap":
            raw, given = {"A": raw["B"], "B": raw["A"]}, {"channels": ["A", "B"]}
        elif kind == "sign":
            sign[name] *= -1
        elif kind == "number":
            factor[name] = dice.choice([-3, 1, 7])
            kind, given["factor"] = "factor", factor[name] * 1e-6
        else:
            factor[name] = {"A": 9, "B": 4}[name]
            kind, given["calibration"] = "factor", "latest"
        labkit.lab.correct(session, kind, runs=[1], reason="r", **given)
        assert slopes(session, 1)[:2] == pytest.approx([raw[c] * sign[c] * factor[c] for c in "AB"])


def test_a_new_factor_warns_while_new_runs_would_get_the_old(session, cli):
    command = "correct", "factor", session, "A", "--factor", 3e-6, "--ci95", 6e-8, "--runs", "all"
    assert "calibrate enter" in cli(*command, "--reason", "typo").stderr
    calibrate(session.parents[1], "S1", 3e-6)
    assert cli(*command, "--reason", "typo", "--json").json["warnings"] == []


def test_a_later_calibration_can_be_applied_to_past_runs(session, cli):
    calibrate(session.parents[1], "S2", 4e-6)
    done = cli(
        "correct",
        "factor",
        session,
        "B",
        "--calibration",
        "latest",
        "--runs",
        "all",
        "--reason",
        "redone",
        "--json",
    )
    assert done.json["runs"] == [1, 2]
    cli("correct", "sign", session, "B", "--runs", "1-2", "--reason", "upside down")
    assert slopes(session, 2) == pytest.approx([4, 12, 2])


def test_a_calibration_in_units_that_do_not_fit_is_refused(session, cli):
    wrong = Calibration.from_factor("S1", 2.0, 0.01, unit="N", reading_unit="mA")
    append(session.parents[1] / "calibrations", wrong)
    command = "correct", "factor", session, "A", "--calibration", "latest", "--runs", 2
    assert cli(*command, "--reason", "r").refused("does not fit run 2", "from mA")
    assert not (session / "corrections.toml").exists()


def test_swapped_cables_exchange_samples_and_zeros_but_not_factors(session, cli):
    cli("correct", "swap", session, "A", "B", "--runs", 1, "--reason", "crossed")
    assert slopes(session, 1) == pytest.approx([6, -10, 3])
    stored = RecordedRun(session / "runs" / "0001.nc")
    wanted = 2 * (stored.file.raw("B") - stored.record.zero["B"].mean)
    assert stored.to_run()["A"].values == pytest.approx(wanted)


def test_a_rejected_run_goes_back_on_the_matrix_until_restored(session, cli):
    cli("correct", "reject", session, "--runs", 1, "--reason", 'wave "maker" <stalled>')
    assert next_planned(open_session(session)).name == "first"
    assert 'wave "maker" <stalled>' in labkit.load(session / "runs" / "0001.nc").warnings[0]
    cli("correct", "restore", session, "--runs", 1, "--reason", "it had not")
    assert next_planned(open_session(session)).name == "second"


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (("sign", "M", "--runs", 1), "derived"),
        (("sign", "Q", "--runs", 1), "no channel 'Q'"),
        (("sign", "A", "--runs", 9), "has 1-2"),
        (("swap", "A", "a", "--runs", 1), "different"),
        (("factor", "A", "--runs", 1), "--factor or --calibration"),
        (("factor", "A", "--runs", 1, "--calibration", "latest", "--ci95", 1), "--ci95"),
        (("factor", "A", "--runs", 1, "--calibration", "x"), "no calibration 'x'"),
    ],
)
def test_bad_corrections_change_nothing(session, cli, arguments, word):
    assert cli("correct", arguments[0], session, *arguments[1:], "--reason", "r").refused(word)
    assert not (session / "corrections.toml").exists()


def test_a_factor_supplied_later_makes_an_uncalibrated_run_whole(tmp_path, cli):
    session = make_lab(tmp_path, sensors=True)
    calibrate(tmp_path, "S2", 5e-6)
    path = record_quickly(session).run
    assert "labkit correct factor" in labkit.load(path).warnings[0]
    cli("correct", "factor", session, "A", "--factor", 2, "--runs", 1, "--reason", "found")
    assert slopes(session, 1) == pytest.approx([4, -15, 2])
    assert labkit.load(path).warnings == ()


def test_an_expired_calibration_is_used_with_a_warning(tmp_path):
    session, old = make_lab(tmp_path, sensors=True), datetime.date(2020, 1, 1)
    calibrate(tmp_path, "S1", 2e-6, date=old, valid_until=old)
    calibrate(tmp_path, "S2", 5e-6)
    assert "expired on 2020-01-01" in record_quickly(session).warnings[0]
    assert slopes(session, 1) == pytest.approx([4, -15, 2])


def test_cross_talk_is_taken_out_by_a_matrix_calibration(tmp_path):
    session, rig = make_lab(tmp_path, sensors=True), tmp_path / "rigs" / "bench.toml"
    text = rig.read_text().replace('"S1"', '"T", component = "Fx"')
    rig.write_text(text.replace('"S2"', '"T", component = "Fy"'))
    rows = [
        {"name": "Fx", "unit": "N", "gains": [10, 1]},
        {"name": "Fy", "unit": "N", "gains": [-2, 5]},
    ]
    append(tmp_path / "calibrations", Calibration.create("T", reading_unit="V", matrix=rows))
    record_quickly(session)
    assert slopes(session, 1) == pytest.approx([23, -11, 11.5])
