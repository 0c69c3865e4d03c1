"""What the node and the bag commands do, on plain arrays."""

from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.choices import (
    for_comparison,
    given_settings,
    has_axis,
    kept_settings,
    merged,
    without_chosen,
)
from ..analysis.comparison import Fit, compare
from ..analysis.motion import Motion, analyse
from ..analysis.rotation_log import RotationLog
from ..analysis.series import SensorKind, Series
from ..core.errors import InvalidArgument
from ..core.validation import Floats
from ..pipeline.outputs import QUATERNION
from ..settings.flat_parameters import parameter_value
from ..settings.table import StreamSettings
from .array_pipeline import ArrayPipeline
from .samples import Rotations, Samples, checked_samples, checked_settings

_Inputs = tuple[StreamSettings, Samples, Samples | None]
_NO_VELOCITY = (np.nan,) * 4


@dataclass(frozen=True, eq=False)
class Conversion:
    """The result of `convert_rotations`. Each array has a row for each input, NaN if it gave none.

    Attributes
    ----------
    axes : (N, 3) ndarray
        Unit axes.
    angles : (N,) ndarray
        In radians.
    quaternions : (N, 4) ndarray
        The rotations from the zero pose as x, y, z, w, with no jump in their sign.
    velocities : (N,) ndarray
        With `velocity`: the rates of the angles, in rad/s.
    angular_velocities : (N, 3) ndarray
        With `velocity`: in rad/s, in the parent frame, or with `body_frame` in the body's.
    refused : dict of str to int
        How many inputs were refused for each cause.
    advice : list of str
        Why the angles may be wrong, and the settings that help. It is empty if all is well.
    """

    axes: Floats
    angles: Floats
    quaternions: Floats
    velocities: Floats
    angular_velocities: Floats
    refused: dict[str, int]
    advice: list[str]
    _settings: StreamSettings = field(repr=False)
    _inputs: Floats = field(repr=False)  # the quaternions before the zero pose


def convert_rotations(
    rotations: Rotations,
    times: ArrayLike | None = None,
    *,
    parent: Rotations | None = None,
    parent_times: ArrayLike | None = None,
    **settings: Any,
) -> Conversion:
    """Convert a series of rotations to a continuous axis and angle, as the node would.

    Parameters
    ----------
    rotations : array_like or scipy.spatial.transform.Rotation
        (N, 3, 3) matrices, or N rows in the setting `format`.
    times : (N,) array_like, optional
        In seconds. `velocity`, `max_gap`, `time_offset` and `correct_heading` need them.
    parent : array_like or scipy.spatial.transform.Rotation, optional
        A second sensor in the same format. The rotations are converted relative to it.
    parent_times : array_like, optional
        The parent's times, if they are not `times`.
    **settings
        A stream's settings, such as ``joint_axis=[0, 0, 1]`` or ``unwrap=True``.

    Returns
    -------
    Conversion

    Raises
    ------
    ValueError
        For a wrong shape, length or setting. A row that is no rotation is only refused and counted.

    Examples
    --------
    >>> result = convert_rotations([3.0, -3.0], format='angle', unwrap=True)
    >>> result.angles.round(3).tolist()
    [3.0, 3.283]
    """
    return _convert(*_checked(rotations, times, parent, parent_times, settings))


def find_settings(
    rotations: Rotations,
    times: ArrayLike | None = None,
    *,
    parent: Rotations | None = None,
    parent_times: ArrayLike | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Find the settings that suit a recorded motion, as the command `inspect` does.

    Parameters
    ----------
    rotations, times, parent, parent_times
        As for `convert_rotations`.
    **settings
        Those that say how to read the input, such as `format`, are kept. The axis, the sign rule,
        the zero pose and the limits are chosen anew.

    Returns
    -------
    dict
        The given and the chosen settings, as plain values for `convert_rotations` or a parameter
        file. With no usable rotation, none is chosen.

    Examples
    --------
    >>> find_settings([[0, 0.1 * n, 0] for n in range(20)], format='rotation_vector')
    {'format': 'rotation_vector', 'joint_axis': [0.0, 1.0, 0.0], 'unwrap': True}
    """
    found, _ = _find(*_checked(rotations, times, parent, parent_times, settings))
    return {name: parameter_value(value) for name, value in found.items() if name != 'relative_to'}


def compare_rotations(
    first: Rotations | Conversion,
    first_times: ArrayLike,
    second: Rotations | Conversion,
    second_times: ArrayLike,
) -> Fit:
    """Fit one sensor's motion to another's, as the command `compare` does.

    Parameters
    ----------
    first, second : array_like, scipy.spatial.transform.Rotation or Conversion
        (N, 3, 3) matrices, (N,) angles in radians, or a result of `convert_rotations`, which reads
        any other format. Rotations with no axis get the settings of `find_settings`.
    first_times, second_times : array_like
        In seconds, on one clock.

    Returns
    -------
    Fit
        It has the keys of the command's JSON file as attributes, such as `rotation_rms`.

    Raises
    ------
    ValueError
        For a wrong shape or length, or if there is too little common motion to fit.

    Examples
    --------
    >>> times = np.arange(500) / 50
    >>> fit = compare_rotations(np.sin(times), times, 1 - np.sin(times - 0.1), times)
    >>> fit.sign, round(fit.offset, 3), round(fit.delay, 3)
    (-1, 1.0, 0.1)
    """
    has_encoder = any(map(_is_encoder, (first, second)))
    sides = (first, first_times, 'first'), (second, second_times, 'second')
    return compare(*(_series(*side, has_encoder) for side in sides)).fit


def _checked(
    rotations: Rotations,
    times: ArrayLike | None,
    parent: Rotations | None,
    parent_times: ArrayLike | None,
    values: dict[str, Any],
) -> _Inputs:
    settings = checked_settings(values, times is not None, parent is not None)
    samples = checked_samples(rotations, times, settings.format, ('rotations', 'times'))
    if parent_times is not None and (parent is None or times is None):
        raise InvalidArgument('parent_times', 'needs both parent and times')
    if parent is None:
        return settings, samples, None
    names, own_times = ('parent', 'parent_times'), times if parent_times is None else parent_times
    parents = checked_samples(parent, own_times, settings.format, names)
    if times is None and len(parents.rows) != len(samples.rows):
        raise InvalidArgument('parent', 'must be as long as rotations, or both need times')
    return settings, samples, parents


def _convert(settings: StreamSettings, samples: Samples, parent: Samples | None) -> Conversion:
    pipeline, table = (
        ArrayPipeline(settings, samples, parent),
        np.full((len(samples.rows), 16), np.nan),
    )
    unit = QUATERNION.variables
    for block in filter(None, pipeline.run()):
        rows = (
            each.axis_angle
            + unit(each)
            + (each.velocity or _NO_VELOCITY)
            + each.source.quaternion_xyzw
            for each in block
        )
        numbers = np.fromiter(chain.from_iterable(rows), float, 16 * len(block))
        table[[each.source.number for each in block]] = numbers.reshape(-1, 16)
    advice = []
    for stream in pipeline.streams:
        lines = [each.text(settings) for each in stream.advice if each.count]
        lines += [f'last refusal: {stream.last_refusal}'] * bool(stream.last_refusal)
        advice += [f'parent: {each}' if stream.settings.owner else each for each in lines]
    columns = table[:, :3], table[:, 3], table[:, 4:8], table[:, 8], table[:, 9:12]
    return Conversion(*columns, dict(pipeline.streams[0].refused), advice, settings, table[:, 12:])


def _find(
    settings: StreamSettings, samples: Samples, parent: Samples | None
) -> tuple[dict[str, object], Motion | None]:
    plain, log = without_chosen(settings), RotationLog(BytesIO())
    log.parent_count = len(parent.rows) if parent else 0
    for block in ArrayPipeline(plain, samples, parent).run():
        for each in block:
            log.add(each.stamp_ns or 0, None, each.quaternion_xyzw, each.source.parent_xyzw)
    motion = analyse(log, plain) if log.count else None
    chosen = motion.settings if motion else {}
    return merged(given_settings(plain), chosen, kept_settings(plain)), motion


def _is_encoder(given: Rotations | Conversion) -> bool:
    if isinstance(given, Conversion):
        return given._settings.format == 'angle'
    with suppress(ValueError):  # a ragged list is refused later, by its name
        return not hasattr(given, 'as_quat') and np.ndim(given) == 1
    return False


def _series(
    given: Rotations | Conversion, times: ArrayLike, name: str, has_encoder: bool
) -> Series:
    names = name, f'{name}_times'
    kind: SensorKind = 'encoder' if _is_encoder(given) else 'one axis'
    if times is None:
        raise InvalidArgument(names[1], 'must be given, in seconds')
    if isinstance(given, Conversion):
        inputs = given._inputs / np.linalg.norm(given._inputs, axis=1, keepdims=True)
        samples = checked_samples(inputs, times, 'quaternion_xyzw', names)
    else:
        samples = checked_samples(given, times, 'angle' if kind == 'encoder' else 'auto', names)
    settings = StreamSettings(name, 'library', format=samples.format, unwrap=True)
    if not (isinstance(given, Conversion) and has_axis(given._settings)):
        found, motion = ({}, None) if has_axis(settings) else _find(settings, samples, None)
        found, is_free = for_comparison(found, bool(motion and motion.kind == 'free'), has_encoder)
        given, kind = (
            _convert(settings.with_values(found), samples, None),
            'free' if is_free else kind,
        )
    rows = np.column_stack((samples.times, given.angles, given._inputs))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not given._settings.unwrap:
        rows[:, 1] = np.unwrap(rows[:, 1])
    return Series(name, kind, rows, sum(given.refused.values()))
