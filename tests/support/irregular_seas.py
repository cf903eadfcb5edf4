"""Irregular seas and responses with known transfer functions. Nothing here comes from labkit.

Each record is cut from a longer one, so that it has the leakage and the free vibration of a real
one. The second order is made in the time domain, as squares of filtered waves.
"""

import numpy as np

from labkit import Signal

G = 9.81


def jonswap(f, peak, gamma=3.3):
    """Up to a factor."""
    r = np.maximum(f / peak, 0.2)
    bell = np.exp(-0.5 * ((r - 1) / np.where(r < 1, 0.07, 0.09)) ** 2)
    return r**-5 * np.exp(-1.25 * r**-4) * gamma**bell


def oscillator(natural, damping):
    return lambda f: 1 / (1 - (f / natural) ** 2 + 2j * damping * f / natural)


class Sea:
    """Gaussian waves in deep water, met at `speed` in head seas. `f` is the frequency met."""

    def __init__(self, seed, duration, *, rate=20.0, peak=0.7, hm0=0.1, speed=0.0, gamma=3.3):
        self.rng, self.rate = np.random.default_rng(seed), rate
        self.count = round(duration * rate)
        self.whole = 2 ** int(np.ceil(np.log2(1.3 * self.count)))
        self.f = np.fft.rfftfreq(self.whole, 1 / rate)
        self.speed = speed
        own = self.own(self.f)
        density = jonswap(own, peak, gamma) * np.gradient(own) * (self.f < rate / 4.2)
        self.variances = density / density.sum() * (hm0 / 4) ** 2
        self.amplitudes = np.sqrt(self.variances) * self._normal()

    def _normal(self):
        return [1, 1j] @ self.rng.standard_normal((2, len(self.f)))

    def own(self, f):
        return 2 * f / (1 + np.sqrt(1 + 8 * np.pi * self.speed * f / G))

    def ahead(self, metres):
        """The transfer function to the wave so far ahead."""
        return lambda f: np.exp(1j * (2 * np.pi * self.own(f)) ** 2 / G * metres)

    def _series(self, amplitudes):
        return np.fft.irfft(amplitudes / 2, self.whole, norm="forward")[: self.count]

    def linear(self, transfer=np.ones_like):
        return self._series(self.amplitudes * transfer(self.f))

    def quadratic(self, root, after):
        """The response to the sum-frequency function root(f₁)·root(f₂)·after(f₁ + f₂)."""
        analytic = np.fft.ifft(self.amplitudes * root(self.f), self.whole, norm="forward")
        squared = np.fft.fft(analytic**2, norm="forward")[: len(self.f)]
        return self._series(squared * after(self.f))

    def noise(self, std, colour=np.ones_like):
        values = self._series(self._normal() * colour(self.f))
        return std * values / values.std()

    def signal(self, values, name, unit="m", *, noise=0.0, drift=0.0, **more):
        """With white noise, and with an offset and a drift, all in standard deviations."""
        size, time = values.std(), np.linspace(0, 1, self.count)
        slow = drift * size * (3 + time + np.exp(-3 * time))
        return Signal(values + self.noise(noise * size) + slow, self.rate, name, unit, **more)
