"""A third party's driver, whose every sample can be told from its index."""

import time

import numpy as np

from labkit.core.errors import DeviceError
from labkit.drivers.protocol import Block, Column, Notice, Stream


def expected(row, first, count):
    return (row + 1) * (np.arange(first, first + count) / 1024) + row


class CountingDriver:
    """Settings: rate, block (seconds), own_clock, trigger_after, and, in seconds since the run
    began, skip_at, fail_at, crash_at and silent_at."""

    def __init__(self, request):
        self.request, self.settings = request, request.settings
        self.rate = self.settings.get("rate", 200.0)
        self.size = round(self.rate * self.settings.get("block", 0.05))
        self.begun, self.calls = None, []

    def open(self):
        name = self.request.name
        columns = tuple(Column(entry.name, "V", (-1e9, 1e9)) for entry in self.request.inputs)
        clock = name if self.settings.get("own_clock") else "shared"
        return [Stream(name, self.rate, columns, clock, triggered="trigger_after" in self.settings)]

    def start(self, *, wait_for_trigger=False):
        self.next = 0
        self.started = time.perf_counter() + wait_for_trigger * self.settings.get(
            "trigger_after", 0
        )

    def _due(self, key):
        if self.begun is None or key not in self.settings:
            return False
        return self.next - self.begun >= self.settings[key] * self.rate

    def read(self):
        if self._due("fail_at"):
            raise DeviceError("The buffer overflowed; lower the rate.")
        if self._due("crash_at"):
            raise ZeroDivisionError
        if self._due("silent_at"):
            time.sleep(0.05)
            return []
        notices = []
        if self._due("skip_at"):
            self.settings = {key: value for key, value in self.settings.items() if key != "skip_at"}
            self.next += 7
            notices = [Notice("Seven frames were corrupt.")]
        first, self.next = self.next, self.next + self.size
        if self.request.paced:
            time.sleep(max(self.started + (self.next - 1) / self.rate - time.perf_counter(), 0))
        values = np.array(
            [expected(row, first, self.size) for row in range(len(self.request.inputs))]
        )
        return [*notices, Block(self.request.name, first, values, time.perf_counter())]

    def stop(self):
        return []

    def close(self):
        self.calls.append("close")

    def prepare(self, cue):
        self.calls.append("prepare")

    def begin(self):
        self.begun = self.next
        self.calls.append("begin")

    def end(self):
        self.begun = None
        self.calls.append("end")
