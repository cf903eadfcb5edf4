"""Simulated vibration with known properties. It shares no code with the estimators."""

import numpy as np
import scipy

from labkit.core.signal import Place, Signal

HULL_MODES = ((20.0, 0.010), (48.8, 0.014), (71.0, 0.032))  # rad/s and damping ratio


def released(
    period=2.5, linear=0.01, quadratic=0.3, *, cubic=0.0, stiffening=0.0, cycles=25, rate=50.0
):
    """Rest, heeling to 0.2, holding, and the release at five periods: time and angle."""
    omega, release = 2 * np.pi / period, 5 * period
    time = np.arange(0, release + cycles * period, 1 / rate)

    def slope(state, _):
        y, v = state
        drag = 2 * linear * omega * v + quadratic * abs(v) * v + cubic * v**3
        return v, -drag - omega**2 * y * (1 + stiffening * y**2)

    angle = 0.1 * (1 - np.cos(np.pi * np.clip((time / period - 1.5) / 1.5, 0, 1)))
    free = time >= release
    instants = np.append(release, time[free])
    angle[free] = scipy.integrate.odeint(slope, (0.2, 0), instants, rtol=1e-9, atol=1e-11)[1:, 0]
    return time, angle


def hammered(hits=((3, 1.0), (23, 0.6), (44, 1.3)), modes=HULL_MODES, sizes=(1, 0.6, 0.4), **axis):
    """Hits, as (time, strength), on linear modes: time and response."""
    time = np.arange(0, axis.get("duration", 66), 1 / axis.get("rate", 100.0))
    response = np.zeros(len(time))
    for instant, strength in hits:
        since = np.maximum(time - instant, 0)
        for (omega, ratio), size in zip(modes, sizes, strict=False):
            ring = np.exp(-ratio * omega * since) * np.sin(omega * np.sqrt(1 - ratio**2) * since)
            response += strength * size * ring
    return time, response


def driven(rng, omega=20.0, ratio=0.01, *, duration=360.0, rate=50.0, slope=0.0):
    """A piece of the stationary response, of unit variance, to a force spectrum ∝ f^-slope."""
    count = round(duration * rate)
    size = scipy.fft.next_fast_len(3 * count, real=True)
    w = 2 * np.pi * np.fft.rfftfreq(size, 1 / rate)
    force = np.maximum(w / omega, 0.3) ** (-slope / 2) * np.fft.rfft(rng.standard_normal(size))
    response = np.fft.irfft(force / (omega**2 - w**2 + 2j * ratio * omega * w), size)
    return response[:count] / response.std()


def measured(time, values, noise, seed=0, **fields):
    noisy = values + noise * np.random.default_rng(seed).standard_normal(len(values))
    return Signal(noisy, 1 / (time[1] - time[0]), **fields)


def hull_shapes(count=7):
    """Positions along an 8 m hull, and a row for each of three bending shapes."""
    x = np.linspace(0, 1, count)
    return 8 * x, np.array([np.cos((n + 0.5) * np.pi * x + np.pi / 4) for n in (1, 2, 3)])


def along_hull(coordinates, rate, noise, rng, count=7):
    """Noisy accelerometers that see the modal coordinates."""
    x, shapes = hull_shapes(count)
    values = shapes.T @ np.array(coordinates)
    values += noise * rng.standard_normal(values.shape)
    return [
        Signal(row, rate, f"A{number}", "m/s^2", place=Place(float(at)))
        for number, (row, at) in enumerate(zip(values, x, strict=True), 1)
    ]


def sea(rng, peak, *, duration, rate, gamma=3.3):
    """Unit variance with a JONSWAP spectrum that peaks at `peak` Hz."""
    count = round(duration * rate)
    f = np.maximum(np.fft.rfftfreq(2 * count, 1 / rate) / peak, 0.2)
    lift = gamma ** np.exp(-((f - 1) ** 2) / (2 * np.where(f < 1, 0.07, 0.09) ** 2))
    gain = np.sqrt(f**-5 * np.exp(-1.25 / f**4) * lift)
    waves = np.fft.irfft(gain * np.fft.rfft(rng.standard_normal(2 * count)))
    return waves[:count] / waves.std()
