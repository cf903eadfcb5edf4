"""CPU time to simulate the example lab's whole test matrix, and to calibrate its sensors."""

import datetime
import shutil
import tempfile
import time
from pathlib import Path

from labkit.drivers import build_driver
from labkit.drivers.protocol import Cue
from labkit.lab.session import open_session
from labkit.lab.simulated import simulate_calibrations

session = open_session(Path(__file__).resolve().parents[1] / "sessions" / "ballast")
loading = session.file.loading
driver = build_driver(*session.rig.requests(loading, paced=False, seed=1)[0])
driver.open()
driver.start()

samples, seconds, slowest = 0, 0, 0.0
began = time.process_time()
for number, run in enumerate(session.file.runs, 1):
    preparing = time.process_time()
    driver.prepare(Cue(number, run.conditions(loading), run.duration))
    driver.begin()
    slowest = max(slowest, time.process_time() - preparing)
    for _ in range(round(run.duration)):
        samples += sum(block.values.size for block in driver.read())
        seconds += 1
    driver.end()
spent = time.process_time() - began
print(f"{seconds} s of tank time, {samples / 1e6:.1f} million samples: {spent:.2f} s of CPU")
print(f"slowest prepare and begin: {slowest:.3f} s")

with tempfile.TemporaryDirectory() as folder:
    rigs = shutil.copytree(session.rig_path.parent, Path(folder) / "rigs")
    began = time.process_time()
    made = simulate_calibrations(rigs / session.rig_path.name, seed=1, date=datetime.date.today())
    print(f"{len(made)} calibrations: {time.process_time() - began:.2f} s of CPU")
