"""Channels that differ from earlier runs while the rest repeat them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labkit.analysis.faults._finding import Mismatch, is_wrong
from labkit.analysis.faults._inputs import CARRIAGE, frequencies_met
from labkit.analysis.faults._rest import Rest, changed_noise, crossed_zeros
from labkit.analysis.faults._spectra import ABOVE_NOISE, Noise, Spectra, spectra
from labkit.core.arrays import Complexes
from labkit.core.setup import Conditions, Setup
from labkit.core.signal import Signal
from labkit.physics.dispersion import wave_frequency, wavenumber

_WRONG_GAIN = 1.45
_AGREE = 0.2
_FEWEST_AGREEING = 3  # channels, before any other is doubted
_CLEAR, _FAINT = 0.5, 0.03  # a steady value over its channel's standard deviation
_WETTED = ("pressure", "panel_force")
_DRAGGED = ("tow_force", "surge")


@dataclass(frozen=True)
class Pattern:
    """How a run's channels stand to each other, by name: complex amplitudes, or steady values.

    `clear` are those that the one cause behind the pattern explains. The `faint` are small beside
    their channel's swing, and tell only of its sign.
    """

    values: Mapping[str, complex]
    clear: frozenset[str]
    faint: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Portrait:
    """What of a run can be held against another run."""

    conditions: Conditions
    steady: Pattern | None
    bands: Mapping[float, Pattern]  # by frequency
    rest: Rest
    per_raw: Mapping[str, float]
    emerging: frozenset[str] = frozenset()  # gauges that leave the water
    dry: frozenset[str] = frozenset()  # those of them that are out of it at rest
    dragged: frozenset[str] = frozenset()  # their means grow with the waves


def same_towing(one: Conditions, other: Conditions) -> bool:
    alike = all(getattr(one, k) == getattr(other, k) for k in ("loading", "model_present"))
    return alike and (one.speed or 0, one.heading) == (other.speed or 0, other.heading)


def same_excitation(one: Conditions, other: Conditions) -> bool:
    keys = ("kind", "periods", "mode")
    return same_towing(one, other) and all(getattr(one, k) == getattr(other, k) for k in keys)


def _bands(setup: Setup) -> list[tuple[float, float]]:
    asked = setup.conditions
    if asked.kind == "decay":
        return [mode.band for mode in setup.modes if mode.name == asked.mode]
    met = frequencies_met(setup)
    if asked.kind == "irregular" and met:
        edges = 0.1 * 1.08 ** np.arange(60)  # one grid for all seas
        edges = edges[(edges > 0.75 * met[0]) & (edges < 1.8 * met[0])]
        return list(itertools.pairwise(edges.tolist()))
    return [(0.93 * frequency, 1.07 * frequency) for frequency in met]


def _is_dry(signal: Signal) -> bool:
    return signal.quantity in _WETTED and (signal.place is None or signal.place.z >= 0)


def _emerges(signal: Signal) -> bool:
    """Then its readings are lopsided, and not in proportion to the waves."""
    if signal.quantity not in _WETTED or _is_dry(signal):
        return _is_dry(signal)
    values = signal.values - signal.values.mean()
    return bool(abs(values**2 @ values) / len(values) > 0.25 * values.std() ** 3)


def _at_the_model(signals: Sequence[Signal], found: Spectra, setup: Setup) -> Complexes:
    """The lines, with the probes' moved to the reference point, where their phase varies less."""
    asked, geometry, lines = setup.conditions, setup.geometry, found.lines.copy()
    along = math.cos(math.radians(asked.heading))
    if asked.kind == "irregular" and along < 0 and geometry.reference_x is not None:
        own = wave_frequency(found.frequency, asked.speed or 0, asked.heading, geometry.depth)
        turn = along * wavenumber(own, geometry.depth)
        for row, signal in enumerate(signals):
            if signal.quantity == "wave" and signal.place and signal.place.frame == "model":
                lines[row] *= np.exp(1j * turn * (signal.place.x - geometry.reference_x))
    return lines


def _band_patterns(
    signals: Sequence[Signal], setup: Setup, window: tuple[float, float], noise: Sequence[Noise]
) -> Iterator[tuple[float, Pattern]]:
    bands = _bands(setup)
    found = spectra(signals, window) if bands else None
    if found is None:
        return
    names = np.array([signal.name for signal in signals])
    found = found.within(min(bands)[0], max(bands)[1])
    found = Spectra(found.frequency, _at_the_model(signals, found, setup), found.spacing)
    for low, high in bands:
        band = found.within(low, high)
        lines, size, loud = band.lines, band.sizes, band.above(noise)
        if loud.sum() > _FEWEST_AGREEING:
            cause = np.linalg.svd(lines[loud] / size[loud, None], full_matrices=False)[2][0]
            values = lines @ cause.conj()
            clear = frozenset(names[loud & (np.abs(values) > 0.95 * size)].tolist())
            yield low, Pattern(dict(zip(names.tolist(), values.tolist(), strict=True)), clear)


def _steady(signals: Sequence[Signal], noise: Mapping[str, Noise]) -> Pattern:
    """The means are tapered, so that a part of a wave at either end adds nothing."""
    tapers = {length: np.hanning(length + 2)[1:-1] for length in {len(s) for s in signals}}
    means = {s.name: float(np.average(s.values, weights=tapers[len(s)])) for s in signals}
    shares = {
        s.name: abs(means[s.name]) / max(float(s.values.std()), noise[s.name].spread)
        for s in signals
        if abs(means[s.name]) > ABOVE_NOISE * noise[s.name].spread > 0
    }
    clear = frozenset(name for name, share in shares.items() if share > _CLEAR)
    return Pattern(means, clear, frozenset(n for n in shares.keys() - clear if shares[n] > _FAINT))


def portrait(
    signals: Sequence[Signal],
    setup: Setup,
    window: tuple[float, float] | None,
    rest: Rest,
    per_raw: Mapping[str, float],
    noise: Mapping[str, Noise],
) -> Portrait:
    """`window` is the stretch at steady speed, or all of a run at rest."""
    asked = setup.conditions
    signals = [
        signal
        for signal in signals
        if window
        and signal.start < window[1]
        and window[0] < signal.end
        and signal.name in noise
        and signal.quantity not in CARRIAGE
        and not (asked.speed and signal.place and signal.place.frame == "tank")
    ]
    if window is None or not signals:
        return Portrait(asked, None, {}, rest, per_raw)
    cut = [signal.between(*window) for signal in signals]
    emerging, steady = frozenset(signal.name for signal in cut if _emerges(signal)), None
    if asked.speed:
        steady = _steady(cut, noise)
    floor = [noise[signal.name] for signal in cut]
    bands = dict(_band_patterns(cut, setup, window, floor))
    dragged = frozenset(s.name for s in cut if s.quantity in _DRAGGED)
    dry = frozenset(signal.name for signal in cut if _is_dry(signal))
    return Portrait(asked, steady, bands, rest, per_raw, emerging, dry, dragged)


@dataclass(frozen=True)
class _Pair:
    """Like patterns of two runs, and the factor between them that most channels agree on."""

    new: Pattern
    old: Pattern
    common: complex
    loose: frozenset[str]  # channels that may differ in size, but not in sign


def _pairs(now: Portrait, then: Portrait) -> Iterator[_Pair]:
    repeat = now.conditions == then.conditions
    loose = now.dry if repeat else now.emerging | then.emerging
    like = []
    if same_towing(now.conditions, then.conditions) and now.steady and then.steady:
        exact = repeat and now.conditions.kind != "irregular"
        like.append((now.steady, then.steady, loose if exact else loose | now.dragged))
    if same_excitation(now.conditions, then.conditions):
        if now.conditions.kind == "irregular":  # drift forces follow the wave groups of each sea
            loose |= now.dragged
        like += [(now.bands[at], then.bands[at], loose) for at in now.bands if at in then.bands]
    for new, old, loose in like:
        names = sorted((new.clear & old.clear) - loose)
        ratios = np.array([new.values[name] / old.values[name] for name in names])
        if len(ratios) > _FEWEST_AGREEING:
            common = complex(np.median(ratios.real), np.median(ratios.imag))
            if np.mean(np.abs(ratios - common) < _AGREE / 2 * abs(common)) >= 0.7:
                yield _Pair(new, old, common, loose)


def _settled(ratios: Sequence[complex]) -> float | None:
    """The one real ratio that nearly all comparisons give."""
    if not ratios:
        return None
    middle = float(np.median(np.real(ratios)))
    near = np.abs(np.array(ratios) - middle) < _AGREE * max(abs(middle), 0.1)
    return middle if near.mean() > 0.65 else None


def unlike_earlier(now: Portrait, earlier: Sequence[Portrait], witness: str) -> list[Mismatch]:
    pairs = [pair for then in earlier for pair in _pairs(now, then)]

    def ratio(name: str, source: str, *, sized: bool = False) -> float | None:
        """What `name` reads, over what it would with the sensor that `source` had."""
        factor = now.per_raw[name] / now.per_raw[source]
        votes: list[complex] = []
        signs: list[complex] = []
        for pair in pairs:
            if source in pair.old.clear and name in pair.new.values:
                vote = pair.new.values[name] / (pair.common * factor * pair.old.values[source])
                if name in pair.new.faint and abs(abs(vote) - 1) < 1.5 * _AGREE:
                    signs.append(vote / abs(vote))
                elif name in pair.loose or source in pair.loose:
                    signs += [vote / abs(vote)] if name in pair.new.clear else []
                elif name in pair.new.clear or abs(vote) < 0.02:
                    votes.append(vote)
        return _settled(votes if votes or sized else signs)

    crossings = [
        crossed_zeros(now.rest, {name: mean for name, (mean, _) in then.rest.zeros.items()})
        for then in earlier
    ]
    swaps = {
        p for p in set().union(*crossings) if 2 * sum(p in c for c in crossings) > len(earlier)
    }
    judged = {name for pair in pairs for name in pair.old.clear if name in pair.new.values}
    ratios = {name: ratio(name, name) for name in now.per_raw if name in judged}
    odd = [name for name, found in ratios.items() if found is None or is_wrong(found, 1 + _AGREE)]
    for one, other in itertools.combinations(odd, 2):
        ways = (one, other), (other, one)
        if not any(is_wrong(ratio(*way, sized=True) or 0, 1.1) for way in ways):
            swaps.add((one, other))
    swapped = {name for pair in swaps for name in pair}
    wrong = {
        name: Mismatch(name, witness, found)
        for name, found in ratios.items()
        if found is not None and is_wrong(found, _WRONG_GAIN)
    }
    for name, change in changed_noise(now.rest, [then.rest for then in earlier]).items():
        # A response that is as it was outweighs the noise.
        if name not in wrong and is_wrong(ratio(name, name, sized=True) or 0, 1 + _AGREE):
            wrong[name] = Mismatch(name, f"its noise at rest against {witness}", change)
    return [Mismatch(one, witness, other=other) for one, other in sorted(swaps)] + [
        mismatch for name, mismatch in wrong.items() if name not in swapped
    ]
