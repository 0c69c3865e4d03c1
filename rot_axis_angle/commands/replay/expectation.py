"""Compares a run's results with the rows of an earlier one."""

import math
from collections import Counter, deque
from pathlib import Path

from ...bags.bag_pipeline import BagResult
from ...core.errors import UserError
from ...pipeline.samples import TrackedSample
from ..export.verdict import Verdict
from .expected_file import ROUNDED_STAMPS, ExpectedRow, read_expected

DEFAULT_WITHIN = 1e-9
_SPREADSHEET_DIGITS = 15


class Expectation:
    """Rows are matched by stream and stamp, so one missing row does not shift all the others."""

    def __init__(self, path: Path, within: float) -> None:
        self._path, self._within = path, within
        rows = read_expected(path)
        self._total = len(rows)
        self._unmatched: dict[tuple[str, int], deque[ExpectedRow]] = {}
        for row in rows:
            self._unmatched.setdefault((row.stream, row.stamp_ns), deque()).append(row)
        stamps = [str(abs(row.stamp_ns)) for row in rows]
        self._may_be_rounded = all(len(each.rstrip('0')) <= _SPREADSHEET_DIGITS for each in stamps)
        self._counts: Counter[str] = Counter()
        self._largest = 0.0
        self._first: tuple[int, str] | None = None  # the stamp and text of the first difference

    def check(self, result: BagResult) -> None:
        sample, stream = result.outcome, result.stream.settings.name
        if not isinstance(sample, TrackedSample):
            return
        stamp_ns = result.stamp_ns(sample)
        if not (rows := self._unmatched.get((stream, stamp_ns))):
            self._refuse_rounded_stamp(stream, stamp_ns)
            self._note('extra', stamp_ns, f'{stream} at {stamp_ns} ns is not in the file')
            return
        row = rows.popleft()
        (*axis, angle), (*old_axis, old_angle) = sample.axis_angle, row.axis_angle
        difference = max(math.dist(axis, old_axis), abs(angle - old_angle))
        self._largest = max(self._largest, difference)
        place = f'line {row.line}, {stream} at {stamp_ns} ns'
        if difference > self._within:
            self._note(
                'changed', stamp_ns, f'{place}: expected {row.axis_angle}, got {sample.axis_angle}'
            )
        elif row.velocity is not None and not self._is_near(row.velocity, sample.velocity or ()):
            self._note(
                'changed',
                stamp_ns,
                f'{place}: expected the velocity {row.velocity or None}, got {sample.velocity}',
            )
        elif sample.frame_id.strip() != row.frame_id.strip():
            self._note(
                'changed',
                stamp_ns,
                f'{place}: expected the frame {row.frame_id!r}, got {sample.frame_id!r}',
            )

    def verdict(self) -> Verdict:
        """Call it once, after the last result."""
        for row in sorted(row for rows in self._unmatched.values() for row in rows):
            text = f'line {row.line}, {row.stream!r} at {row.stamp_ns} ns, was not produced'
            self._note('missing', row.stamp_ns, text)
        counts, name = self._counts, str(self._path)
        equal = self._total - counts['changed'] - counts['missing']
        score = f'{equal} of {self._total} rows are within {self._within:g} rad'
        if self._first is None:
            return Verdict(name, score, [])
        faults = [
            ', '.join(f'{counts[kind]} {kind}' for kind in ('changed', 'missing', 'extra')),
            f'first difference: {self._first[1]}',
        ]
        if self._largest > self._within:
            hint = '; if a spreadsheet rounded the values, raise --within' * (self._largest < 0.01)
            faults.append(f'the largest difference is {self._largest:.2g} rad{hint}')
        return Verdict(name, score, faults)

    def _is_near(self, expected: tuple[float, ...], got: tuple[float, ...]) -> bool:
        return len(expected) == len(got) and math.dist(expected, got) <= self._within

    def _note(self, kind: str, stamp_ns: int, text: str) -> None:
        self._counts[kind] += 1
        if self._first is None or stamp_ns < self._first[0]:
            self._first = stamp_ns, text

    def _refuse_rounded_stamp(self, stream: str, stamp_ns: int) -> None:
        step = 10 ** max(len(str(abs(stamp_ns))) - _SPREADSHEET_DIGITS, 0)
        below = stamp_ns - stamp_ns % step
        if self._may_be_rounded and below != stamp_ns:
            for rounded in (below, below + step):
                if rows := self._unmatched.get((stream, rounded)):
                    raise UserError(
                        f'{self._path}, line {rows[0].line}: stamp_ns is {rounded}, and should be '
                        f'{stamp_ns}: {ROUNDED_STAMPS}'
                    )
