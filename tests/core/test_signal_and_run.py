import numpy as np
import pandas as pd
import pytest

from labkit import InputError, Run, Signal
from labkit.core.setup import Setup


@pytest.fixture
def run():
    fast = Signal(np.arange(10), 10, "VBM3", "Nm")
    return Run([fast, Signal(np.arange(5), 5, "Wave 1", "m")], columns={2: "VBM3", 3: "Wave 1"})


def test_values_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        Signal(np.zeros(3), 1).values[0] = 1


def test_between_keeps_the_time_axis():
    part = Signal(np.arange(100), 10, start=5).between(5.3, 5.7)
    assert (part.start, list(part.values)) == (pytest.approx(5.3), [3, 4, 5, 6, 7])
    with pytest.raises(InputError, match=r"within 5 to 14\.9 s"):
        Signal(np.arange(100), 10, start=5).between(20, 30)


def test_series_round_trip_and_dates(run):
    back = Signal.from_pandas(run["VBM3"].to_pandas())
    assert (back.name, back.unit, back.rate) == ("VBM3", "Nm", pytest.approx(10))
    dated = pd.Series([1.0, 2, 3], pd.date_range("2026-01-01", periods=3, freq="20ms"))
    assert Signal.from_pandas(dated).rate == pytest.approx(50)
    with pytest.raises(InputError, match="give the rate"):
        Signal.from_pandas(pd.Series([1.0, 2, 3]))


@pytest.mark.parametrize("key", ["Wave 1", "wave  1", "WAVE 1 [m]", 3, "3"])
def test_a_channel_by_name_or_column(run, key):
    assert run[key].name == "Wave 1"


def test_an_unknown_channel_suggests_the_nearest(run):
    assert "VMB3" not in run
    with pytest.raises(InputError, match="did you mean 'VBM3'"):
        run["VMB3"]


def test_a_lazy_channel_is_read_once_and_only_when_asked():
    reads = []

    def reader(name):
        return lambda: reads.append(name) or Signal([1.0], 1, name)

    run = Run({name: reader(name) for name in "ab"})
    assert run["b"] is run["B"]
    assert reads == ["b"]


def test_views_resample_nothing(run):
    frame = run.to_pandas()
    assert list(frame["Wave 1"].dropna()) == [0, 1, 2, 3, 4]
    assert len(frame) == 10
    assert run.to_xarray()["Wave 1"].attrs["units"] == "m"
    assert dict(run.to_xarray().sizes) == {"time": 10, "time_2": 5}


def test_a_run_names_no_carriage_channel_that_it_lacks():
    setup = Setup(wave_channel="WP", speed_channel="u", position_channel="X")
    known = Run([Signal([0, 1], 10, "U")], setup=setup).setup
    assert (known.wave_channel, known.speed_channel, known.position_channel) == ("WP", "u", None)
