"""Checks the arrays and settings that a caller gives, and names the argument that is wrong."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InvalidArgument, InvalidRotation
from ..core.formats import FORMATS, WrongFormat, size_refusal
from ..core.validation import Floats, real_array
from ..settings.table import STREAM_SETTINGS, StreamSettings

_FOR_TOPICS = (
    *('topic', 'type', 'field', 'parent_frame', 'child_frame', 'ignore_covariance', 'stamp_field'),
    *('stamp_unit', 'restamp', 'relative_to', 'frame_id', 'joint_name', 'reliability'),
    'queue_depth',
)
_NEED_TIMES = 'velocity', 'max_gap', 'time_offset', 'correct_heading'
_STEP_NS = 10_000_000  # between samples that have no times
_LATEST_TIME, _LONGEST_PERIOD = 2.0**31, 1e5  # seconds; the first is the limit of a ROS stamp


class HasQuaternions(Protocol):
    """Such as SciPy's Rotation."""

    def as_quat(self) -> ArrayLike: ...


Rotations = ArrayLike | HasQuaternions


class Samples(NamedTuple):
    rows: Floats
    format: str
    times: Floats
    stamps_ns: NDArray[np.int64]  # 0 where the time is not finite


def checked_settings(
    values: Mapping[str, object], has_times: bool, has_parent: bool
) -> StreamSettings:
    known = [name for name in STREAM_SETTINGS if name not in _FOR_TOPICS]
    for name in values:
        if name in _FOR_TOPICS:
            hint = '; give parent instead' if name == 'relative_to' else ''
            raise InvalidArgument(name, f'applies only to a ROS topic, not to arrays{hint}')
        if name not in known:
            nearest = get_close_matches(name, known, 1, 0)[0]
            raise InvalidArgument(name, f'is not a setting; did you mean {nearest}?')
    # As in AxisTracker, None stands for no limit or no axis.
    given = {name: value for name, value in values.items() if value is not None}
    settings = StreamSettings('rotations', 'library', relative_to='parent' * has_parent)
    settings = settings.changed(given)
    for name in _NEED_TIMES:
        if getattr(settings, name) and not has_times:
            raise InvalidArgument(name, 'needs times, in seconds')
    return settings


def checked_samples(
    rotations: Rotations, times: ArrayLike | None, format: str, names: tuple[str, str]
) -> Samples:
    """`names` are those of the two arguments."""
    if hasattr(rotations, 'as_quat'):
        rotations, format = np.reshape(rotations.as_quat(), (-1, 4)), 'quaternion_xyzw'
    rows = _rows(_numbers(rotations, names[0]), format, names[0])
    if times is None:
        stamps_ns = _STEP_NS * np.arange(len(rows), dtype=np.int64)
        return Samples(rows, format, stamps_ns / 1e9, stamps_ns)
    seconds = _numbers(times, names[1])
    if seconds.shape not in ((len(rows),), (len(rows), 1)):
        raise InvalidArgument(
            names[1], f'must hold one time for each of the {len(rows)} rows; got {seconds.shape}'
        )
    seconds = seconds.ravel()
    known = seconds[np.isfinite(seconds)]
    period = np.median(np.diff(known)) if len(known) > 1 else 0.0
    if np.abs(known).max(initial=0.0) >= _LATEST_TIME or period > _LONGEST_PERIOD:
        raise InvalidArgument(
            names[1],
            f'must be in seconds, but reach {np.abs(known).max():.3g}; if they are in nanoseconds, '
            'divide them by 1e9',
        )
    parts, wholes = np.modf(np.where(np.isfinite(seconds), seconds, 0.0))  # to keep every digit
    stamps_ns = wholes.astype(np.int64) * 1_000_000_000 + np.round(parts * 1e9).astype(np.int64)
    return Samples(rows, format, seconds, stamps_ns)


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return real_array(values)
    except InvalidRotation as refusal:
        raise InvalidArgument(name, f'is not usable: {refusal.detail}') from None


def _rows(array: Floats, format: str, name: str) -> Floats:
    sizes, size = FORMATS[format].sizes, math.prod(array.shape[1:])
    if array.shape == (0,):
        return array.reshape(0, sizes[0])
    is_rows = array.ndim in (1, 2) or array.shape[1:] in ((3, 3), (3, 4), (4, 4), (4, 3))
    if is_rows and size in sizes:
        return array.reshape(-1, size)
    refusal, remedy = size_refusal(size, FORMATS[format]), 'give (N, 3, 3) matrices, or N rows'
    if is_rows and isinstance(refusal, WrongFormat):
        remedy = f'if each row is one rotation, set format to {refusal.formats}'
    raise InvalidArgument(
        name, f'has the shape {array.shape}, which format {format} cannot read; {remedy}'
    )
