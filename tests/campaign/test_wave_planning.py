import tomllib
from pathlib import Path

import numpy as np
import pytest

from labkit import InputError, Run, Signal
from labkit.campaign.planning import plan_matrix, retune_run
from labkit.campaign.wave_gains import read_gains, write_gains
from labkit.core.setup import Conditions, Setup
from labkit.lab.session import open_session

RIG = """
tank = { length = 260, width = 10.5, depth = 5.6 }
model = { length = 8.4 }
devices = [{ name = "tank", driver = "virtual" }]
channels = [{ name = "WP", quantity = "wave", unit = "m", device = "tank" }]
"""
ASKED = {"resonance": 20 / (2 * np.pi), "speeds": [1.3], "heights": [0.03]}
CALM = 'name = "calm", kind = "calm"'


def _session(folder, runs=""):
    (folder / "rig.toml").write_text(RIG, encoding="utf-8")
    path = folder / "session.toml"
    path.write_text(f'# Ærø, day 1\nrig = "rig.toml"  # ours\n{runs}', encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "runs",
    [
        "",
        "runs = []\n",
        f"runs = [{{ {CALM} }}]  # first\n",
        f"runs = [\n  # first\n  {{ {CALM} }}  # last\n]\n[[overrides]]\nrun = 1\n",
        '[[runs]]  # first\nname = "calm"\nkind = "calm"\n\n[[overrides]]\nrun = 1',
    ],
)
def test_runs_are_added_in_any_style_and_comments_stay(tmp_path, runs):
    path = _session(tmp_path, runs)
    before = path.read_text(encoding="utf-8")
    plan_matrix(tmp_path, shares=[0.4], **ASKED)
    after = path.read_text(encoding="utf-8")
    assert all(f"#{line.split('#')[1]}" in after for line in before.splitlines() if "#" in line)
    assert tomllib.loads(after).get("overrides") == tomllib.loads(before).get("overrides")
    *old, first, second, pair = open_session(tmp_path).file.runs
    assert len(old) == before.count('"calm"') // 2
    omega = 2 * np.pi / np.array([first.period, second.period, *pair.periods])
    assert omega + omega**2 * 1.3 / 9.81 == pytest.approx([20, 10, 8, 12], rel=2e-4)

    again = plan_matrix(tmp_path, shares=[0.4], **ASKED)
    assert (again.runs, again.written, len(again.warnings)) == ((), None, 3)
    assert path.read_text(encoding="utf-8") == after


def test_tank_time_and_what_the_tank_has_against_a_run(tmp_path):
    path = _session(tmp_path)
    before = path.read_bytes()
    found = plan_matrix(tmp_path, orders=[1], repeats=3, wait=300, write=False, **ASKED)
    (row,) = found.runs
    way_out = (10 + 4.2 + 1.3 * row.duration) / (9.81 * row.periods[0] / (4 * np.pi))
    for_the_front = found.tank_time / 3 - (2 + row.duration + 300)
    assert way_out < for_the_front < 1.25 * way_out
    assert path.read_bytes() == before

    hard = ASKED | {"speeds": [0.2, 9.0], "heights": [0.08]}
    told = " ".join(plan_matrix(tmp_path, orders=[1, 3], effective_length=20, **hard).warnings)
    assert all(words in told for words in ("would break", "side walls", "tank has 260", "20 m"))
    with pytest.raises(InputError, match="number of runs"):
        plan_matrix(tmp_path, orders=range(1, 5000), **ASKED)


def test_the_next_period_follows_the_measured_speed():
    speed = Signal(1.33 * np.clip(np.arange(2000) / 200, 0, 1), 50, "U", "m/s")
    setup = Setup(Conditions(speed=1.3, periods=(1.1028,)), speed_channel="U")
    found = retune_run(Run([speed], setup=setup), 20 / (2 * np.pi))
    omega = 2 * np.pi / found.wave_period
    assert (found.order, omega + omega**2 * 1.33 / 9.81) == pytest.approx((2, 10), rel=1e-4)
    assert found.detuning == pytest.approx(0.0099, abs=3e-4)
    with pytest.raises(InputError, match="speed"):
        retune_run(Run([speed]), 3.2, period=1.1)


def test_gain_files(tmp_path):
    stored = Path(__file__).parent / "data" / "wave-gains-1.toml"
    curve = read_gains(stored)
    assert curve.at([0.1, 0.75, 9]) == pytest.approx([1.05, 1.15, 1.25])
    write_gains(curve, tmp_path / "gains.toml")
    assert read_gains(tmp_path / "gains.toml") == curve
    with pytest.raises(InputError, match="not a gain file"):
        write_gains(curve, _session(tmp_path))
    (tmp_path / "bad.toml").write_text("frequency = [2, 1]\ngain = [1, 1]", encoding="utf-8")
    with pytest.raises(InputError, match="rising"):
        read_gains(tmp_path / "bad.toml")
