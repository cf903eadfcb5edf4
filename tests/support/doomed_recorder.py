"""The body of a process that a test kills."""

import tempfile
from pathlib import Path

from support.counting_lab import make_lab, record_quickly

from labkit.recording.recorder import Recorder

# One run here loads all that recording needs, rather than in each process forked from this one.
with tempfile.TemporaryDirectory() as scratch:
    record_quickly(make_lab(Path(scratch)))


def record_until_killed(session, flowing, delivered):
    """`delivered.value` counts the run's samples that the device has handed over."""
    with Recorder(session) as recorder:
        driver = recorder.acquisition.drivers["daq"]
        read = driver.read

        def counted_read():
            items = read()
            if driver.begun is not None:
                delivered.value = driver.next - driver.begun
            return items

        driver.read = counted_read
        recorder.record(tell=lambda text: text.startswith("Recording") and flowing.set())
