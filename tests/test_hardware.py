"""Opt-in, for real or NI-simulated devices: `pytest -m hardware`. It plays nothing.

LABKIT_RIG names the rig file to try. Without it, the first NI module that reads volts is tried.
LABKIT_NI_SERVER names a gRPC device server for that, and LABKIT_SECONDS the recording's length.
"""

import os
from pathlib import Path

import numpy as np
import pytest

from labkit.lab.recorded import RecordedRun
from labkit.recording.recorder import record
from labkit.recording.store import verify
from labkit.recording.survey import devices

pytestmark = pytest.mark.hardware

ONE_CHANNEL = """
devices = [{{ name = "daq", driver = "nidaqmx", rate = 200{server} }}]

[[channels]]
name = "volts"
unit = "V"
device = "daq"
input = "{module}/ai0"
settings = {{ range = 1 }}
"""


@pytest.fixture
def rig(tmp_path):
    rig = tmp_path / "rigs" / "trial.toml"
    rig.parent.mkdir()
    if given := os.environ.get("LABKIT_RIG"):
        rig.write_bytes(Path(given).read_bytes())
        return rig
    server = os.environ.get("LABKIT_NI_SERVER")
    found = devices(server=server)
    problems = list(found.warnings)
    for card in (card for card in found.cards if card.inputs):
        key = f', server = "{server}"' if server else ""
        rig.write_text(ONE_CHANNEL.format(module=card.name, server=key), "utf-8")
        if not (problem := devices(rig).devices[0].problem):
            return rig
        problems.append(problem)
    return pytest.fail(" ".join(["No NI module reads volts.", *problems]), pytrace=False)


def test_every_device_is_ready(rig):
    assert [device.problem for device in devices(rig).devices if not device.ok] == []


def test_a_run_is_recorded_whole(rig, tmp_path):
    seconds, session = float(os.environ.get("LABKIT_SECONDS", 10)), tmp_path / "sessions" / "trial"
    session.mkdir(parents=True)
    (session / "session.toml").write_text('rig = "trial"\nzero_duration = 1\n', "utf-8")
    result = record(session, duration=seconds, tell=print)
    assert result.status == "complete", result.reason
    assert verify(result.run).ok
    run = RecordedRun(result.run)
    for name in run.channels:
        signal = run.raw(name)
        assert signal.duration == pytest.approx(seconds, abs=0.5 + 2 / signal.rate), name
        assert np.isfinite(signal.values).all(), f"{name} has gaps"
