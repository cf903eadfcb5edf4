"""A small lab on the counting driver, which is found through its entry point."""

import sys
from pathlib import Path

import numpy as np

from labkit.lab.recorded import RecordedRun
from labkit.recording.recorder import Recorder

PLUGIN = str(Path(__file__).parent / "plugin")
sys.path.append(PLUGIN)

from counting_driver import expected  # noqa: E402

RIG = """
roles = {{position = "X"}}
channels = [
  {{name = "X", unit = "V", device = "daq", zero = false}},
  {{name = "A", unit = "{unit}", device = "daq"{sensors[0]}}},
  {{name = "B", unit = "{unit}", device = "daq", sign = -1{sensors[1]}}},
  {probe_channel}
]
derived = [{{name = "M", unit = "Nm", terms = {{A = 0.5}}}}]
[[devices]]
name = "daq"
driver = "counting"
{daq}
{probe}
"""
SESSION = """
rig = "bench"
zero_duration = 0.1
runs = [
  {name = "first", kind = "calm", speed = 1.3, duration = 1},
  {name = "second", kind = "regular", period = 1.2, height = 0.1, repeats = 2},
]
"""


def make_lab(folder, daq="", probe=None, sensors=False):
    """Returns the session's folder. `daq` and `probe` are lines of the devices' settings."""
    session = folder / "sessions" / "day"
    session.mkdir(parents=True)
    (folder / "rigs").mkdir()
    rig = RIG.format(
        daq=daq,
        unit="N" if sensors else "V",
        sensors=[f', sensor = "S{n}"' if sensors else "" for n in (1, 2)],
        probe="" if probe is None else f'[[devices]]\nname = "probe"\ndriver = "counting"\n{probe}',
        probe_channel="" if probe is None else '{name = "W", unit = "V", device = "probe"},',
    )
    (folder / "rigs" / "bench.toml").write_text(rig, encoding="utf-8")
    (session / "session.toml").write_text(SESSION, encoding="utf-8")
    return session


def record_quickly(session, planned="first", **options):
    with Recorder(session, paced=False, memory=5) as recorder:
        return recorder.record(planned, **options)


def assert_bit_exact(path):
    """Every stored sample is the one that the device gave at that index. Returns how many."""
    file = RecordedRun(path).file
    first = round(file.raw("X")[0] * 1024)
    for row, name in enumerate("XAB"):
        values = file.raw(name)
        known = np.isfinite(values)
        assert np.array_equal(values[known], expected(row, first, len(values))[known])
    return int(known.sum())
