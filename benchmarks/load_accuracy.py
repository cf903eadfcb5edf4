"""The accuracy figures of docs/whipping.md, docs/fatigue.md and docs/extremes.md.

    uv run python benchmarks/load_accuracy.py [whipping] [fatigue] [extremes]

The records come from tests/support/load_records.py, which shares no code with the analyses.
"""

import sys
from pathlib import Path

import numpy as np

from labkit import Signal, analysis

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.load_records import flat, gaussian, hull_vibration, resonance, ringing, sea, slammed

SPECTRA = {
    "wave response": sea,
    "broad band": flat,
    "resonance, 1 % damping": resonance,
    "waves and vibration": lambda f: 30 * sea(f) + resonance(f) / 250,
}


def whipping(rng, records=20):
    cases = {
        "white force": {},
        "force falling as f^-5": {"forcing": "tail"},
        "sum-frequency force": {"forcing": "sum"},
        "2 % damping": {"damping": 0.02},
        "slams of half a period": {"pulse": 0.5},
        "slams of 0.9 periods": {"pulse": 0.9},
        "3 % damping, noise 0.2": {"damping": 0.03, "noise": 0.2},
    }
    print("case, method: recall, precision, events in springing alone (mean, most), share's error")
    for name, case in cases.items():
        noise, rows = case.pop("noise", 0.02), {"impulse": [], "envelope": []}
        for _ in range(records):
            springing, slams, times, _ = hull_vibration(rng, **case)
            rest = springing + 10 * gaussian(rng, sea, 600, 50)[0] + rng.normal(0, noise, 30_000)
            for method, found in rows.items():
                hit, calm = (
                    analysis.whipping(Signal(values, 50), band=(2.5, 4), method=method)
                    for values in (rest + slams, rest)
                )
                right = sum(any(abs(e.time - t) < 0.5 for e in hit.events) for t in times)
                error = hit.whipping_share.value - slams.var() / (1 + slams.var())
                found.append((right, len(times), len(hit.events), len(calm.events), error))
        for method, found in rows.items():
            right, real, reported, false, error = np.transpose(found)
            print(
                f"{name}, {method}: {right.sum() / real.sum():.1%}, "
                f"{right.sum() / reported.sum():.1%}, {false.mean():.2f}, {false.max():.0f}, "
                f"{error.mean():+.3f} ± {error.std():.3f}"
            )


def fatigue(rng, records=300):
    print("spectrum, seconds: coverage for m = 3 and m = 5")
    for name, shape in SPECTRA.items():
        for seconds in (100, 600):
            signals = [Signal(gaussian(rng, shape, seconds, 32)[0], 32) for _ in range(records)]
            shares = []
            for m in (3, 5):
                damages = [analysis.fatigue(signal, sn=(m, 0)).damage for signal in signals]
                mean = np.mean([damage.value for damage in damages])
                shares.append(f"{np.mean([damage.covers(mean) for damage in damages]):.0%}")
            print(f"{name}, {seconds}:", *shares)


def extremes(rng, records=100, rate=25, exposure=10_800):
    def study(name, make, truth):
        for seconds in (300, 1800):
            signals = (Signal(make(seconds), rate) for _ in range(records))
            results = [analysis.extremes(signal, exposure=exposure) for signal in signals]
            tails = [result.tails["max"] for result in results]
            warned = np.mean([bool(result.warnings) for result in results])
            errors = np.array([tail.most_probable.value for tail in tails]) / truth - 1
            covered = np.mean([tail.most_probable.covers(truth) for tail in tails])
            ends = np.median([(t.most_probable.low, t.most_probable.high) for t in tails], 0)
            others = [
                f"{method} {np.mean([t.methods[method].value for t in tails]) / truth - 1:+.0%}"
                for method in tails[0].methods
            ]
            print(
                f"{name}, {seconds}: {errors.mean():+.1%} ± {errors.std():.1%}, {covered:.0%},",
                f"{ends[0] / truth - 1:+.0%} to {ends[1] / truth - 1:+.0%}, {warned:.0%};",
                *others,
            )

    def translated(name, shape, transform):
        normal = np.sqrt(2 * np.log(gaussian(rng, shape, 1800, rate)[1] * exposure))
        study(name, lambda s: transform(gaussian(rng, shape, s, rate)[0]), transform(normal))

    def whipped(seconds):
        return slammed(gaussian(rng, sea, seconds, rate)[0], rate, 0.35)

    def struck(seconds):
        count = seconds * rate
        hits = (rng.random(count) < 1 / (15 * rate)) * rng.exponential(0.9, count)
        return gaussian(rng, sea, seconds, rate)[0] + ringing(hits, rate, damping=0.02)

    print("record, seconds: the default's error, coverage, usual interval, share warned; others")
    for name, shape in SPECTRA.items():
        translated(name, shape, lambda x: x)
    translated("x + 0.05 x^2", sea, lambda x: x + 0.05 * x**2)
    translated("x + 0.1 x^3", sea, lambda x: x + 0.1 * x**3)
    translated("3 tanh(x/3)", sea, lambda x: 3 * np.tanh(x / 3))
    translated("x + 0.1 x^3 above zero", sea, lambda x: x + 0.1 * np.maximum(x, 0) ** 3)
    translated("x + 0.1 x^3 below zero", sea, lambda x: x + 0.1 * np.minimum(x, 0) ** 3)
    for name, make in (("slams in the steep waves", whipped), ("slams at random", struck)):
        maxima = [make(exposure).max() for _ in range(200)]
        study(name, make, np.quantile(maxima, np.exp(-1)))


if __name__ == "__main__":
    for each in (whipping, fatigue, extremes):
        if each.__name__ in sys.argv or len(sys.argv) == 1:
            each(np.random.default_rng(2024))
