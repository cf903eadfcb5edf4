import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit import Estimate, InputError, Signal
from labkit.core.signal import Place
from labkit.physics.dimensions import conversion, dimensions
from labkit.physics.scaling import (
    form_of,
    froude_factor,
    nondimensional,
    nondimensional_factor,
    to_full_scale,
    to_model_scale,
)

# Storhaug (2007), Eq. 4.4, 4.5 and B.4 to B.13: the powers of the scale and of the density ratio
LAWS = {
    "mm": (1, 0),
    "deg": (0, 0),
    "kn": (0.5, 0),
    "°/s": (-0.5, 0),
    "m/s²": (0, 0),
    "rad/s2": (-1, 0),
    "Hz": (-0.5, 0),
    "N/m^2": (1, 1),
    "kN": (3, 1),
    "N·m": (4, 1),
    "Nm/rad": (4, 1),
    "N/m": (2, 1),
    "N m^2": (5, 1),
    "kgm2": (5, 1),
    "kW": (3.5, 1),
    "Pa s": (1.5, 1),
    "kg/m s": (1.5, 1),
    "Nm/m": (3, 1),
    "(m/s^2)/m^2": (-2, 0),
    "m^2/Hz": (2.5, 0),
    "%": (0, 0),
}


@pytest.mark.parametrize("unit", LAWS)
def test_froudes_law(unit):
    of_scale, of_density = LAWS[unit]
    assert froude_factor(unit, 35) == pytest.approx(35**of_scale * 1.025**of_density)


@pytest.mark.parametrize(
    "unit", ["", "a.u.", "V", "mV/V", "mA", "°C", "Nm/a.u.", "(m/s", "m/", "m^99"]
)
def test_a_unit_without_a_law_is_refused(unit):
    with pytest.raises(InputError, match="cannot be scaled"):
        froude_factor(unit, 35)


@given(st.text("mskgNPa12^-/()·². ", max_size=14) | st.text(max_size=8))
def test_any_text_is_a_unit_or_is_not(text):
    assert dimensions(text) is None or conversion(text, f"({text})") == pytest.approx(1)


def test_compound_units_convert():
    assert conversion("N/mm^2", "kPa") == pytest.approx(1000)
    assert conversion("kN/(mV/V)", "N/(V/V)") == pytest.approx(1e6)
    assert conversion("µm/m", "%") == pytest.approx(1e-4)


def test_a_signal_is_scaled_in_value_time_and_place():
    errors = {"gain_errors": {"fit": 0.01}, "offset_errors": {"zero": 0.5}}
    model = Signal(np.ones(5), 100, "F", "N", start=2, place=Place(1, 2, 3), **errors)
    ship = to_full_scale(model, 4, density_ratio=1)
    assert (ship.values[0], ship.rate, ship.start, ship.place) == (64, 50, 4, Place(4, 8, 12))
    assert (ship.gain_errors, ship.offset_errors) == ({"fit": 0.01}, {"zero": 32})
    assert to_model_scale(Estimate(15, 0.1, "kn"), 35).value * 0.51444 == pytest.approx(1.304, 1e-3)


@pytest.mark.parametrize(
    ("unit", "form", "divisor"),
    [
        ("Nm", "moment", 1000 * 9.81 * 0.05 * 1.5 * 8**2),
        ("kNm/m", "moment", 9.81 * 1.5 * 8**2),
        ("Nm/m^2", "moment", 1000 * 9.81 * 1.5 * 8),
        ("N/m", "force", 1000 * 9.81 * 1.5 * 8),
        ("N", "added resistance", 1000 * 9.81 * 0.05**2 * 1.5**2 / 8),
        ("N/m^2", "added resistance", 1000 * 9.81 * 1.5**2 / 8),
        ("deg/m", "rotation", 0.7 * 180 / math.pi),
        ("mm/m", "translation", 1000),
        ("(m/s^2)/m", "acceleration", 9.81 / 8),
        ("Pa", "pressure", 1000 * 9.81 * 0.05),
        ("Hz", "frequency", math.sqrt(9.81 / 8) / (2 * math.pi)),
        ("m/s", "speed", math.sqrt(9.81 * 8)),
    ],
)
def test_nondimensional_forms_are_storhaugs_and_the_same_at_any_scale(unit, form, divisor):
    model = Estimate(3, 0.3, unit)
    small = nondimensional(model, form, length=8, beam=1.5, wave_number=0.7, wave_amplitude=0.05)
    assert (small.value, small.ci95) == pytest.approx((3 / divisor, 0.3 / divisor))
    sizes = {"length": 80, "beam": 15, "wave_number": 0.07, "wave_amplitude": 0.5, "density": 1025}
    assert nondimensional(to_full_scale(model, 10), form, **sizes).value == pytest.approx(
        small.value
    )


def test_a_form_must_suit_the_unit_and_have_its_sizes():
    assert [form_of(unit) for unit in ("kNm", "deg", "V")] == ["moment", "rotation", None]
    with pytest.raises(InputError, match="does not suit"):
        nondimensional_factor("deg", "moment", length=8, beam=1)
    with pytest.raises(InputError, match="needs the beam"):
        nondimensional_factor("Nm/m", "moment", length=8)
