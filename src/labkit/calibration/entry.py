"""One calibration of one sensor, as histories and run files store it."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from labkit.calibration.uncertainty import Uncertainty, factor_estimate
from labkit.core import units
from labkit.core.arrays import Floats
from labkit.core.checks import positive
from labkit.core.errors import InputError, suggest
from labkit.core.estimate import Estimate
from labkit.core.toml import Schema, validate

if TYPE_CHECKING:
    from labkit.calibration._fit import Fit

Mounting = Literal["bench", "in-place"]


class Curve(Schema):
    """The reading as a polynomial in the reference. Outside `span` it goes on straight."""

    coefficients: tuple[float, ...] = Field(min_length=2, max_length=6)
    span: tuple[float, float]

    @model_validator(mode="after")
    def _has_an_inverse(self) -> Self:
        slopes = Polynomial(self.coefficients).deriv()(np.linspace(*self.span, 200))
        if self.span[0] >= self.span[1] or not (np.all(slopes > 0) or np.all(slopes < 0)):
            raise ValueError("the span must rise, and the curve must not turn back within it.")
        return self

    def invert(self, readings: Floats) -> Floats:
        curve = Polynomial(self.coefficients)
        slope = curve.deriv()
        grid = np.linspace(*self.span, 257)
        grid = grid[np.argsort(curve(grid))]
        values = np.interp(readings, curve(grid), grid)
        for _ in range(2):  # Newton's steps; beyond the span they follow its end's tangent
            inside = np.clip(values, *self.span)
            values = inside + (readings - curve(inside)) / slope(inside)
        return np.asarray(values, np.float64)


class Component(Schema):
    """One row of a matrix calibration: the sum of `gains` times the readings less their offsets."""

    name: str = Field(min_length=1)
    unit: str
    gains: tuple[float, ...]
    offset: float = 0.0  # of this component's own reading
    uncertainty: Uncertainty | None = None


class Points(Schema):
    """What was measured, in the order taken. A matrix calibration has a row for each point."""

    reference: tuple[float, ...] | tuple[tuple[float, ...], ...] = ()
    reading: tuple[float, ...] | tuple[tuple[float, ...], ...] = ()
    dropped: tuple[PositiveInt, ...] = ()

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.reference) != len(self.reading):
            raise ValueError("the lists differ in length; give one reading for each reference.")
        return self


class DataSheet(Schema):
    """A maker's figures as printed, and the amplifier's settings."""

    rated_output: float
    output_unit: str = "mV/V"
    capacity: PositiveFloat
    excitation: PositiveFloat | None = None  # volts
    gain: PositiveFloat = 1.0


class Calibration(Schema):
    """The value is `gain` times (reading − `offset`), unless a `curve` or a `matrix` is given."""

    sensor: str = Field(min_length=1, max_length=200)
    id: str = Field(min_length=1, max_length=200)
    date: datetime.date
    valid_until: datetime.date | None = None
    mounting: Mounting = "bench"
    operator: str = ""
    standard: str = ""  # the weights, scale or instrument that gave the references
    note: str = ""
    simulated: bool = False
    unit: str = ""
    reading_unit: str
    gain: float | None = None
    offset: float = 0.0
    uncertainty: Uncertainty | None = None
    curve: Curve | None = None
    matrix: tuple[Component, ...] = ()
    data_sheet: DataSheet | None = None
    points: Points | None = None

    @model_validator(mode="after")
    def _converts(self) -> Self:
        if self.valid_until and self.valid_until < self.date:
            raise ValueError("'valid_until' comes before 'date'; give a later day.")
        if not self.matrix and not self.gain:
            raise ValueError("the factor, 'gain', is missing or zero; give the unit per reading.")
        if self.matrix and (self.gain is not None or self.curve):
            raise ValueError("a matrix stands beside a gain or a curve; keep one of them.")
        size = len(self.matrix)
        if len(set(self.components)) < size or any(len(r.gains) != size for r in self.matrix):
            raise ValueError(f"each row of the matrix needs its own name and {size} gains.")
        return self

    @classmethod
    def create(cls, sensor: str, **fields: Any) -> Self:
        """From any of the fields. The date defaults to today, and the id to the date."""
        fields = {key: value for key, value in fields.items() if value is not None}
        date = fields.setdefault("date", datetime.date.today())
        return validate(cls, {"sensor": sensor, "id": str(date), **fields}, "the calibration")

    @classmethod
    def from_fit(cls, sensor: str, fit: Fit, **details: Any) -> Self:
        """`details` are further fields, such as `date`, `valid_until`, `mounting` or `note`."""
        used = [point.reference for point in fit.points if not point.dropped]
        coefficients = [coefficient.value for coefficient in fit.coefficients]
        curve = {"coefficients": coefficients, "span": (min(used), max(used))}
        return cls.create(
            sensor,
            unit=fit.unit,
            reading_unit=fit.reading_unit,
            gain=fit.factor.value,
            offset=coefficients[0],
            uncertainty=fit.uncertainty,
            curve=curve if len(coefficients) > 2 else None,
            points={
                "reference": [point.reference for point in fit.points],
                "reading": [point.reading for point in fit.points],
                "dropped": [n for n, point in enumerate(fit.points, 1) if point.dropped],
            },
            **details,
        )

    @classmethod
    def from_factor(
        cls,
        sensor: str,
        factor: float,
        ci95: float | None,
        *,
        unit: str,
        reading_unit: str,
        **details: Any,
    ) -> Self:
        """From a factor in `unit` per `reading_unit`, and the half-width of its 95 % interval."""
        size = positive("size of the factor", abs(factor))
        return cls.create(
            sensor,
            unit=unit,
            reading_unit=reading_unit,
            gain=factor,
            uncertainty=None if ci95 is None else {"stated": ci95 / size},
            **details,
        )

    @property
    def components(self) -> tuple[str, ...]:
        """Empty unless this is a matrix calibration."""
        return tuple(row.name for row in self.matrix)

    def _row(self, component: str | None) -> Component:
        if component not in self.components:
            raise InputError(
                f"Sensor '{self.sensor}' has several components, and none is named "
                f"'{component or ''}'; {suggest(component or '', self.components)}"
            )
        return self.matrix[self.components.index(component)]

    def unit_of(self, component: str | None = None) -> str:
        return self._row(component).unit if self.matrix else self.unit

    def factor_of(self, component: str | None = None) -> Estimate:
        """The value per unit reading; for a component, per unit of its own reading."""
        unit = units.ratio(self.unit_of(component), self.reading_unit)
        if self.gain is not None:
            return factor_estimate(self.gain, unit, self.uncertainty)
        row = self._row(component)
        return factor_estimate(row.gains[self.components.index(row.name)], unit, row.uncertainty)

    @property
    def factor(self) -> Estimate:
        """The value per unit reading; of the first component, where there are several."""
        return self.factor_of(next(iter(self.components), None))

    def expired(self, on: datetime.date) -> bool:
        return self.valid_until is not None and on > self.valid_until

    def convert(self, readings: ArrayLike, zero: ArrayLike | None = None) -> Floats:
        """Engineering values, less the value at the reading `zero` if that is given.

        A matrix takes readings shaped (components, samples) and a zero shaped (components,).
        """
        if self.curve:
            values = self.curve.invert(np.asarray(readings, np.float64))
            return values if zero is None else values - self.curve.invert(np.asarray(zero, float))
        if self.gain is not None:
            values = np.subtract(readings, self.offset if zero is None else zero, dtype=np.float64)
            values *= self.gain
            return values
        readings = np.asarray(readings, np.float64)
        if readings.shape[:1] != (len(self.matrix),):
            raise InputError(
                f"Sensor '{self.sensor}' needs a reading of each of {', '.join(self.components)}; "
                "give each component a channel."
            )
        offsets = np.asarray([row.offset for row in self.matrix] if zero is None else zero, float)
        gains = np.array([row.gains for row in self.matrix])
        return np.asarray(gains @ (readings.T - offsets).T, np.float64)

    def gain_errors(self, component: str | None = None) -> dict[str, float]:
        """Relative standard uncertainties by source, for `Signal.gain_errors`."""
        uncertainty = self._row(component).uncertainty if self.matrix else self.uncertainty
        owner = f"{self.sensor} {component}" if self.matrix else self.sensor
        return uncertainty.gain_errors(f"{owner} ({self.id})", self.standard) if uncertainty else {}
