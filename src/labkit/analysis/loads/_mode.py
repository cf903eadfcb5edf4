"""One vibration mode in the frequency domain: its band, its fit, and its answer to impulses."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from labkit.analysis._prepare import aligned
from labkit.analysis.loads._filters import extended
from labkit.analysis.loads._records import Records, positive_estimate
from labkit.core.arrays import Complexes, Floats, Ints
from labkit.core.errors import InsufficientDataError
from labkit.core.estimate import Estimate

REACH = 4.0  # nothing above this many times the band's centre is looked at
_FADE_PERIODS = 24
_LEAST_EVIDENCE = 9.0  # the log of the likelihood with a mode over that with none
_MOST_FITTED_DAMPING = 0.08
_DAMPING_LIMITS = (2e-4, 0.25)


def ramp(position: Floats) -> Floats:
    """Smoothly from 0 at or below 0, to 1 at or above 1."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(position, 0, 1)) ** 2)


@dataclass(frozen=True)
class Chain:
    """The records end to end, each faded in and out beyond its own samples, as one spectrum."""

    spectrum: Complexes  # at 0, step, 2·step ... Hz
    step: float
    size: int  # of a trace
    spans: tuple[slice, ...]  # where each piece lies in a trace
    origins: tuple[float, ...]  # a piece's own time, less its time in the chain

    @classmethod
    def of(cls, records: Records, centre: float) -> Chain:
        rate = min(piece.rate for piece in records.pieces)
        blocks: list[Floats] = []
        begins, lengths, origins = [], [], []
        for piece in records.pieces:
            if piece.rate != rate:
                count = int(piece.duration * rate) + 1
                piece = aligned([piece.with_values(np.zeros(count), rate=rate), piece])[1]
            level = piece.with_values(scipy.signal.detrend(piece.values))
            values, real = extended(level, centre, _FADE_PERIODS)
            index = np.arange(len(values), dtype=np.float64)
            begins.append((sum(map(len, blocks)) + real.start) / rate)
            lengths.append(piece.duration)
            origins.append(piece.start - begins[-1])
            blocks.append(values * ramp(np.minimum(index, index[::-1]) / real.start))
        count = scipy.fft.next_fast_len(sum(map(len, blocks)), real=True)
        step = rate / count
        spectrum = scipy.fft.rfft(np.concatenate(blocks), count)[: int(REACH * centre / step)]
        size = scipy.fft.next_fast_len(int(3 * REACH * centre / step))
        spans = tuple(
            slice(math.ceil(begin * step * size), math.floor((begin + length) * step * size) + 1)
            for begin, length in zip(begins, lengths, strict=True)
        )
        return cls(spectrum / rate, step, size, spans, tuple(origins))

    @property
    def frequency(self) -> Floats:
        return self.step * np.arange(len(self.spectrum), dtype=np.float64)

    @property
    def rate(self) -> float:
        """Of a trace."""
        return self.step * self.size

    def trace(self, spectrum: Complexes | Floats) -> Complexes:
        """The analytic signal of a spectrum: the real part is the signal, the size its envelope."""
        return np.asarray(2 * self.rate * scipy.fft.ifft(spectrum, self.size))

    def in_band(self, spectrum: Complexes, band: tuple[float, float]) -> Complexes:
        """The trace of all that lies in the band, fading out just beyond it."""
        beyond = np.maximum(band[0] - self.frequency, self.frequency - band[1])
        return self.trace(spectrum * ramp(1 - beyond / (0.1 * band[0])))

    def impulses(self, instants: Ints, jumps: Complexes) -> Complexes:
        """The spectrum of impulses that add these complex amplitudes to the vibration."""
        train = np.zeros(self.size, np.complex128)
        train[instants] = jumps / 2
        return np.asarray(scipy.fft.fft(train)[: len(self.spectrum)])


def receptance(frequency: Floats, natural: float, damping: float) -> Complexes:
    """The mode's response, scaled so that a unit impulse starts a unit complex amplitude."""
    return np.asarray(
        natural / (1j * np.pi * (frequency**2 - natural**2 - 2j * damping * natural * frequency))
    )


@dataclass(frozen=True)
class Mode:
    frequency: Estimate
    damping: Estimate
    doubts: tuple[str, ...]

    def response(self, frequency: Floats) -> Complexes:
        return receptance(frequency, self.frequency.value, self.damping.value)


def fit_mode(
    chain: Chain,
    records: Records,
    band: tuple[float, float],
    damping: float | None,
    slams: Complexes | None = None,
) -> Mode:
    """Whittle's likelihood for a mode under a smooth random force and the known `slams`.

    Beside the mode the band may hold noise, and the falling tail of the wave response.
    """
    inside = (chain.frequency >= band[0]) & (chain.frequency <= band[1])
    frequency, measured = chain.frequency[inside], chain.spectrum[inside]
    known = np.zeros(len(frequency)) if slams is None else slams[inside]
    width = band[1] - band[0]

    power = np.abs(measured) ** 2
    smooth = scipy.ndimage.gaussian_filter1d(power, max(0.005 * band[1] / chain.step, 1))
    peaks, found = scipy.signal.find_peaks(np.log(smooth + 1e-300), prominence=math.log(5))
    no_resonance = InsufficientDataError(
        f"'{records.name}' shows no resonance from {band[0]:.4g} to {band[1]:.4g} Hz; choose a "
        "band around the hull's natural frequency, with room on both sides, or a longer record."
    )
    if not len(peaks):
        raise no_resonance
    peak = peaks[(found["prominences"] + np.log(smooth[peaks]) / 2).argmax()]
    guess, half_width = frequency[peak], 0.01 * frequency[peak]
    offset = np.log(frequency / guess) * guess / width
    typical = np.median(power)
    unit = float(np.median(power / np.abs(receptance(frequency, guess, 0.01)) ** 2))

    def foreign(p: Floats) -> Floats:
        return np.asarray(typical * (math.exp(p[5]) + np.exp(p[6] + p[7] * (offset - offset[0]))))

    def model(p: Floats) -> tuple[Floats, Complexes]:
        response = receptance(frequency, guess + half_width * p[0], damping or math.exp(p[1]))
        force = unit * np.exp(p[2] + p[3] * offset + p[4] * offset**2)
        return force * np.abs(response) ** 2 + foreign(p), measured - response * known

    def cost(p: Floats) -> float:
        expected, left = model(p)
        return float(np.sum(np.log(expected / unit) + np.abs(left) ** 2 / expected))

    limits = [
        ((band[0] - guess) / half_width, (band[1] - guess) / half_width),
        tuple(np.log(_DAMPING_LIMITS)),
        *[(-20, 10), (-20, 20), (-20, 20), (-20, 2), (-20, 20), (-60, -3)],
    ]
    start = np.array([0, math.log(0.015), 0, 0, 0, -3, math.log(smooth[0] / typical) - 1, -15])
    best = scipy.optimize.minimize(cost, start, bounds=limits, method="SLSQP").x
    independent = records.duration * chain.step  # lines, as a share of all
    if slams is None:

        def cost_with_no_mode(p: Floats) -> float:
            expected = foreign(np.concatenate([start[:5], p]))
            return float(np.sum(np.log(expected / unit) + power / expected))

        without = scipy.optimize.minimize(cost_with_no_mode, [0, *start[6:]], bounds=limits[5:])
        if (without.fun - cost(best)) * independent < _LEAST_EVIDENCE:
            raise no_resonance
    natural, ratio = guess + half_width * best[0], damping or math.exp(best[1])
    if damping is None and (2 * ratio * natural > width or ratio > _MOST_FITTED_DAMPING):
        raise InsufficientDataError(
            f"The peak of '{records.name}' at {natural:.3g} Hz is too wide for a hull mode; "
            "choose a band that leaves the wave response out, or give --damping."
        )
    doubts = []
    if damping is None and 2 * math.pi * ratio * natural * records.duration < 4:
        doubts.append(
            "The record is too short or too regular to show the damping, on which the shares "
            "depend; give it with --damping, from a decay test."
        )
    if (share := min(foreign(best).sum() / power.sum(), 1)) > 0.15:
        doubts.append(
            f"About {share:.0%} of the variance in the band is wave response or noise, which "
            "counts as springing; narrow the band."
        )

    # The known slams add information that is left out here, so the intervals err on the wide side.
    slopes = np.array(
        [np.log(model(best + h)[0] / model(best)[0]) / 1e-5 for h in 1e-5 * np.eye(len(best))]
    )
    information = slopes @ slopes.T * independent
    errors = np.sqrt(np.diag(np.linalg.inv(information + 0.01 * np.eye(len(best)))))
    return Mode(
        Estimate.from_std(natural, half_width * errors[0], "Hz"),
        Estimate(ratio, None, "1")
        if damping
        else positive_estimate(ratio, ratio * errors[1], 30, "1"),
        tuple(doubts),
    )
