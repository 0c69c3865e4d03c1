"""Prepares each side of `compare_rotations`, from rotations, angles or a `Conversion`."""

from collections import Counter
from io import BytesIO

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.compare_sensors.compared_sensor import (
    ComparedSensor,
    hinge_of,
    with_chosen_settings,
)
from ..analysis.compare_sensors.series import SensorKind, Series
from ..analysis.find_settings.choices import has_axis
from ..analysis.rotation_log import RotationLog
from ..core.errors import InvalidArgument, UserError
from ..core.validation import Floats
from ..pipeline.wording import word_all
from ..settings.table import StreamSettings
from .array_pipeline import record
from .conversion import Conversion, convert
from .samples import Inputs, Rotations, Samples, checked_samples


def is_encoder(given: Rotations | Conversion) -> bool:
    """Tell whether one side of a comparison has only angles."""
    if isinstance(given, Conversion):
        return given._settings.format == 'angle'
    if hasattr(given, 'as_quat'):
        return False
    try:
        return np.ndim(given) == 1
    except ValueError:  # a ragged list is refused later, by its name
        return False


def compared_side(
    name: str, given: Rotations | Conversion, times: ArrayLike, stamp_unit: str, has_encoder: bool
) -> ComparedSensor:
    """Prepare one side. `has_encoder` says whether either side is an encoder."""
    samples = _checked_side(name, given, times, stamp_unit)
    settings = StreamSettings(name, 'library', format=samples.format)
    if isinstance(given, Conversion) and has_axis(given._settings):
        sensor = _converted_sensor(name, given, samples.times.seconds)
    elif isinstance(given, Conversion):  # it has counted the rows that it has no rotation for
        usable = samples.of_rows(~np.isnan(given.angles))
        sensor = _sensor_with_no_axis(Inputs(settings, usable), has_encoder)
        sensor.refused = dict(Counter(given.refused) + Counter(sensor.refused))
    elif is_encoder(given):
        conversion = convert(Inputs(settings.with_values({'unwrap': True}), samples))
        sensor = _converted_sensor(name, conversion, samples.times.seconds)
    else:
        sensor = _sensor_with_no_axis(Inputs(settings, samples), has_encoder)
    time_advice = word_all(samples.times.findings(), settings)
    sensor.advice = list(dict.fromkeys((*time_advice, *sensor.advice)))
    return sensor


def _checked_side(
    name: str, given: Rotations | Conversion, times: ArrayLike, stamp_unit: str
) -> Samples:
    """Return the samples of one side. Those of a conversion are its inputs."""
    names = name, f'{name}_times'
    if times is None:
        raise InvalidArgument(f'{name}_times', 'must be given')
    format = 'angle' if is_encoder(given) else 'auto'
    if isinstance(given, Conversion):
        format = 'quaternion_xyzw'
        if stamp_unit == 'auto':
            stamp_unit = given._settings.stamp_unit
        given = given._inputs / np.linalg.norm(given._inputs, axis=-1, keepdims=True)
    settings = StreamSettings(name, 'library').changed({'format': format, 'stamp_unit': stamp_unit})
    format_remedy = 'pass the result of convert_rotations with the format'
    samples = checked_samples(given, times, settings, names, format_remedy)
    samples.require_one_body(name, 'compare_rotations')
    return samples


def _sensor_with_no_axis(inputs: Inputs, has_encoder: bool) -> ComparedSensor:
    log = RotationLog(BytesIO(), keeps_angles=True)
    reader = record(inputs, log)
    if not log.count:
        raise UserError(f'{inputs.settings.name} has no usable rotation to fit')
    return with_chosen_settings(reader, log, inputs.settings, has_encoder, origin_ns=0)


def _converted_sensor(name: str, conversion: Conversion, times: Floats) -> ComparedSensor:
    """Return the side of a comparison that has its angles already."""
    rows = np.column_stack((times, conversion.angles, conversion._inputs))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if conversion._settings.is_free_body or not conversion._settings.unwrap:
        _, angles, *_ = rows.T
        angles[:] = np.unwrap(angles)
    kind: SensorKind = 'encoder' if is_encoder(conversion) else 'one axis'
    hinge = hinge_of(conversion._settings, rows)
    return ComparedSensor(Series(name, kind, rows), conversion.refused, conversion.advice, hinge)
