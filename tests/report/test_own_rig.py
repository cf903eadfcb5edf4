"""A newcomer's small rig: no position channel, a factor typed in, and spellings of their own."""

import csv
import shutil

import pytest
from support.logger_files import write

from labkit import lab, recording, report
from labkit.calibration import Calibration

RIG = """
tank = { depth = 3 }
model = { scale = 40, length = 4.0, beam = 0.6 }
roles = { wave = "Wave", speed = "U" }
devices = [{ name = "daq", driver = "virtual" }]
channels = [
  { name = "Wave", quantity = "Wave", unit = "mm", x = 5.5, device = "daq", sensor = "probe" },
  { name = "M", quantity = "Bending moment", unit = "Nm", x = 2, device = "daq", sensor = "cell" },
  { name = "U", quantity = "speed", unit = "m/s", device = "daq" },
]
"""
SESSION = """
rig = "ferry"
runs = [{ name = "T1.6", kind = "regular", speed = 1, period = 1.6, height = 0.05, duration = 20 }]
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    write(folder / "rigs" / "ferry.toml", RIG)
    session = write(folder / "sessions" / "day" / "session.toml", SESSION).parent
    for sensor, unit, ci95 in (("probe", "mm", 0.002), ("cell", "Nm", None)):
        entry = Calibration.from_factor(sensor, 1.0, ci95, unit=unit, reading_unit=unit)
        lab.open_sensors(session).store(entry)
    with recording.Recorder(session, paced=False, seed=1) as recorder:
        recorder.record("T1.6")
        recorder.record("T1.6")
    lab.correct(session, "reject", runs=[2], reason="a wall")
    return session


@pytest.fixture(scope="module")
def html(session):
    return report.report(session).report.read_text("utf-8")


def test_a_quantity_may_be_spelled_freely(session):
    quantities = [channel.quantity for channel in lab.open_session(session).rig.channels]
    assert quantities == ["wave", "bending_moment", "speed"]


def test_the_report_says_which_factors_have_no_uncertainty(html):
    assert "Factors with an uncertainty are known to within 0.2 % (95 %)" in html
    assert "M had a factor with no stated uncertainty in runs 1-2" in html
    assert "rejected or broken: run 2." in html


def test_the_report_lists_the_factors_in_force_after_corrections(session, tmp_path):
    copy = shutil.copytree(session.parents[1], tmp_path / "lab") / "sessions" / "day"
    entry = Calibration.from_factor("cell", 1.25, 0.01, unit="Nm", reading_unit="Nm")
    lab.open_sensors(copy).store(entry)
    lab.correct(copy, "factor", runs=[1], reason="r", channels=["Wave"], factor=1.5, ci95=0.003)
    lab.correct(copy, "factor", runs="all", reason="r", channels=["M"], calibration="latest")
    html = report.report(copy).report.read_text("utf-8")
    assert "no stated uncertainty" not in html
    assert html.count("corrected to 1.5") == 1
    (path,) = (copy / "report" / "tables").glob("*Sensor-factors.csv")
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    listed = {(r["channel"], r["runs"]): (float(r["factor"]), r["remarks"]) for r in rows}
    assert listed == {
        ("Wave", "1"): (1.5, "corrected"),
        ("Wave", "2"): (1.0, "bench"),
        ("M", "1-2"): (1.25, "bench, corrected"),
    }


def test_the_report_lists_no_factor_that_could_not_be_applied(session, tmp_path):
    copy = shutil.copytree(session.parents[1], tmp_path / "lab") / "sessions" / "day"
    entry = Calibration.from_factor("cell", 77.0, 0.01, unit="Nm", reading_unit="V")
    lab.open_sensors(copy).store(entry)
    with recording.Recorder(copy, paced=False, seed=1) as recorder:
        recorder.record("T1.6")
    html = report.report(copy).report.read_text("utf-8")
    assert "M had no usable calibration in run 3." in html
    assert "77.000" not in html


def test_the_period_beside_the_one_asked_for_is_not_that_of_encounter(session, html):
    (path,) = (session / "report" / "tables").glob("*Regular-waves.csv")
    (row,) = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert float(row["wave period"]) == pytest.approx(1.6, rel=1e-3)


def test_curves_choose_a_channel_though_the_rig_names_no_responses(session, cli):
    assert cli("curves", session, "--jobs", 1, "--json").json["channel"] == "M"


def test_a_session_in_place_of_a_run_suggests_one(session, cli):
    assert cli("check", session).refused("is a folder", "0002.nc")


@pytest.mark.parametrize("rig", ["ferry.toml", "fery"])
def test_a_rig_that_is_not_found_suggests_one_of_the_labs(session, cli, rig):
    other = write(session.parent / "other" / "session.toml", f'rig = "{rig}"').parent
    assert cli("record", other).refused("no file", "did you mean 'ferry'?")
