"""Checks the arrays and settings that a caller gives, and names the argument that is wrong."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from operator import length_hint
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InvalidArgument, InvalidRotation
from ..core.formats import FORMATS, FORMATS_BY_SIZE, WrongFormat, size_refusal
from ..core.validation import DEFAULT_TOLERANCE, Floats, real_array
from ..pipeline.wording import word_all
from ..settings.table import STREAM_SETTINGS, StreamSettings, names_with
from ..settings.traits import Trait
from ..tracking.findings import Finding
from .missing import with_nan
from .times import Times, checked_times, default_times

_ONLY_FOR_TOPICS = names_with(Trait.NO_KEYWORD)
_FOR_ARRAYS = tuple(name for name in STREAM_SETTINGS if name not in _ONLY_FOR_TOPICS)

_MATRIX_SHAPES = (3, 3), (3, 4), (4, 4), (4, 3)
_SAMPLED_ROWS = 100  # along each axis of a stack, to see which of them is the time
_SMOOTHER = 4  # the values change this many times less along the axis of time


class HasQuaternions(Protocol):
    """An object that gives its rotations as x, y, z, w, such as SciPy's Rotation."""

    def as_quat(self) -> ArrayLike: ...


Rotations = ArrayLike | HasQuaternions


class Samples(NamedTuple):
    """One sensor's arrays. Their shapes have been checked, but not each row's values."""

    rows: Floats  # (N, k), or (N, J, k) for a stack of J bodies
    format: str  # of the rows
    times: Times
    given_shape: tuple[int, ...]  # of the caller's array
    unlabelled_rows: frozenset[int] = frozenset()  # those whose episode is missing
    positions: Floats | None = None  # (N, 3) or (N, J, 3), of poses

    @property
    def body_count(self) -> int | None:
        """J for a stack, or None for one body."""
        return self.rows.shape[1] if self.rows.ndim == 3 else None

    def of_body(self, body: int | None) -> 'Samples':
        """Return one body of a stack. If these samples are no stack, they serve for every body."""
        return self if self.body_count is None else self._indexed((slice(None), body))

    def require_one_body(self, name: str, function: str) -> None:
        if self.body_count is not None:
            raise InvalidArgument(
                name,
                f'is a stack of {self.body_count} bodies, but {function} takes one body; pass '
                'one of them, such as [:, 0]',
            )

    def of_rows(self, rows: slice | NDArray[np.bool_]) -> 'Samples':
        return self._indexed(rows)._replace(times=self.times.of_rows(rows))

    def _indexed(self, index: Any) -> 'Samples':
        positions = None if self.positions is None else self.positions[index]
        return self._replace(rows=self.rows[index], positions=positions)

    def stack_findings(self, refused: Mapping[str, int]) -> list[Finding]:
        """Notice a stack that was read as matrices, such as the quaternions of four legs."""
        row_shape = self.given_shape[1:]
        was_read_as_matrices = self.body_count is None and row_shape in _MATRIX_SHAPES
        bad_matrix_count = refused.get('not orthonormal', 0) + refused.get('wrong shape', 0)
        most_are_bad = bad_matrix_count > len(self.rows) / 2
        if not (was_read_as_matrices and most_are_bad):
            return []
        body_count, size = row_shape
        facts = {'bodies': body_count, 'formats': FORMATS_BY_SIZE[size]}
        return [Finding('stack as matrices', facts=facts)]


class Inputs(NamedTuple):
    """A call's arguments, after their checks."""

    settings: StreamSettings
    samples: Samples
    parent: Samples | None = None  # or the goal

    def part(self, rows: slice, body: int | None = None) -> 'Inputs':
        """Return some rows of one body. A parent may have another length, if all rows are taken."""
        samples = self.samples.of_body(body).of_rows(rows)
        parent = None if self.parent is None else self.parent.of_body(body).of_rows(rows)
        return Inputs(self.settings, samples, parent)

    def advice(self) -> list[str]:
        """Say what looks wrong about the arguments, although they can be read."""
        findings = self.samples.times.findings()
        if _looks_like_matrices(self.samples.rows):
            findings.append(Finding('matrices as stack'))
        if _has_time_on_second_axis(self.samples.rows):
            bodies = self.samples.body_count
            findings.append(Finding('time on second axis', facts={'bodies': bodies}))
        lines = word_all(findings, self.settings)
        if self.parent is not None and not self.settings.goal:  # goals may come at any pace
            parent_lines = word_all(self.parent.times.findings(), self.settings)
            lines += [f'parent: {line}' for line in parent_lines if line not in lines]
        return lines


def _looks_like_matrices(rows: Floats) -> bool:
    """Tell whether a stack's first and last rows are orthonormal 3x3 matrices."""
    if rows.shape[1:] != (3, 3) or not len(rows):
        return False
    ends = rows[[0, -1]]
    with np.errstate(all='ignore'):
        return np.allclose(ends @ ends.transpose(0, 2, 1), np.eye(3), atol=DEFAULT_TOLERANCE)


def _has_time_on_second_axis(rows: Floats) -> bool:
    """Tell whether a stack looks like a network's batch, whose shape is (sequences, times, ...)."""
    if rows.ndim != 3 or not 0 < len(rows) < rows.shape[1]:
        return False
    if len(rows) == 1:
        return True
    corner = np.nan_to_num(rows[:_SAMPLED_ROWS, :_SAMPLED_ROWS])
    with np.errstate(all='ignore'):
        steps = (np.abs(np.diff(corner, axis=axis)).sum(axis=2) for axis in (0, 1))
        between_rows, between_bodies = map(np.median, steps)
    return bool(0 < between_bodies < between_rows / _SMOOTHER)


class SecondInput(NamedTuple):
    """The arguments for a parent or for a goal."""

    name: str  # of the first of them
    rotations: Rotations | None
    times: ArrayLike | None


def checked_inputs(
    rotations: Rotations,
    times: ArrayLike | None,
    parent: SecondInput,
    goal: SecondInput,
    keywords: dict[str, Any],
) -> Inputs:
    has_times = times is not None
    settings = checked_settings(
        keywords, has_times, parent.rotations is not None, goal.rotations is not None
    )
    samples = checked_samples(rotations, times, settings, names=('rotations', 'times'))
    for second in (parent, goal):
        if second.times is not None and (second.rotations is None or not has_times):
            raise InvalidArgument(f'{second.name}_times', f'needs both {second.name} and times')
    if goal.rotations is not None:
        row_count = len(samples.rows) if goal.times is None else None
        goal = goal._replace(rotations=_goal_series(goal.rotations, settings.format, row_count))
    second = goal if settings.goal else parent
    if second.rotations is None:
        return Inputs(settings, samples)

    second_times = times if second.times is None else second.times
    names = second.name, f'{second.name}_times'
    second_samples = checked_samples(second.rotations, second_times, settings, names)
    if not has_times and len(second_samples.rows) != len(samples.rows):
        raise InvalidArgument(second.name, 'must be as long as rotations, or both need times')
    if second_samples.body_count not in (None, samples.body_count):
        raise InvalidArgument(second.name, 'must be one body, or a stack of as many as rotations')
    return Inputs(settings, samples, second_samples)


def _goal_series(goal: Rotations, format: str, row_count: int | None) -> Rotations:
    """Make a series of a single goal. With `row_count`, return a goal for each of so many rows."""
    if hasattr(goal, 'as_quat'):
        return _Quaternions(_for_each_row(np.atleast_2d(goal.as_quat()), row_count))
    array = checked_numbers(goal, 'goal')
    is_single = _rotation_size(array.shape) in FORMATS[format].sizes and array.shape != (1,)
    return _for_each_row(array[np.newaxis] if is_single else np.atleast_1d(array), row_count)


def _for_each_row(goals: Floats, row_count: int | None) -> Floats:
    if row_count is None or len(goals) == row_count:
        return goals
    if len(goals) != 1:
        raise InvalidArgument(
            'goal',
            'must be one rotation, or one for each row, or have goal_times; for one goal for each '
            'body of a stack, give the shape (1, J, ...)',
        )
    return np.repeat(goals, row_count, axis=0)


class _Quaternions(NamedTuple):
    xyzw: Floats

    def as_quat(self) -> Floats:
        return self.xyzw


def checked_settings(
    values: Mapping[str, object], has_times: bool, has_parent: bool, has_goal: bool
) -> StreamSettings:
    """Return a stream's settings from a function's keywords, or raise ValueError."""
    for name in values:
        _check_name(name)
    # As in AxisTracker, None stands for no limit or no axis.
    given = {name: value for name, value in values.items() if value is not None}
    defaults = StreamSettings(
        'rotations',
        'library',
        relative_to='parent' if has_parent else '',
        goal='goal' if has_goal else '',
    )
    settings = defaults.changed(given)
    for name in names_with(Trait.NEEDS_TIMES):
        if getattr(settings, name) and not has_times:
            raise InvalidArgument(name, 'needs times')
    return settings


def _check_name(name: str) -> None:
    if name in _ONLY_FOR_TOPICS:
        hint = '; give parent instead' if name == 'relative_to' else ''
        raise InvalidArgument(name, f'applies only to a ROS topic, not to arrays{hint}')
    if name not in _FOR_ARRAYS:
        [nearest] = get_close_matches(name, _FOR_ARRAYS, n=1, cutoff=0)
        raise InvalidArgument(name, f'is not a setting; did you mean {nearest}?')


def checked_samples(
    rotations: Rotations,
    times: ArrayLike | None,
    settings: StreamSettings,
    names: tuple[str, str],
    format_remedy: str = 'set format to',
) -> Samples:
    """Return a sensor's samples, or raise ValueError with one of the two arguments' `names`.

    `format_remedy` tells the caller how to choose the formats that follow it.
    """
    rotations_name, times_name = names
    format = settings.format
    if hasattr(rotations, 'as_quat'):
        rotations = np.atleast_2d(rotations.as_quat())
        format = 'quaternion_xyzw'
    array = checked_numbers(rotations, rotations_name)
    rows = _as_rows(array, FORMATS[format].sizes)
    if rows is None:
        raise _wrong_shape(rotations_name, array.shape, format, format_remedy)
    if times is None:
        row_times = default_times(len(rows))
    else:
        _require_time_on_first_axis(rows, times, times_name)
        row_times = checked_times(times, len(rows), settings.stamp_unit, times_name)
    place = FORMATS[format].position_places.get(rows.shape[-1])
    positions = None if place is None else rows[..., place]
    return Samples(rows, format, row_times, array.shape, positions=positions)


def _require_time_on_first_axis(rows: Floats, times: ArrayLike, name: str) -> None:
    if rows.ndim == 3 and length_hint(times) == rows.shape[1] != len(rows):
        raise InvalidArgument(
            name, 'fit the second axis of the rotations, but time is the first; swap the two axes'
        )


def _as_rows(array: Floats, readable_sizes: tuple[int, ...]) -> Floats | None:
    """Return (N, k) numbers for one body, (N, J, k) for a stack, or None if neither has that k."""
    if array.shape == (0,):
        return array.reshape(0, readable_sizes[0])
    for outer_axes in (1, 2):  # one body comes first, so (N, 3, 3) are matrices if they can be
        size = _rotation_size(array.shape[outer_axes:])
        if array.ndim >= outer_axes and size in readable_sizes:
            return array.reshape(*array.shape[:outer_axes], size)
    return None


def _rotation_size(shape: tuple[int, ...]) -> int:
    """Return the count of numbers in one rotation of this shape, or 0 if it cannot be one."""
    return math.prod(shape) if len(shape) <= 1 or shape in _MATRIX_SHAPES else 0


def _wrong_shape(
    name: str, shape: tuple[int, ...], format: str, format_remedy: str
) -> InvalidArgument:
    """Return the error for a shape, with the formats that would read it."""
    remedies = []
    for outer_axes, holder in ((1, 'each row is one rotation'), (2, 'it is a stack of bodies')):
        # Plain angles fit any table, so they are no likely meaning of its second axis.
        if len(shape) > outer_axes or len(shape) == outer_axes == 1:
            refusal = size_refusal(_rotation_size(shape[outer_axes:]), FORMATS[format])
            if isinstance(refusal, WrongFormat):
                remedies.append(f'if {holder}, {format_remedy} {refusal.formats}')
    if FORMATS[format].sizes == (6,) and shape[-2:] in ((2, 3), (3, 2)):
        remedies = ['reshape each rotation to six numbers; (3, 2) then is two_columns_interleaved']
    remedy = '; '.join(remedies) or 'give (N, 3, 3) matrices, N rows, or a stack (N, J, ...)'
    return InvalidArgument(
        name, f'has the shape {shape}, which format {format} cannot read; {remedy}'
    )


def checked_numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return real_array(with_nan(values))
    except InvalidRotation as refusal:
        raise InvalidArgument(name, f'is not usable: {refusal.detail}') from None
