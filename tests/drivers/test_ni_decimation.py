import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit.drivers.ni.decimation import Decimator


@pytest.mark.parametrize("factor", [2, 10, 33])
def test_flat_to_four_tenths_of_the_rate_and_90_db_down_from_half(factor):
    time = np.arange(200 * factor) / factor
    kept, stopped = np.linspace(0, 0.4, 41), np.linspace(0.5, factor / 2, 200)
    tones = np.cos(2 * np.pi * np.r_[kept, stopped][:, None] * time)
    out = Decimator(factor).feed(tones, last=True)[:, 30:-30]
    assert np.abs(out[:41] - tones[:41, ::factor][:, 30:-30]).max() < 1e-4
    assert np.abs(out[41:]).max() < 10 ** (-90 / 20)


@given(st.lists(st.integers(0, 300), min_size=1, max_size=8))
def test_a_slope_passes_whole_however_it_is_cut(sizes):
    slope, decimator = 3 + 0.01 * np.arange(sum(sizes))[None], Decimator(5)
    parts = [decimator.feed(part) for part in np.split(slope, np.cumsum(sizes)[:-1], axis=1)]
    out = np.concatenate([*parts, decimator.feed(slope[:, :0], last=True)], axis=1)
    np.testing.assert_allclose(out, slope[:, ::5])
