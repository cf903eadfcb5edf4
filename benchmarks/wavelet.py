"""Wave quality beside PyWavelets, and the synthesis of three hours of irregular sea.

Targets: 600,000 samples over 200 scales at least 30 times as fast as PyWavelets' FFT transform, in
under 500 MB, with ridge amplitudes within 0.1 % of a direct transform; the sea in under 1 s.
"""

import time
import tracemalloc

import numpy as np
import pywt
from threadpoolctl import threadpool_limits

from labkit import Signal, analysis
from labkit.physics.wave_maker import WaveMaker
from labkit.physics.wave_signals import irregular_sea, paddle_signal

SAMPLES, RATE, SCALES, BAND = 600_000, 100.0, 200, (0.1, 20.0)


def cpu_seconds(work, repeats):
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        work()
        best = min(best, time.process_time() - start)
    return best


def direct_ridge(signal, instant, frequency):
    """The largest amplitude over closely spaced scales, each a plain sum in the time domain."""
    near = signal.between(instant - 8 / frequency, instant + 8 / frequency)
    phase = 2 * np.pi * np.outer(frequency * np.linspace(0.97, 1.03, 121), near.time - instant)
    envelope = np.exp(-0.5 * (phase / 6) ** 2)
    return np.max(2 * np.abs((envelope * np.exp(-1j * phase)) @ near.values) / envelope.sum(axis=1))


def main():
    seconds = np.arange(SAMPLES) / RATE
    wave = (1 + 0.05 * np.sin(seconds / 3)) * np.cos(20 * seconds + 2 * np.sin(seconds / 20))
    noise = 0.02 * np.random.default_rng(1).normal(size=SAMPLES)
    signal = Signal(0.02 * (wave + noise), RATE, "wave", "m")

    def ours():
        quality = analysis.wavelet(signal, band=BAND, scales=SCALES)
        return quality.ridge, quality.scalogram

    def peer():
        # PyWavelets' bandwidth is twice the envelope's variance, in cycles: the same wavelet.
        name = f"cmor{2 * (6 / (2 * np.pi)) ** 2:.4f}-1.0"
        pywt.cwt(signal.values, RATE / np.geomspace(*BAND, SCALES), name, method="fft")

    ridge = ours()[0]
    own_time, peer_time = cpu_seconds(ours, 3), cpu_seconds(peer, 1)
    tracemalloc.start()
    ours()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    error = max(
        abs(ridge.amplitude[at] / direct_ridge(signal, ridge.time[at], ridge.frequency[at]) - 1)
        for at in np.linspace(100, len(ridge.time) - 100, 200, dtype=int)
    )
    flap = WaveMaker(kind="flap", depth=5.6, hinge_depth=2.6)
    sea_time = cpu_seconds(lambda: paddle_signal(irregular_sea(0.1, 1.8, 10800, seed=1), flap), 3)

    print(f"Wave quality, {SAMPLES:,} samples, {SCALES} scales (CPU time)")
    print(f"  labkit, with ridge and verdict  {own_time:6.2f} s, {megabytes:.0f} MB added (< 500)")
    print(f"  PyWavelets, transform alone     {peer_time:6.2f} s")
    print(f"  ratio                           {peer_time / own_time:6.0f} (at least 30)")
    print(f"  ridge against a direct sum      {error:8.3%} at worst (< 0.1 %)")
    print(f"Three hours of sea and paddle stroke at 100 Hz: {sea_time:.2f} s (< 1)")


if __name__ == "__main__":
    threadpool_limits(1)  # as the commands run
    main()
