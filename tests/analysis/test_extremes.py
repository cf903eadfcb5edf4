import numpy as np
import pytest
from support.load_records import flat, gaussian, resonance, sea, slammed

from labkit import InputError, Signal
from labkit.analysis import extremes
from labkit.analysis.loads import _tails
from labkit.core.errors import InsufficientDataError

RATE, EXPOSURE = 20, 10_800


def study(shape, transform, records, seconds=1200):
    rng = np.random.default_rng(0)
    made = [gaussian(rng, shape, seconds, RATE) for _ in range(records)]
    truth = transform(np.sqrt(2 * np.log(made[0][1] * EXPOSURE)))
    signals = [Signal(transform(values), RATE) for values, _ in made]
    return truth, [extremes(signal, exposure=EXPOSURE) for signal in signals]


@pytest.mark.parametrize("shape", [sea, flat, lambda f: resonance(f, 1.5, 0.02)])
def test_gaussian_records_give_the_closed_form(shape):
    truth, results = study(shape, lambda x: x - 100, 20)
    maxima = [result.most_probable_max for result in results]
    assert np.mean([abs(e.value - truth) for e in maxima]) < 0.05 * (truth + 100)
    assert np.mean([e.covers(truth) for e in maxima]) >= 0.9
    assert np.mean([r.most_probable_min.covers(-200 - truth) for r in results]) >= 0.9
    assert not any(result.warnings for result in results)
    for name in ("gaussian", "hermite", "weibull", "acer"):
        mean = np.mean([result.tails["max"].methods[name].value for result in results])
        assert mean + 100 == pytest.approx(truth + 100, rel=0.06)


@pytest.mark.parametrize("transform", [lambda x: x + 0.05 * x**2, lambda x: x + 0.1 * x**3])
def test_other_tails_are_followed(transform):
    truth, results = study(sea, transform, 10, 1800)
    assert np.mean([r.most_probable_max.value for r in results]) == pytest.approx(truth, rel=0.08)
    assert all(r.tails["max"].methods["gaussian"].high < 0.9 * truth for r in results)


def test_exponential_peaks_suit_peaks_over_threshold_and_gumbel():
    peaks = 0.2 + np.random.default_rng(1).exponential(size=20_000)
    signal = Signal(np.column_stack([peaks, -peaks]).ravel(), 2)
    methods = extremes(signal, exposure=1e5).tails["max"].methods
    assert methods["pot"].covers(0.2 + np.log(1e5))
    assert methods["gumbel"].covers(0.2 + np.log(1e5))


def test_whipping_amplifies_the_extreme_and_leaves_the_wave_part():
    waves = gaussian(np.random.default_rng(2), sea, 1200, 40)[0]
    result = extremes(Signal(slammed(waves, 40, 0.5), 40), exposure=3600, split=2.2)
    alone = extremes(Signal(waves, 40), exposure=3600).most_probable_max
    assert result.tails["wave_max"].most_probable.value == pytest.approx(alone.value, rel=0.05)
    assert result.max_amplification.low > 1.1


def test_runs_pool_and_a_gain_error_counts():
    rng = np.random.default_rng(3)
    runs = [Signal(gaussian(rng, sea, 200, RATE)[0], RATE, gain_errors={"g": 0.01}) for _ in "abcd"]
    result = extremes(runs, exposure=EXPOSURE)
    assert result.duration == 800
    assert result.most_probable_max.budget["g"] == pytest.approx(0.0196 * 4.2, rel=0.1)


def test_skewed_waves_that_break_have_no_hermite_tail(shared_data):
    values = np.loadtxt(shared_data / "mase-kirby-irregular-waves" / "r2d100.dat")
    result = extremes(Signal(values, 20), exposure=750)
    assert result.most_probable_max.covers(values.max())
    assert result.tails["max"].methods["hermite"].low > values.max()


def test_andersens_weibull_and_acer_figures():
    assert _tails.weibull_level(np.log(3048), 1229, 1.18) == pytest.approx(7222, rel=0.01)
    q, parameters = 0.178075, (1135.43, 1.11233e-4, 1.29253)
    largest = _tails.acer_level(np.log(3048 * q), *parameters)
    gumbel_scale = (_tails.acer_level(np.log(3048 * q) + 1e-4, *parameters) - largest) / 1e-4
    assert (largest, gumbel_scale) == pytest.approx((5891, 584), abs=1)
    assert _tails.acer_level(np.log(q / 1e-6), *parameters) == pytest.approx(9013, abs=1)


def test_andersens_hermite_figure():
    normal = np.sqrt(-2 * np.log(2.16e-4))
    assert 993 * _tails.skewed_level(normal, -0.017) == pytest.approx(4035, abs=1)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x, t: np.where(t == 100, 15, x), "spike"),
        (lambda x, t: np.minimum(x, 2), "clipped"),
        (lambda x, t: x * np.where(t < 100, 0.01, 1), "quieter"),
        (lambda x, t: np.sin(4 * t), "regular"),
        (lambda x, t: x + t / 150, "drift"),
    ],
)
def test_doubtful_records_are_pointed_out(spoil, words):
    values = gaussian(np.random.default_rng(4), sea, 600, RATE)[0]
    result = extremes(Signal(spoil(values, np.arange(len(values)) / RATE), RATE), exposure=3600)
    assert words in " ".join(result.warnings)


def test_too_little_is_refused():
    signal = Signal(gaussian(np.random.default_rng(5), sea, 100, RATE)[0], RATE)
    with pytest.raises(InsufficientDataError, match="peaks"):
        extremes(signal.between(0, 15), exposure=3600)
    with pytest.raises(InputError, match="in seconds"):
        extremes(signal, exposure=3)


def test_the_light_side_of_a_lopsided_response_is_not_raised_by_the_heavy_one():
    truth, results = study(sea, lambda x: x + 0.1 * np.minimum(x, 0) ** 3, 10)
    assert np.mean([r.most_probable_max.value for r in results]) == pytest.approx(truth, rel=0.1)
    assert np.mean([r.most_probable_max.covers(truth) for r in results]) >= 0.9


def test_short_records_of_a_heavy_tail_are_covered():
    truth, results = study(sea, lambda x: x + 0.03 * x**3, 40, 300)
    assert np.mean([r.most_probable_max.covers(truth) for r in results]) >= 0.9


def test_short_records_with_whipping_are_covered_and_warned_of():
    rng = np.random.default_rng(6)

    def whipped(seconds):
        return slammed(gaussian(rng, sea, seconds, RATE)[0], RATE, 0.35)

    truth = np.quantile([whipped(3600).max() for _ in range(40)], np.exp(-1))
    results = [extremes(Signal(whipped(300), RATE), exposure=3600) for _ in range(40)]
    assert np.mean([r.most_probable_max.covers(truth) for r in results]) >= 0.9
    assert all("bursts" in "".join(r.warnings) for r in results)
