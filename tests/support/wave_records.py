"""Simulated probe records with a known truth. They share no code with labkit."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

from labkit import Signal

G = 9.81


def wavenumber(frequency, depth):
    omega = 2 * np.pi * frequency
    return brentq(lambda k: G * k * np.tanh(k * depth) - omega**2, 1e-9, 1e6)


def sea_lines(rng, duration, hm0=0.1, tp=1.5, gamma=3.3, top=4.0):
    """Gaussian JONSWAP lines up to `top` peak frequencies, and the sea state's true Tz."""
    frequency = np.arange(1, int(top / tp * duration)) / duration
    ratio = np.maximum(frequency * tp, 0.2)
    bump = np.exp(-0.5 * ((ratio - 1) / np.where(ratio < 1, 0.07, 0.09)) ** 2)
    energy = ratio**-5 * np.exp(-1.25 / ratio**4) * gamma**bump
    energy *= hm0**2 / 16 / energy.sum()
    lines = np.sqrt(energy) * (rng.normal(size=len(energy)) + 1j * rng.normal(size=len(energy)))
    return frequency, lines, np.sqrt(energy.sum() / (energy @ frequency**2))


def surface(frequency, lines, duration, rate):
    """The sum of lines that lie on multiples of the first, or else on a fine grid."""
    count = round(rate / frequency[0])
    grid = np.zeros(count // 2 + 1, complex)
    np.add.at(grid, np.round(frequency * count / rate).astype(int), lines)
    return (np.fft.irfft(grid, count) * count / 2)[: round(duration * rate)]


def sea(rng, duration=300, rate=20, noise=0.0, speed=0.0, **state):
    """A stretch of a longer sea, met in head seas at `speed`, and its true Tz."""
    frequency, lines, tz = sea_lines(rng, 4 * duration, **state)
    met = frequency + 2 * np.pi * frequency**2 * speed / G
    met[0] = frequency[0]
    values = surface(met, lines, duration, rate)
    return Signal(values + noise * rng.normal(size=len(values)), rate, "WP", "m"), tz


def breaking_up(
    rng, length, *, kind="random", onset=6.0, rising=False, noise=0.03, fade=0.1, rate=100
):
    """A probe at 1.3 m/s between 12 and 105 m, in a 0.7 s wave that breaks up beyond `length`."""
    time = np.arange(round(93 / 1.3 * rate)) / rate
    position = 12 + 1.3 * time if rising else 105 - 1.3 * time
    growth = np.clip((position - length) / onset, 0, 1)

    def wander():
        values = gaussian_filter1d(rng.normal(size=len(time)), 0.5 * rate)
        return values / values.std()

    if kind == "random":
        envelope = (1 + 0.45 * growth * wander()) * np.exp(1.2j * growth * wander())
    elif kind == "sidebands":
        beat = 2 * np.pi * 0.45 * time + rng.uniform(0, 7)
        envelope = 1 - 0.3 * growth + growth * (0.45 * np.exp(-1j * beat) + 0.2 * np.exp(1j * beat))
    else:
        envelope = np.exp(2j * np.pi * np.cumsum(0.15 * growth * wander()) / rate)
    wave = 0.02 * (1 - fade * position / 100) * envelope * np.exp(2j * np.pi * 3.1274 * time)
    values = (wave + 4 * wave**2).real + 0.02 * noise * rng.normal(size=len(time))
    values += 0.015 * np.sin(position / 30)  # uneven rails
    return Signal(values, rate, "WP3", "m"), Signal(position, rate, "X", "m")


def standing(rng, ratio, positions, *, period=1.3, depth=0.8, noise=0.02, arrives=None, rate=50):
    """A regular wave of amplitude 0.03 m with its bound harmonic and its reflection, for 60 s.

    With `arrives`, the wave ramps up from calm and the reflection follows that many seconds later.
    """
    time, k = np.arange(60 * rate) / rate, wavenumber(1 / period, depth)
    onward = 1 if arrives is None else np.clip((time - 5) / 4, 0, 1)
    back = 1 if arrives is None else np.clip((time - 5 - arrives) / 4, 0, 1)
    probes = []
    for x in positions:
        phase = 2 * np.pi * time / period
        wave = onward * (np.cos(phase - k * x) + 0.06 * np.cos(2 * (phase - k * x)))
        wave += back * ratio * np.cos(phase + k * x - 1.0) + noise * rng.normal(size=len(time))
        probes.append(Signal(0.03 * wave + 0.1, rate, f"at {x}", "m"))
    return probes


def reflected_sea(rng, ratio, positions, *, depth=0.8, noise=0.001, duration=300, rate=20):
    """A sea of Hm0 0.1 m and its reflection from a wall 8 m on."""
    frequency, lines, _ = sea_lines(rng, 2 * duration, top=3.0)
    k = (2 * np.pi * frequency) ** 2 / G + 0.1
    for _ in range(200):
        k = np.sqrt(k * (2 * np.pi * frequency) ** 2 / (G * np.tanh(k * depth)))
    probes = []
    for x in positions:
        both = lines * (np.exp(-1j * k * x) + ratio * np.exp(-1j * k * (16 - x)))
        values = surface(frequency, both, duration, rate)
        probes.append(Signal(values + noise * rng.normal(size=len(values)), rate, f"at {x}", "m"))
    return probes
