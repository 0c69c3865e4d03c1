"""`replay --expect`: compares a run's results with the CSV of an earlier one."""

import math
from collections import Counter, deque
from pathlib import Path
from typing import Literal, NamedTuple

from ...bags.bag_pipeline import BagResult
from ...core.errors import UserError
from ...core.quaternion import AxisAngleTuple
from ...pipeline.samples import TrackedSample
from ..export.verdict import Verdict
from .expected_file import ROUNDED_STAMPS, ExpectedRow, read_expected

DEFAULT_WITHIN = 1e-9  # rad
# A spreadsheet keeps this many significant digits of a number. A stamp in ns has 19.
_SPREADSHEET_DIGITS = 15
# A smaller difference than this may come from a spreadsheet that saved only a few decimals.
_LARGEST_ROUNDING_RAD = 0.01

_Kind = Literal['changed', 'missing', 'extra']


class _Difference(NamedTuple):
    stamp_ns: int
    text: str


class Expectation:
    """The rows of an earlier run, and how the results so far differ from them.

    Rows are matched by stream and stamp, so one missing row does not shift all the others.
    """

    def __init__(self, path: Path, within: float) -> None:
        rows = read_expected(path)
        self._path = path
        self._within = within
        self._row_count = len(rows)
        self._unmatched: dict[tuple[str, int], deque[ExpectedRow]] = {}  # by stream and stamp
        for row in rows:
            self._unmatched.setdefault((row.stream, row.stamp_ns), deque()).append(row)
        self._stamps_may_be_rounded = all(
            _significant_digits(row.stamp_ns) <= _SPREADSHEET_DIGITS for row in rows
        )
        self._counts: Counter[_Kind] = Counter()
        self._largest_distance = 0.0
        self._earliest: _Difference | None = None

    def check(self, result: BagResult) -> None:
        """Compare one result with its row. A refusal has none."""
        sample = result.outcome
        if not isinstance(sample, TrackedSample):
            return
        stream = result.stream.settings.name
        stamp_ns = result.stamp_ns(sample)
        rows = self._unmatched.get((stream, stamp_ns))
        if not rows:
            self._refuse_rounded_stamp(stream, stamp_ns)
            self._note('extra', stamp_ns, f'{stream} at {stamp_ns} ns is not in the file')
            return
        row = rows.popleft()
        distance = _distance(sample.axis_angle, row.axis_angle)
        self._largest_distance = max(self._largest_distance, distance)
        change = self._describe_change(row, sample, distance)
        if change:
            self._note('changed', stamp_ns, f'line {row.line}, {stream} at {stamp_ns} ns: {change}')

    def verdict(self) -> Verdict:
        """Count the rows that are left as missing, and sum up. Call it once, at the end."""
        missing = [row for rows in self._unmatched.values() for row in rows]
        for row in sorted(missing, key=lambda row: row.line):
            text = f'line {row.line}, {row.stream!r} at {row.stamp_ns} ns, was not produced'
            self._note('missing', row.stamp_ns, text)
        equal = self._row_count - self._counts['changed'] - self._counts['missing']
        score = f'{equal} of {self._row_count} rows are within {self._within:g} rad'
        return Verdict(str(self._path), score, self._faults())

    def _faults(self) -> list[str]:
        if self._earliest is None:
            return []
        counts = self._counts
        faults = [
            f'{counts["changed"]} changed, {counts["missing"]} missing, {counts["extra"]} extra',
            f'first difference: {self._earliest.text}',
        ]
        if self._largest_distance > self._within:
            largest = f'the largest difference is {self._largest_distance:.2g} rad'
            if self._largest_distance < _LARGEST_ROUNDING_RAD:
                largest += '; if a spreadsheet rounded the values, raise --within'
            faults.append(largest)
        return faults

    def _describe_change(self, row: ExpectedRow, sample: TrackedSample, distance: float) -> str:
        """Return an empty string if the sample agrees with the row."""
        if distance > self._within:
            return f'expected {row.axis_angle}, got {sample.axis_angle}'
        for name, expected, got in (
            ('velocity', row.velocity, sample.velocity),
            ('Euler angles', row.euler_angles, sample.euler_angles),
        ):
            if expected is not None and not self._is_near(expected, got or ()):
                return f'expected the {name} {expected or None}, got {got}'
        if sample.frame_id.strip() != row.frame_id.strip():
            return f'expected the frame {row.frame_id!r}, got {sample.frame_id!r}'
        return ''

    def _is_near(self, expected: tuple[float, ...], got: tuple[float, ...]) -> bool:
        return len(expected) == len(got) and math.dist(expected, got) <= self._within

    def _note(self, kind: _Kind, stamp_ns: int, text: str) -> None:
        self._counts[kind] += 1
        if self._earliest is None or stamp_ns < self._earliest.stamp_ns:
            self._earliest = _Difference(stamp_ns, text)

    def _refuse_rounded_stamp(self, stream: str, stamp_ns: int) -> None:
        """Raise UserError if the file has this stamp only as a spreadsheet would round it.

        1700000000123456789 would be there as 1700000000123450000 or 1700000000123460000.
        """
        lost_digits = max(len(str(abs(stamp_ns))) - _SPREADSHEET_DIGITS, 0)
        resolution_ns = 10**lost_digits
        rounded_down = stamp_ns - stamp_ns % resolution_ns
        if not self._stamps_may_be_rounded or rounded_down == stamp_ns:
            return
        for rounded in (rounded_down, rounded_down + resolution_ns):
            rows = self._unmatched.get((stream, rounded))
            if rows:
                raise UserError(
                    f'{self._path}, line {rows[0].line}: stamp_ns is {rounded}, and should be '
                    f'{stamp_ns}: {ROUNDED_STAMPS}'
                )


def _distance(new: AxisAngleTuple, old: AxisAngleTuple) -> float:
    """Return how far apart the axes are, or the angles if they are further apart."""
    *new_axis, new_angle = new
    *old_axis, old_angle = old
    return max(math.dist(new_axis, old_axis), abs(new_angle - old_angle))


def _significant_digits(number: int) -> int:
    return len(str(abs(number)).rstrip('0'))
