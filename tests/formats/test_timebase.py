import numpy as np
import pytest

from labkit import InputError
from labkit.formats.timebase import rate_of_step, time_base


def jittered(count, rate, share, seed=1):
    return (np.arange(count) + np.random.default_rng(seed).uniform(-share, share, count)) / rate


EVEN = {
    "rounded to a third of a step": (300, np.round(np.arange(3000) / 300, 3)),
    "rounded to most of a step": (80, np.round(np.arange(3000) / 80, 2)),
    "rounded to half a step": (60, np.round(np.arange(3000) / 60, 2)),
    "rounded to just under a step": (1000 / 1.024, np.round(np.arange(3000) * 1.024e-3, 3)),
    "rounded to just over a step": (1024, np.round(np.arange(3000) / 1024, 3)),
    "rounded to two steps": (200, np.round(np.arange(3000) / 200, 2)),
    "rounded to whole seconds": (50, np.floor(np.arange(3000) / 50)),
    "six digits": (200, np.array([float(f"{t:g}") for t in 990 + np.arange(9000) / 200])),
    "32 bits": (1200, (np.arange(300_000) / 1200).astype(np.float32).astype(float)),
    "epoch": (100, 1.7e9 + np.arange(3000) / 100),
    "slight jitter": (100, jittered(3000, 100, 0.01)),
    "heavy jitter": (100, jittered(3000, 100, 0.45)),
    "jitter, then rounded": (100, np.round(jittered(3000, 100, 0.2), 3)),
    "a late sample": (100, np.arange(3000) / 100 + 0.009 * (np.arange(3000) == 70)),
    "two samples": (4, np.array([1, 1.25])),
}


@pytest.mark.parametrize("name", EVEN)
def test_jittered_and_rounded_steps_are_even(name):
    rate, times = EVEN[name]
    base = time_base(times, "time")
    assert (base.warnings, base.start, len(base.place(times))) == ((), times[0], len(times))
    assert base.rate == pytest.approx(rate, rel=1e-5)


def test_steps_that_jitter_independently_are_even():
    for seed in range(20):
        base = time_base(np.random.default_rng(seed).normal(0.01, 3e-4, 20_000).cumsum(), "time")
        assert (base.warnings, base.rate) == ((), pytest.approx(100, rel=1e-3))


@pytest.mark.parametrize(
    "lost", [[1500], [3], [2990], range(700, 1100), [40, 900, 901, 2000], range(50, 2900, 211)]
)
@pytest.mark.parametrize(
    ("rate", "times"),
    [(100, np.arange(3000) / 100), EVEN["rounded to a third of a step"], EVEN["slight jitter"]],
)
def test_lost_rows_become_gaps_and_shift_nothing(rate, times, lost):
    counts = np.arange(3000.0)
    base = time_base(np.delete(times, lost), "time")
    expected = np.where(np.isin(counts, lost), np.nan, counts)
    np.testing.assert_array_equal(base.place(np.delete(counts, lost)), expected)
    assert base.rate == rate
    assert base.warnings[0].startswith(f"{len(lost)} sample(s) are missing")


def test_a_gap_among_coarsely_rounded_times():
    times = np.delete(np.round(np.arange(3000) / 200, 2), range(1000, 1400))
    base = time_base(times, "time", 200)
    assert (base.rate, len(base.place(times))) == (200, pytest.approx(3000, abs=1))


def test_a_repeated_row_is_dropped_and_named():
    times = np.insert(np.arange(1000) / 100, 400, 4.0)
    base = time_base(times, "time")
    np.testing.assert_array_equal(base.place(times), np.arange(1000) / 100)
    assert "repeat" in base.warnings[0]


@pytest.mark.parametrize(
    "steps",
    [
        np.random.default_rng(0).exponential(0.01, 2000),
        np.repeat([0.01, 0.012], 1000),
        np.repeat([0.01, 0.02], [1500, 300]),
        np.linspace(0.01, 0.011, 2000),
    ],
)
def test_uneven_times_are_interpolated_and_named(steps):
    times = steps.cumsum()
    base = time_base(times, "time")
    placed = base.place(np.sin(times))
    np.testing.assert_allclose(
        placed, np.sin(base.start + np.arange(len(placed)) / base.rate), atol=2e-3
    )
    assert "interpolated" in base.warnings[-1]


def test_time_that_starts_again_or_leaps_is_refused():
    with pytest.raises(InputError, match=r"goes back from 0\.99 to 0 s at data row 101"):
        time_base(np.tile(np.arange(100) / 100, 2), "time")
    with pytest.raises(InputError, match="gaps of"):
        time_base(np.r_[np.arange(100) / 100, 1e9], "time")


def test_a_stated_rate_that_the_times_contradict_is_not_used():
    base = time_base(np.arange(100) / 50, "time", 100)
    assert base.rate == 50
    assert "header gives 100 Hz" in base.warnings[0]


@pytest.mark.parametrize(
    ("step", "rate"),
    [
        (3.3333e-3, 300),
        (1.52588e-5, 65536),
        (1.25, 0.8),
        (0.000977, 1 / 0.000977),
        (0.03, 1 / 0.03),
    ],
)
def test_rate_of_a_stated_step(step, rate):
    assert rate_of_step(step) == rate
