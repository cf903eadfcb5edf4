import base64

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit.console.drawing import spectrum_of, trace_of
from labkit.core.signal import Signal


def line(drawn):
    return [np.frombuffer(base64.b64decode(drawn[axis]), "<f4") for axis in "xy"]


@given(st.integers(2, 30_000), st.integers(16, 900), st.integers(0, 10**6), st.randoms())
def test_a_peak_and_a_trough_of_one_sample_are_drawn_where_they_are(count, columns, first, random):
    values = np.random.default_rng(count).normal(size=count)
    peak, trough = random.sample(range(count), 2)
    values[peak], values[trough] = 50, -70
    signal = Signal(values, 2000, start=first / 2000)
    x, y = line(trace_of(signal, count / 2000, columns, origin=signal.start))
    assert (y.max(), y.min()) == (50, -70)
    assert x[[y.argmax(), y.argmin()]] * 2000 == pytest.approx([peak, trough], abs=0.01)
    assert len(x) <= 2 * columns + 4
    assert np.all(np.diff(x) > 0)


def test_one_missing_sample_shows_and_hides_no_peak_beside_it():
    values = np.zeros(10_000)
    values[5003], values[5004] = np.nan, 9
    _, y = line(trace_of(Signal(values, 1000), 10, 100))
    assert (np.isnan(y).sum(), np.nanmax(y)) == (1, 9)


def test_a_moving_trace_keeps_its_points():
    whole = Signal(np.random.default_rng(1).normal(size=30_000), 1000)
    early, late = (line(trace_of(whole.between(t, t + 20), 20, 500))[0] for t in (0, 0.013))
    assert np.array_equal(early[(early > 1) & (early < 19)], late[(late > 1) & (late < 19)])


@pytest.mark.parametrize("frequency", [0.63, 3.217, 49.97, 811.3])
def test_the_spectrum_finds_a_sine_between_its_lines(frequency):
    time = np.arange(40_000) / 2000
    found = spectrum_of(Signal(7 + 2.5 * np.sin(2 * np.pi * frequency * time), 2000))
    assert found["peak"] == pytest.approx(frequency, abs=1e-3)
    assert found["amplitude"] == pytest.approx(2.5, rel=2e-3)
    assert line(found)[1].max() == pytest.approx(2.5, rel=0.04)


@pytest.mark.parametrize("values", [np.zeros(500), np.full(500, np.nan), np.arange(5.0)])
def test_nothing_to_analyse_gives_no_spectrum(values):
    assert spectrum_of(Signal(values, 100)) is None
