import datetime

import numpy as np
import pytest
from support.calibration_bench import write_rig

from labkit.lab.sensors import open_sensors

COLUMNS = ("--reference", "load", "--reading", "signal")
LOADS = np.array([0, 10, 20, 30, 40, 30, 20, 10, 0.0])
VOLTS = 0.5 + 0.02 * LOADS + np.random.default_rng(0).normal(0, 1e-4, 9)


def table(path, heading="load [N],signal [V]", columns=(LOADS, VOLTS)):
    np.savetxt(path, np.column_stack(columns), "%.9g", ",", header=heading, comments="")
    return path


@pytest.fixture
def rig(tmp_path):
    return write_rig(tmp_path)


@pytest.fixture
def points(tmp_path):
    return table(tmp_path / "points.csv")


def test_fit_prints_the_factor_with_units_and_draws(cli, points, tmp_path):
    found = cli("calibrate", "fit", points, *COLUMNS, "--json", "--plot", tmp_path / "a.svg").json
    assert found["factor"]["value"] == pytest.approx(50, rel=1e-3)
    assert [e["unit"] for e in (found["factor"], *found["coefficients"])] == ["N/V", "V", "V/N"]
    assert "falling" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "hysteresis" in cli("calibrate", "fit", points, *COLUMNS).stdout


def test_masses_become_newtons_only_when_asked(cli, rig, tmp_path):
    command = ("calibrate", "fit", table(tmp_path / "a.csv", "load (kg),signal (V)"), *COLUMNS)
    assert cli(*command, "--store", rig, "FX").refused("kg", "does not convert to N")
    assert cli(*command, "--reference-times", 9.81, "--unit", "N", "--store", rig, "FX").code == 0
    assert open_sensors(rig).calibration("cell").gain == pytest.approx(490.5, rel=1e-3)


def test_files_with_mismatched_units_are_refused(cli, points, tmp_path):
    pounds = table(tmp_path / "b.csv", "load [lbf],signal [V]", (LOADS / 4.448, VOLTS))
    assert cli("calibrate", "fit", points, pounds, *COLUMNS).refused("units", "lbf", "b.csv")
    unstated = table(tmp_path / "c.csv", "load,signal", (LOADS, 1000 * VOLTS))
    assert cli("calibrate", "fit", points, unstated, *COLUMNS).refused("units", "c.csv")
    respelled = table(tmp_path / "d.csv", "Load (Newtons),Signal (volts)")
    assert len(cli("calibrate", "fit", points, respelled, *COLUMNS, "--json").json["points"]) == 18


def test_bad_input_gets_one_sentence(cli, points, rig, tmp_path):
    fit = ("calibrate", "fit")
    assert cli(*fit, tmp_path / "none.csv", *COLUMNS).refused("none.csv")
    assert cli(*fit, points, points, *COLUMNS).refused("twice")
    assert cli(*fit, points, "--reference", "lod", "--reading", 2).refused("'load'")
    assert cli(*fit, points, "--reference", 2, "--reading", 2).refused("twice")
    assert cli(*fit, points, *COLUMNS, "--date", "1.3.25").refused("2025-03-31")
    assert cli(*fit, points, *COLUMNS, "--store", rig, "FX", "--plot", "a.doc").refused(".png")
    bare = table(tmp_path / "bare.csv", "load,signal")
    assert cli(*fit, bare, *COLUMNS, "--store", rig, "FX").refused("--reading-unit")
    assert cli("calibrate", "enter", rig, "FX", "--unit", "N").refused("--factor")
    assert cli("calibrate", "enter", rig, "FX", "--unit", "N", "--factor", 0).refused("factor")
    sheet = "--rated-output", 2, "--capacity", 9
    for mixed in (("--factor", 2, "--output-unit", "mV"), (*sheet, "--reading-unit", "mV")):
        assert cli("calibrate", "enter", rig, "FX", "--unit", "N", *mixed).refused("one factor")
    assert cli("calibrate", "history", rig, "cel").refused("'cell'")
    assert cli("calibrate", "certificate", rig, "FX").refused("calibrate it first")
    assert not (tmp_path / "calibrations").exists()


def test_a_sensors_life(cli, rig, points, tmp_path):
    sheet = ("--rated-output", 2, "--capacity", 49, "--excitation", 5, "--gain", 100, "--unit", "N")
    dates = ("--date", "2024-01-01", "--valid-until", "2024-01-31")
    maker = cli(
        "calibrate", "enter", rig, "cell", *sheet, *dates, "--uncertainty", "0,5%", "--json"
    )
    assert (maker.json["factor"]["value"], maker.json["warnings"]) == (pytest.approx(49), [])

    def status(day):
        found = cli("calibrate", "status", rig, "--on", day, "--json").json
        return found["channels"][0]["status"]

    days = ("2023-12-31", "2024-01-05", "2024-01-31", "2024-02-01")
    assert [status(day) for day in days] == ["missing", "ok", "expires soon", "expired"]

    note = "<script>alert(1)</script>"
    options = ("--store", rig, "fx", "--in-place", "--reference-uncertainty", 0.1, "--note", note)
    (warning,) = cli("calibrate", "fit", points, *COLUMNS, *options, "--json").json["warnings"]
    assert "changed by 2.0" in warning
    assert "in-place against bench" in warning
    newest = open_sensors(rig).calibration("FX")
    assert newest.valid_until - newest.date == datetime.timedelta(30)

    found = cli("calibrate", "history", rig, "FX", "--json").json
    assert found["in_place_to_bench"]["relative"]["value"] == pytest.approx(1 / 49, abs=1e-3)

    assert cli("calibrate", "certificate", rig, "FX", "--out", tmp_path / "c.html").code == 0
    page = (tmp_path / "c.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert newest.factor.text() in page
    assert page.count("data:image/svg+xml") == 2


def test_a_spare_is_not_taken_for_the_sensor_it_is_named_after(cli, rig):
    spare = cli("calibrate", "enter", rig, "cell (spare)", "--factor", 2, "--unit", "N", "--json")
    assert "No channel" in spare.json["warnings"][0]
    assert open_sensors(rig).history("cell") == ()


def test_a_damaged_history_spoils_only_its_own_row(cli, rig, tmp_path):
    cli("calibrate", "enter", rig, "WP", "--factor", 40, "--unit", "mm")
    (tmp_path / "calibrations" / "cell.toml").write_text("formt = 1", encoding="utf-8")
    found = cli("calibrate", "status", rig, "--json").json
    states = ["unusable", "no uncertainty", "missing", "missing", "no sensor"]
    assert [channel["status"] for channel in found["channels"]] == states
    assert "did you mean 'format'" in found["warnings"][0]


def test_a_matrix_is_fitted_stored_and_certified(cli, rig, tmp_path):
    force, moment = np.r_[LOADS, 0 * LOADS], np.r_[0 * LOADS, LOADS / 10]
    noise = np.random.default_rng(1).normal(0, 1e-5, (2, 18))
    readings = np.array([[0.02, 0.01], [0.001, 0.3]]) @ [force, moment] + noise
    path = table(tmp_path / "m.csv", "Fx [N],My [Nm],a [V],b [V]", (force, moment, *readings))
    columns = ("--reference", 1, "--reference", 2, "--reading", "a", "--reading", "b")
    assert "Cross-talk" in cli("calibrate", "matrix", path, *columns, "--store", rig, "BX").stdout
    stored = open_sensors(rig).calibration("balance")
    assert stored.convert([[0.23], [0.91]])[:, 0] == pytest.approx([10, 3], rel=1e-3)
    assert cli("calibrate", "history", rig, "BY", "--json").json["component"] == "My"
    assert cli("calibrate", "certificate", rig, "BX", "--out", tmp_path / "c.html").code == 0
    assert cli("calibrate", "enter", rig, "BX", "--factor", 2, "--unit", "N").refused("matrix")


def test_model_commands(cli, tmp_path):
    speed = cli("model", "scale", -15, "kn", "--scale", 36, "--to-model", "--json").json
    assert speed["model"] == pytest.approx(-2.5)
    assert cli("model", "scale", 1, "V", "--scale", 36).refused("cannot be scaled")
    form = ("--form", "force", "--length", 2, "--beam", 0.5, "--json")
    assert cli("model", "nondimensional", 981, "N/m", *form).json["value"] == pytest.approx(0.1)
    assert "999.10" in cli("model", "water", 15).stdout
    assert cli("model", "water", -3).refused("from 0 to 40")

    joint = table(tmp_path / "joint.csv", "moment [kNm],angle [deg]")
    found = cli("model", "stiffness", joint, "--load", 1, "--rotation", 2, "--json").json
    assert found["stiffness"]["value"] == pytest.approx(50e3 * 180 / np.pi, rel=1e-3)

    parts = (
        "{name='a', mass=1, centre=0, height=0, inertia=3}, {name='b', mass=1, centre=2, height=0}"
    )
    text = f"parts = [{parts}]\nuncertainty.inertia = 0.1"
    (tmp_path / "mass.toml").write_text(text, encoding="utf-8")
    total = cli("model", "pendulum", tmp_path / "mass.toml", "--json").json["total"]
    assert (total["inertia"]["value"], total["inertia"]["ci95"]) == pytest.approx((5, 0.3))
