"""Driving a driver by hand, as the recorder would."""

import time

import numpy as np

from labkit.drivers.protocol import Block, DeviceRequest, InputRequest


def device_request(settings, inputs):
    """`inputs` maps each channel's name to its address, or to (address, settings)."""
    entries = [
        InputRequest(name, *(entry if isinstance(entry, tuple) else (entry,)), unit="m")
        for name, entry in inputs.items()
    ]
    return DeviceRequest("dev", settings, entries)


class Taken:
    """All that a driver has delivered since it started."""

    def __init__(self, driver, **options):
        self.driver, self.blocks, self.notices = driver, [], []
        driver.start(**options)

    def _keep(self, items):
        for item in items:
            if isinstance(item, Block):
                assert item.first >= self.count
                self.blocks.append(item)
            else:
                self.notices.append(item.text)
        return self

    def read(self):
        return self._keep(self.driver.read())

    def until(self, condition, patience=20):
        deadline = time.perf_counter() + patience
        while not condition():
            assert time.perf_counter() < deadline, self.notices
            self.read()
        return self

    def samples(self, count):
        return self.until(lambda: self.count >= count)

    def stop(self):
        return self._keep(self.driver.stop())

    def said(self, words):
        return any(words in notice for notice in self.notices)

    @property
    def count(self):
        return self.blocks[-1].first + self.blocks[-1].count if self.blocks else 0

    @property
    def values(self):
        values = np.full((len(self.blocks[0].values), self.count), np.nan)
        for block in self.blocks:
            values[:, block.first : block.first + block.count] = block.values
        return values
