"""Transfer functions of 60 channels in regular waves, beside curve_fit channel by channel.

labkit also finds the window and the frequency, and gives intervals. curve_fit is handed labkit's
window and a frequency within 0.1 %, and fits the same model: five harmonics, a mean and a drift.
"""

import time

import numpy as np
import scipy.optimize
import scipy.signal
from threadpoolctl import threadpool_limits

from labkit import Signal, analysis

RATE, CHANNELS, FREQUENCY, HARMONICS = 100.0, 60, 1.1, 5


def make_run(seconds):
    """The wave and 59 responses, each with a second harmonic, coloured noise and a calibration."""
    rng = np.random.default_rng(0)
    t = np.arange(round(seconds * RATE)) / RATE
    wave = (1 - np.cos(np.pi * np.clip((t - 3) / 5, 0, 1))) / 2 * np.exp(2j * np.pi * FREQUENCY * t)
    gains = rng.uniform(0.5, 2, CHANNELS) * np.exp(2j * np.pi * rng.random(CHANNELS))
    gains[0] = 1
    noise = scipy.signal.lfilter([1], [1, -0.9], rng.normal(0, 0.004, (CHANNELS, len(t))))
    values = (np.outer(gains, wave) + 0.05 * wave**2).real + noise
    signals = [
        Signal(row, RATE, f"C{n}", "m", gain_errors={f"sensor {n}": 0.002})
        for n, row in enumerate(values)
    ]
    return signals, np.abs(gains)


def model(t, frequency, mean, drift, *parts):
    total = mean + drift * t
    for n in range(HARMONICS):
        angle = 2 * np.pi * (n + 1) * frequency * t
        total = total + parts[2 * n] * np.cos(angle) + parts[2 * n + 1] * np.sin(angle)
    return total


def by_curve_fit(signals, window):
    amplitudes = []
    for signal in signals:
        part = signal.between(*window)
        start = [1.001 * FREQUENCY, 0, 0, 1, 1] + [0] * (2 * HARMONICS - 2)
        found = scipy.optimize.curve_fit(model, part.time - part.time.mean(), part.values, start)[0]
        amplitudes.append(np.hypot(*found[3:5]))
    return np.array(amplitudes) / amplitudes[0]


def timed(work, repeats):
    """The result, and the median CPU time in seconds."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return result, float(np.median(times))


def compare(seconds, target):
    signals, truth = make_run(seconds)
    result, ours = timed(lambda: analysis.regular(signals[0], signals), 21)
    theirs_found, theirs = timed(lambda: by_curve_fit(signals, result.window), 1)
    found = np.array([response.rao.value for response in result.responses.values()])
    print(f"{CHANNELS} channels, {seconds} s at {RATE:g} Hz")
    for name, cost, raos in (("labkit", ours, found), ("curve_fit", theirs, theirs_found)):
        print(
            f"  {name:10}{1e3 * cost:8.1f} ms   largest error {np.abs(raos / truth - 1).max():.2%}"
        )
    verdict = "met" if 1e3 * ours < target and theirs > 10 * ours else "MISSED"
    print(f"  {theirs / ours:.0f} times as fast; target of {target} ms and 10 times: {verdict}")


if __name__ == "__main__":
    with threadpool_limits(1):
        compare(180, 50)
        compare(60, 30)
