"""A guided calibration, as the page shows it."""

from __future__ import annotations

from typing import Any

import numpy as np

from labkit.core.errors import InputError
from labkit.core.result import cell_text
from labkit.recording.guided import GuidedCalibration

_CURVE_POINTS = 40


def _fit_view(guide: GuidedCalibration, name: str) -> dict[str, Any]:
    spoiled = guide.spoiled(name)
    points: list[dict[str, Any]] = [
        {
            "reference": point.reference,
            "reading": point.readings[name].mean,
            "dropped": number in guide.dropped,
            "fault": spoiled.get(number),
        }
        for number, point in enumerate(guide.points, 1)
    ]
    view = {"name": name, "unit": guide.column(name).unit, "points": points}
    try:
        fit = guide.fit(name)
    except InputError as error:
        return view | {"lacking": str(error)}
    for point, fitted in zip(points, fit.points, strict=True):
        point["residual"] = fitted.residual * fit.factor.value
        point["fault"] = point["fault"] or ("is past Chauvenet's limit" if fitted.flagged else None)
    references = [point.reference for point in fit.points]
    x = np.linspace(min(references), max(references), _CURVE_POINTS)
    return view | {
        "curve": (x, np.polynomial.polynomial.polyval(x, [c.value for c in fit.coefficients])),
        "factor": fit.factor.text(),
        "rows": [list(map(cell_text, row)) for row in fit.tables()[0].rows],
        "warnings": fit.warnings,
    }


def calibration_view(guide: GuidedCalibration) -> dict[str, Any]:
    return {
        "unit": guide.unit,
        "steps": guide.steps,
        "next_load": guide.next_load,
        "automatic": guide.automatic,
        "fits": [_fit_view(guide, name) for name in guide.channels],
    }
