"""A small lab whose one device is a scripted sensor, loaded by an imagined person."""

import numpy as np

from labkit.drivers.protocol import Block, Column, Stream

RIG = """
devices = [{ name = "tank", driver = "virtual" }]
channels = [
  { name = "FX", unit = "N", device = "tank", sensor = "cell" },
  { name = "WP", quantity = "wave", unit = "m", device = "tank", sensor = "probe" },
  { name = "BX", unit = "N", device = "tank", sensor = "balance", component = "Fx" },
  { name = "BY", unit = "Nm", device = "tank", sensor = "balance", component = "My" },
  { name = "Trigger", unit = "V", device = "tank" },
]
"""


def write_rig(folder):
    path = folder / "rigs" / "bench.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(RIG, encoding="utf-8")
    return path


class ScriptedSensor:
    """0.01 V for each unit of load. `transient` adds volts, by the seconds since it was loaded."""

    def __init__(self, transient=np.zeros_like):
        self.transient, self.rng = transient, np.random.default_rng(0)
        self.load, self.sent, self.loaded_at = 0.0, 0, 0

    def hang(self, load):
        self.load, self.loaded_at = load, self.sent

    def open(self):
        columns = tuple(Column(name, "V", (-10, 10), 3e-4) for name in ("FX", "WP"))
        return [Stream("tank", 100.0, columns, "tank")]

    def start(self, *, wait_for_trigger=False):
        pass

    def read(self):
        first, self.sent = self.sent, self.sent + 25
        since = (np.arange(first, self.sent) - self.loaded_at) / 100
        volts = 0.01 * self.load + self.transient(since) + self.rng.normal(0, 1e-3, (2, 25))
        return [Block("tank", first, np.clip(volts, -10, 10), 0.0)]

    def stop(self):
        return []

    def close(self):
        pass
