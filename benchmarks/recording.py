"""The recorder at 128 channels and 20 kHz in real time, beside npTDMS writing the same blocks.

    uv run --group bench python benchmarks/recording.py [SECONDS ...]

Ten minutes need 25 GB of scratch space. The figures include closing and verifying the run.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support" / "plugin"))
from counting_driver import expected

CHANNELS, RATE, BLOCK = 128, 20_000, 0.1


def with_labkit(folder, seconds):
    from labkit.recording.recorder import record

    channels = ",".join(f'{{name="c{n}", unit="V", device="daq"}}' for n in range(CHANNELS))
    device = f'{{name="daq", driver="counting", rate={RATE}, block={BLOCK}}}'
    (folder / "rig.toml").write_text(f"channels=[{channels}]\ndevices=[{device}]", "utf-8")
    (folder / "session.toml").write_text('rig="rig.toml"', "utf-8")
    record(folder, duration=seconds)


def with_nptdms(folder, seconds):
    from nptdms import ChannelObject, TdmsWriter

    size = round(RATE * BLOCK)
    with (folder / "run.tdms").open("wb") as file, TdmsWriter(file) as writer:
        for number in range(round(seconds / BLOCK)):
            block = np.array([expected(row, number * size, size) for row in range(CHANNELS)])
            writer.write_segment([ChannelObject("g", f"c{n}", row) for n, row in enumerate(block)])
            if number % 3 == 0:  # as often as the recorder does
                file.flush()
                os.fsync(file.fileno())


def measure(job, folder, seconds):
    """Wall time, CPU time and peak memory of the job in a process of its own."""
    process = multiprocessing.get_context("spawn").Process(target=job, args=(folder, seconds))
    began = time.perf_counter()
    process.start()
    watched, cpu, peak = psutil.Process(process.pid), 0.0, 0
    while process.is_alive():
        try:
            cpu, peak = sum(watched.cpu_times()[:2]), max(peak, watched.memory_info().rss)
        except psutil.NoSuchProcess:
            break
        time.sleep(0.02)
    process.join()
    if process.exitcode:
        raise SystemExit(f"{job.__name__} failed")
    return time.perf_counter() - began, cpu, peak / 1e6


def samples_lost(folder, seconds):
    from labkit.formats.runfile import RunFile

    file, wanted = RunFile(folder / "runs" / "0001.nc"), round(seconds * RATE)
    first, right = round(file.raw("c0")[0] * 1024), 0
    for row in range(CHANNELS):
        values = file.raw(f"c{row}")
        right += np.count_nonzero(values == expected(row, first, len(values)))
    return CHANNELS * wanted - right


if __name__ == "__main__":
    print("writer   seconds  wall s  cores  peak MB  lost or changed")
    for seconds in map(float, sys.argv[1:] or (60, 600)):
        for name, job in (("labkit", with_labkit), ("npTDMS", with_nptdms)):
            with tempfile.TemporaryDirectory() as scratch:
                wall, cpu, peak = measure(job, Path(scratch), seconds)
                lost = samples_lost(Path(scratch), seconds) if job is with_labkit else "unchecked"
            print(f"{name:8} {seconds:7.0f} {wall:7.1f} {cpu / seconds:6.2f} {peak:8.0f}  {lost}")
