"""Checks the arrays and settings that a caller gives, and names the argument that is wrong."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InvalidArgument, InvalidRotation
from ..core.formats import FORMATS, WrongFormat, size_refusal
from ..core.validation import Floats, real_array
from ..settings.table import STREAM_SETTINGS, StreamSettings
from .times import Times, checked_times, default_times

_ONLY_FOR_TOPICS = (
    'topic',
    'type',
    'field',
    'parent_frame',
    'child_frame',
    'ignore_covariance',
    'stamp_field',
    'restamp',
    'relative_to',
    'frame_id',
    'joint_name',
    'reliability',
    'queue_depth',
)
_FOR_ARRAYS = tuple(name for name in STREAM_SETTINGS if name not in _ONLY_FOR_TOPICS)
_NEED_TIMES = 'velocity', 'max_gap', 'time_offset', 'correct_heading'

_MATRIX_SHAPES = (3, 3), (3, 4), (4, 4), (4, 3)


class HasQuaternions(Protocol):
    """An object that gives its rotations as x, y, z, w, such as SciPy's Rotation."""

    def as_quat(self) -> ArrayLike: ...


Rotations = ArrayLike | HasQuaternions


class Samples(NamedTuple):
    """One sensor's arrays. Their shapes have been checked, but not each row's values."""

    rows: Floats  # one for each sample
    format: str  # of the rows
    times: Times

    def of_rows(self, rows: slice | NDArray[np.bool_]) -> 'Samples':
        return Samples(self.rows[rows], self.format, self.times.of_rows(rows))


class Inputs(NamedTuple):
    """A call's arguments, after their checks."""

    settings: StreamSettings
    samples: Samples
    parent: Samples | None = None

    def time_advice(self) -> list[str]:
        lines = self.samples.times.advice()
        if self.parent is not None:
            lines += [f'parent: {line}' for line in self.parent.times.advice() if line not in lines]
        return lines


def checked_inputs(
    rotations: Rotations,
    times: ArrayLike | None,
    parent: Rotations | None,
    parent_times: ArrayLike | None,
    keywords: dict[str, Any],
) -> Inputs:
    has_times = times is not None
    has_parent = parent is not None
    settings = checked_settings(keywords, has_times, has_parent)
    samples = checked_samples(rotations, times, settings, names=('rotations', 'times'))
    if parent_times is not None and not (has_parent and has_times):
        raise InvalidArgument('parent_times', 'needs both parent and times')
    if parent is None:
        return Inputs(settings, samples)

    if parent_times is None:
        parent_times = times
    parent_samples = checked_samples(
        parent, parent_times, settings, names=('parent', 'parent_times')
    )
    if not has_times and len(parent_samples.rows) != len(samples.rows):
        raise InvalidArgument('parent', 'must be as long as rotations, or both need times')
    return Inputs(settings, samples, parent_samples)


def checked_settings(
    values: Mapping[str, object], has_times: bool, has_parent: bool
) -> StreamSettings:
    """Return a stream's settings from a function's keywords, or raise ValueError."""
    for name in values:
        _check_name(name)
    # As in AxisTracker, None stands for no limit or no axis.
    given = {name: value for name, value in values.items() if value is not None}
    defaults = StreamSettings('rotations', 'library', relative_to='parent' if has_parent else '')
    settings = defaults.changed(given)
    for name in _NEED_TIMES:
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
    rotations: Rotations, times: ArrayLike | None, settings: StreamSettings, names: tuple[str, str]
) -> Samples:
    """Return a sensor's samples, or raise ValueError with one of the two arguments' `names`."""
    rotations_name, times_name = names
    format = settings.format
    if hasattr(rotations, 'as_quat'):
        rotations = np.reshape(rotations.as_quat(), (-1, 4))
        format = 'quaternion_xyzw'
    rows = _checked_rows(rotations, format, rotations_name)
    if times is None:
        return Samples(rows, format, default_times(len(rows)))
    return Samples(rows, format, checked_times(times, len(rows), settings.stamp_unit, times_name))


def _checked_rows(rotations: ArrayLike, format: str, name: str) -> Floats:
    """Return a flat row for each rotation, if the format can read rows of that size."""
    array = _numbers(rotations, name)
    readable_sizes = FORMATS[format].sizes
    if array.shape == (0,):
        return array.reshape(0, readable_sizes[0])

    row_shape = array.shape[1:]
    row_size = math.prod(row_shape)
    has_rows = array.ndim in (1, 2) or row_shape in _MATRIX_SHAPES
    if has_rows and row_size in readable_sizes:
        return array.reshape(-1, row_size)

    refusal = size_refusal(row_size, FORMATS[format])
    if has_rows and isinstance(refusal, WrongFormat):
        remedy = f'if each row is one rotation, set format to {refusal.formats}'
    else:
        remedy = 'give (N, 3, 3) matrices, or N rows'
    raise InvalidArgument(
        name, f'has the shape {array.shape}, which format {format} cannot read; {remedy}'
    )


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return real_array(values)
    except InvalidRotation as refusal:
        raise InvalidArgument(name, f'is not usable: {refusal.detail}') from None
