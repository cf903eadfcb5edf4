import numpy as np
import pytest

from labkit import InputError, Signal
from labkit.analysis._prepare import usable
from labkit.core.alignment import aligned


def sine(rate, start=0.0):
    return Signal(np.sin(7 * (start + np.arange(int(20 * rate)) / rate)), rate, start=start)


def test_short_gaps_are_bridged_and_long_ones_cut_with_warnings():
    values = sine(100).values.copy()
    values[300:400] = values[900:902] = np.nan
    signal, warnings = usable(Signal(values, 100))
    assert signal.start == 4.0
    assert signal.values == pytest.approx(np.sin(7 * signal.time), abs=0.006)
    assert len(warnings) == 2


@pytest.mark.parametrize("values", [np.zeros(99), np.full(99, np.nan), np.arange(5.0)])
def test_dead_empty_and_short_signals_are_refused(values):
    with pytest.raises(InputError):
        usable(Signal(values, 10))


@pytest.mark.parametrize("rate", [20.004, 100, 1000])
def test_alignment_keeps_phase_and_amplitude(rate):
    base, other = aligned([sine(100), sine(rate, start=0.0137)])
    assert other.values[100:-100] == pytest.approx(base.values[100:-100], abs=1e-4)
