"""The library's functions, which do on plain arrays what the node and the bag commands do."""

import warnings
from collections import Counter
from io import BytesIO
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.cautions import cautions
from ..analysis.choices import (
    Settings,
    given_settings,
    has_axis,
    kept_settings,
    merged,
    without_chosen,
)
from ..analysis.compared_sensor import ComparedSensor, hinge_of, with_chosen_settings
from ..analysis.comparison import Fit, compare
from ..analysis.motion import Motion, analyse
from ..analysis.rotation_log import RotationLog
from ..analysis.series import SensorKind, Series
from ..core.errors import InvalidArgument, UserError
from ..core.validation import Floats
from ..pipeline.stream import Stream
from ..settings.flat_parameters import parameter_value
from ..settings.table import StreamSettings
from .array_pipeline import ArrayPipeline
from .conversion import Conversion, convert
from .samples import Inputs, Rotations, Samples, checked_inputs, checked_samples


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
    return convert(checked_inputs(rotations, times, parent, parent_times, settings))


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

    Warns
    -----
    UserWarning
        For each choice to confirm, and for each trouble that is left with these settings.

    Examples
    --------
    >>> find_settings([[0, 0.1 * n, 0] for n in range(20)], format='rotation_vector')
    {'format': 'rotation_vector', 'joint_axis': [0.0, 1.0, 0.0], 'unwrap': True}
    """
    found, motion = _find(checked_inputs(rotations, times, parent, parent_times, settings))
    if motion is not None:
        for caution in cautions(motion, 'library'):
            warnings.warn(caution, UserWarning, stacklevel=2)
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
    has_encoder = _is_encoder(first) or _is_encoder(second)
    first_sensor = _sensor('first', first, first_times, has_encoder)
    second_sensor = _sensor('second', second, second_times, has_encoder)
    return compare(first_sensor, second_sensor).fit


def _find(inputs: Inputs) -> tuple[Settings, Motion | None]:
    """Return the given and the chosen settings, and the motion if any rotation was usable."""
    settings = without_chosen(inputs.settings)
    log = RotationLog(BytesIO())
    _record(inputs._replace(settings=settings), log)
    given = given_settings(settings)
    if not log.count:
        return given, None
    motion = analyse(log, settings)
    return merged(given, motion.settings, kept_settings(settings)), motion


def _record(inputs: Inputs, log: RotationLog) -> Stream:
    """Run the pipeline, log its rotations, and return its stream.

    The caller's times stand for those of arrival.
    """
    if inputs.parent is not None:
        log.parent_count = len(inputs.parent.rows)
    pipeline = ArrayPipeline(inputs.settings, inputs.samples, inputs.parent)
    for results in pipeline.run():
        for sample in results:
            assert sample.stamp_ns is not None  # rows with no times were given some
            log.add(
                time_ns=sample.stamp_ns,
                stamp_ns=None,
                xyzw=sample.quaternion_xyzw,
                parent=sample.source.parent_xyzw,
            )
    return pipeline.stream


def _is_encoder(given: Rotations | Conversion) -> bool:
    """Tell whether one side of a comparison has only angles."""
    if isinstance(given, Conversion):
        return given._settings.format == 'angle'
    if hasattr(given, 'as_quat'):
        return False
    try:
        return np.ndim(given) == 1
    except ValueError:  # a ragged list is refused later, by its name
        return False


def _sensor(
    name: str, given: Rotations | Conversion, times: ArrayLike, has_encoder: bool
) -> ComparedSensor:
    """Prepare one side of a comparison. `has_encoder` says whether either side is an encoder."""
    samples = _checked_side(name, given, times)
    if isinstance(given, Conversion) and has_axis(given._settings):
        return _converted_sensor(name, given, samples.times)
    settings = StreamSettings(name, 'library', format=samples.format)
    if has_axis(settings):  # an encoder
        conversion = convert(Inputs(settings.with_values({'unwrap': True}), samples))
        return _converted_sensor(name, conversion, samples.times)

    if isinstance(given, Conversion):  # it has counted the rows that it has no rotation for
        has_rotation = ~np.isnan(given.angles)
        samples = samples._replace(
            rows=samples.rows[has_rotation],
            times=samples.times[has_rotation],
            stamps_ns=samples.stamps_ns[has_rotation],
        )
    log = RotationLog(BytesIO(), keeps_angles=True)
    reader = _record(Inputs(settings, samples), log)
    if not log.count:
        raise UserError(f'{name} has no usable rotation to fit')
    sensor = with_chosen_settings(reader, log, settings, has_encoder, origin_ns=0)
    if isinstance(given, Conversion):
        sensor.refused = dict(Counter(given.refused) + Counter(sensor.refused))
    return sensor


def _converted_sensor(name: str, conversion: Conversion, times: Floats) -> ComparedSensor:
    """Return the side of a comparison that has its angles already."""
    rows = np.column_stack((times, conversion.angles, conversion._inputs))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not conversion._settings.unwrap:
        _, angles, *_ = rows.T
        angles[:] = np.unwrap(angles)
    kind: SensorKind = 'encoder' if _is_encoder(conversion) else 'one axis'
    hinge = hinge_of(conversion._settings, rows)
    return ComparedSensor(Series(name, kind, rows), conversion.refused, conversion.advice, hinge)


def _checked_side(name: str, given: Rotations | Conversion, times: ArrayLike) -> Samples:
    """Return the samples of one side of a comparison. Those of a conversion are its inputs."""
    times_name = f'{name}_times'
    if times is None:
        raise InvalidArgument(times_name, 'must be given, in seconds')
    if isinstance(given, Conversion):
        xyzw = given._inputs / np.linalg.norm(given._inputs, axis=1, keepdims=True)
        return checked_samples(xyzw, times, 'quaternion_xyzw', names=(name, times_name))
    format = 'angle' if _is_encoder(given) else 'auto'
    return checked_samples(given, times, format, names=(name, times_name))
