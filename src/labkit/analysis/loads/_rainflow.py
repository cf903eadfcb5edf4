"""Rainflow counting as in ASTM E1049, with no binning."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis._prepare import stretches
from labkit.core.arrays import Bools, Floats, Ints
from labkit.core.errors import InputError

# Where a sweep would take out less than this share of the points, cycles lie nested in long
# decays and build-ups, and it pays to unwind those.
_LEAST_SWEEP_YIELD = 1 / 8
_BLOCK = 1 << 17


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


def _runs(firsts: Ints, counts: Ints, step: int = 1) -> tuple[Ints, Ints]:
    """`counts` numbers from each of `firsts`, end to end, and which run each belongs to."""
    run = np.repeat(np.arange(len(counts)), counts)
    return step * np.arange(len(run)) + (firsts - step * (np.cumsum(counts) - counts))[run], run


def _outermost_reached(outward: Floats, nests: Ints, swings: Ints, nest: Ints) -> Ints:
    """For each swing, the first point of its kind in its nest that it reaches; or past the nest."""
    reached: Ints = nests[:, 1][nest]
    reach = outward[swings]
    for kind in (0, 1):
        firsts = nests[:, 0] + (nests[:, 0] + kind) % 2
        points, owner = _runs(firsts, (nests[:, 1] - firsts + 1) // 2, 2)
        innermost = outward[nests[:, 1] - 1 - (nests[:, 1] - 1 + kind) % 2]
        own = np.flatnonzero((swings & 1 == kind) & (reach >= innermost[nest]))
        # Complex numbers sort by their real part first, so one search serves all the nests.
        at = np.searchsorted(owner - 1j * outward[points], nest[own] - 1j * reach[own])
        reached[own] = points[at]
    return reached


def _unwound(outward: Floats, inside: Bools) -> tuple[Ints, Ints]:
    """The ends of all cycles that growing swings close in the nest of shrinking ones before them.

    This is the standard's stack, solved for every nest at once. Above what is left of the nest the
    stack holds one or two of the growing swings; one that digs into the nest leaves only itself.
    """
    nests = stretches(inside)
    growing = np.append(nests[1:, 0], len(inside)) - nests[:, 1]
    nests[:, 1] += 2
    swings, nest = _runs(nests[:, 1], growing)
    reached = _outermost_reached(outward, nests, swings, nest)
    bottom, opening = nests[:, 0][nest], swings == nests[:, 1][nest]

    def deepest(points: Ints) -> tuple[Ints, Ints]:
        """How far each nest is dug, before and after each swing."""
        apart = 2 * len(outward) * nest
        after = np.minimum.accumulate(points - apart) + apart
        return np.where(opening, swings, np.roll(after, 1)), after

    # A nest's first point has no larger range before it: the swing that reaches it is the last.
    before, after = deepest(reached)
    if (emptied := reached == bottom).any():
        keep = before > bottom
        swings, nest, opening = swings[keep], nest[keep], opening[keep]
        before, after = deepest((reached + 2 * emptied)[keep])
    digs = after < before
    since_dig = swings - np.roll(np.maximum.accumulate(swings * digs), 1)
    held = np.where(opening, 0, 2 - (since_dig & 1))

    own, mixed = swings[held == 2], digs & (held == 1)
    within = _runs(after[digs], (before - after)[digs] // 2, 2)[0]
    return (
        np.concatenate([own - 2, before[mixed] - 1, within]),
        np.concatenate([own - 1, swings[mixed] - 1, within + 1]),
    )


def _closed(values: Floats, enough: float) -> tuple[Ints, Ints, Ints]:
    """Both ends of closed cycles, and the reversals left: `enough` of them, or the residue."""
    points = _reversals(values)
    outward = values[points]  # how far each point reaches: troughs are negated
    outward[int(len(points) > 1 and outward[0] > outward[1]) :: 2] *= -1
    starts, ends = [points[:0]], [points[:0]]
    while len(points) > enough:
        # A range within both its neighbours is a cycle, and all such can be taken out at once.
        inside = outward[2:] < outward[:-2]
        first = np.flatnonzero(inside[:-1] > inside[1:]) + 1
        if not len(first):
            break
        second = first + 1
        if 2 * len(first) < _LEAST_SWEEP_YIELD * len(points):
            first, second = _unwound(outward, inside)
        starts.append(points[first])
        ends.append(points[second])
        kept = np.ones(len(points), bool)
        kept[first] = kept[second] = False
        left = np.flatnonzero(kept)
        points, outward = points[left], outward[left]
    return np.concatenate(starts), np.concatenate(ends), points


def rainflow(history: ArrayLike) -> Cycles:
    """The cycles of a load history, or of a `Signal`. The residue counts as half cycles."""
    values = np.asarray(history, np.float64)
    if values.ndim != 1 or not len(values):
        raise InputError(f"The load history has shape {values.shape}; give one column.")
    parts = []

    def note(start: Ints, end: Ints) -> None:
        one, other = values[start], values[end]
        parts.append((np.abs(one - other), (one + other) / 2, start, end))

    # A cycle that closes within a block is one of the whole, and a block stays in the cache.
    open_points = []
    for offset in range(0, len(values), _BLOCK):
        block = values[offset : offset + _BLOCK]
        if not np.isfinite(block).all():
            raise InputError("Rainflow counting needs a record with no gaps; count each stretch.")
        start, end, left = _closed(block, _BLOCK / 100)
        note(offset + start, offset + end)
        open_points.append(offset + left)
    points = np.concatenate(open_points)
    start, end, residue = (points[found] for found in _closed(values[points], 0))
    note(start, end)
    note(residue[:-1], residue[1:])
    ranges, means, starts, ends = (np.concatenate(column) for column in zip(*parts, strict=True))
    counts = np.ones(len(ranges))
    counts[len(ranges) - len(residue) + 1 :] = 0.5
    return Cycles(ranges, means, counts, starts, ends)
