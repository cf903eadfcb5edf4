"""Rainflow counting as in ASTM E1049, with no binning."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit.core.arrays import Floats, Ints
from labkit.core.errors import InputError

# A sweep of the whole array costs about this fraction of a walk through it with a stack.
_LEAST_SWEEP_YIELD = 1 / 32


@dataclass(frozen=True, eq=False)
class Cycles:
    """Each cycle's range, mean and count (1 or 0.5), and the samples at its two ends."""

    ranges: Floats
    means: Floats
    counts: Floats
    starts: Ints
    ends: Ints

    def __len__(self) -> int:
        return len(self.ranges)


def _turns(values: Floats) -> Ints:
    rising = values[1:] > values[:-1]
    turning = np.ones(len(values), bool)
    np.not_equal(rising[1:], rising[:-1], out=turning[1:-1])
    return np.flatnonzero(turning)


def _reversals(values: Floats) -> Ints:
    # A plateau passes for a fall at first; it is cheaper to take it out of the few turns.
    turns = _turns(values)
    levels = values[turns]
    moved = np.append(True, levels[1:] != levels[:-1])
    return turns if moved.all() else turns[moved][_turns(levels[moved])]


def _close_by_stack(levels: Floats) -> tuple[Ints, Ints, Ints]:
    """The first and second points of the closed cycles, and the points that are left."""
    heights: list[float] = levels.tolist()
    stack, first, second = [0], [], []
    spans = [-1.0]  # the range that ends at each point on the stack
    for point in range(1, len(heights)):
        height = heights[point]
        span = abs(height - heights[stack[-1]])
        while len(stack) > 2 and spans[-2] > spans[-1] <= span:
            second.append(stack.pop())
            first.append(stack.pop())
            del spans[-2:]
            span = abs(height - heights[stack[-1]])
        stack.append(point)
        spans.append(span)
    return np.array(first, np.intp), np.array(second, np.intp), np.array(stack, np.intp)


def rainflow(history: ArrayLike) -> Cycles:
    """The cycles of a load history, or of a `Signal`. The residue counts as half cycles."""
    values = np.asarray(history, np.float64)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("Rainflow counting needs one column with no gaps; count each stretch.")
    points = _reversals(values) if len(values) else np.zeros(0, np.intp)
    levels = values[points]
    starts, ends = [], []
    while len(points) > 3:
        # A range within both its neighbours is a cycle, and all such can be taken out at once.
        spans = np.abs(np.diff(levels))
        first = np.flatnonzero((spans[:-2] > spans[1:-1]) & (spans[1:-1] <= spans[2:])) + 1
        if not len(first):
            break
        if 2 * len(first) < _LEAST_SWEEP_YIELD * len(points):
            first, second, left = _close_by_stack(levels)
        else:
            second = first + 1
            kept = np.ones(len(points), bool)
            kept[first] = kept[second] = False
            left = np.flatnonzero(kept)
        starts.append(points[first])
        ends.append(points[second])
        points, levels = points[left], levels[left]
    start, end = np.concatenate([*starts, points[:-1]]), np.concatenate([*ends, points[1:]])
    counts = np.full(len(start), 0.5)
    counts[: sum(map(len, starts))] = 1.0
    one, other = values[start], values[end]
    return Cycles(np.abs(one - other), (one + other) / 2, counts, start, end)
