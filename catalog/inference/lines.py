"""Straight lines through short runs of detections: the place and rate of each, with their errors."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Columns, Floats, Groups, Ints, group_range
from catalog.sky.directions import across, dot, east_north, normalised
from catalog.sky.time import SECOND


@dataclass(frozen=True)
class Lines(Columns):
    """Each at its weighted mean time, where place and rate are independent. Variances are per axis."""

    mjd: Floats
    direction: Floats
    velocity: Floats
    """Of the unit vector, per day."""
    variance: Floats
    rate_variance: Floats

    @property
    def rate(self) -> Floats:
        """East and north, in radians a day."""
        return np.column_stack([dot(axis, self.velocity) for axis in east_north(self.direction)])

    @property
    def speed(self) -> Floats:
        return np.sqrt(dot(self.velocity, self.velocity))


@dataclass(frozen=True)
class Regression:
    """The weights that turn any quantity, known at each member, into its mean and slope in each group."""

    members: Groups
    mean_weight: Floats
    slope_weight: Floats

    def mean(self, values: Floats, rows: Ints | None = None) -> Floats:
        """`values` has a row for each detection, or else `rows` gives each detection's."""
        return self._sums(self.mean_weight, self._of_members(values, rows))

    def slope(self, values: Floats, rows: Ints | None = None) -> Floats:
        """Per day."""
        own = self._of_members(values, rows)
        first = own[self.members.starts[self.members.group]]  # Taken off so that no digits cancel.
        return self._sums(self.slope_weight, own - first)

    def _of_members(self, values: Floats, rows: Ints | None) -> Floats:
        return values.take(self.members.member if rows is None else rows[self.members.member], axis=0)

    def _sums(self, weight: Floats, values: Floats) -> Floats:
        sums: Floats = np.add.reduceat((weight * values.T).T, self.members.starts[:-1])
        return sums


def fit_lines(
    members: Groups, mjd: Floats, direction: Floats, covariance: Floats
) -> tuple[Lines, Regression]:
    """Weighted least squares. A group seen at one instant gets a rate of zero, with a huge error."""
    group, starts = members.group, members.starts[:-1]
    weight = 2 / (covariance[members.member, 0] + covariance[members.member, 2])
    total = np.add.reduceat(weight, starts)
    first = mjd[members.member[starts]]
    days = mjd[members.member] - first[group]
    middle = np.add.reduceat(weight * days, starts) / total
    days -= middle[group]
    lever = np.maximum(np.add.reduceat(weight * days * days, starts), total * (1e-3 * SECOND) ** 2)

    regression = Regression(members, weight / total[group], weight * days / lever[group])
    place = normalised(regression.mean(direction))
    velocity = across(regression.slope(direction), place)
    return Lines(first + middle, place, velocity, 1 / total, 1 / lever), regression


def pieces_of(key: Ints, mjd: Floats, gap_days: float, longest_days: float) -> Ints:
    """Number the equal pieces of each run of one key without a gap. Rows are in order of key and time."""
    run = np.cumsum((np.diff(key, prepend=NONE) != 0) | (np.diff(mjd, prepend=-np.inf) > gap_days)) - 1
    first, last = (ends[run] for ends in group_range(run, mjd, int(run.max(initial=NONE)) + 1))
    pieces = np.maximum(np.ceil((last - first) / longest_days), 1)
    piece = np.minimum((mjd - first) * pieces // np.maximum(last - first, SECOND), pieces - 1)
    number: Ints = np.cumsum((np.diff(run, prepend=NONE) != 0) | (np.diff(piece, prepend=0) != 0)) - 1
    return number
