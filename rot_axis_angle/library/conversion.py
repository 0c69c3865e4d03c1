"""Runs the pipeline for `convert_rotations`, and gathers its results in arrays."""

from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from ..core.validation import Floats
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..settings.table import StreamSettings
from ..tracking.advice import advice_lines
from .array_pipeline import ArrayPipeline
from .block_reading import lengths
from .samples import Inputs

# What is kept of each sample.
_ROW = np.dtype(
    [
        ('axis_angle', float, 4),
        ('quaternion', float, 4),
        ('velocity', float, 4),
        ('euler_angles', float, 3),
        ('input', float, 4),
    ]
)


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
    euler_angles : (N, 3) ndarray
        With `euler_order`: in radians, in the order of their name.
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
    euler_angles: Floats
    refused: dict[str, int]
    advice: list[str]
    _settings: StreamSettings = field(repr=False)
    _inputs: Floats = field(repr=False)  # the quaternions before the zero pose


def convert(inputs: Inputs) -> Conversion:
    """Run the pipeline, and put each result into the row of its input."""
    pipeline = ArrayPipeline(inputs.settings, inputs.samples, inputs.parent)
    table = np.full(len(inputs.samples.rows), np.nan, dtype=_ROW)
    for results in pipeline.run():
        _fill_rows(table, results, inputs.settings)
    return Conversion(
        axes=table['axis_angle'][..., :3],
        angles=table['axis_angle'][..., 3],
        quaternions=table['quaternion'],
        velocities=table['velocity'][..., 0],
        angular_velocities=table['velocity'][..., 1:],
        euler_angles=table['euler_angles'],
        refused=dict(pipeline.stream.refused),
        advice=[*inputs.time_advice(), *_advice(pipeline.streams, inputs.settings)],
        _settings=inputs.settings,
        _inputs=table['input'],
    )


def _fill_rows(
    table: NDArray[np.void], results: list[TrackedSample], settings: StreamSettings
) -> None:
    """Write results into the rows that they came from."""
    rows = _row_numbers(results)
    table['axis_angle'][rows] = _gathered(results, 'axis_angle', 4)
    table['input'][rows] = _gathered(results, 'source.quaternion_xyzw', 4)
    xyzw = _gathered(results, 'quaternion_xyzw', 4).T
    table['quaternion'][rows] = (xyzw / lengths(xyzw)).T
    if settings.euler_order:
        table['euler_angles'][rows] = _gathered(results, 'euler_angles', 3)
    if settings.velocity:
        known = [sample for sample in results if sample.velocity is not None]
        table['velocity'][_row_numbers(known)] = _gathered(known, 'velocity', 4)


def _row_numbers(results: list[TrackedSample]) -> NDArray[np.intp]:
    return np.fromiter(map(attrgetter('source.number'), results), np.intp, len(results))


def _gathered(results: list[TrackedSample], attribute: str, size: int) -> Floats:
    """Return a row for each result, from a tuple of it. This is faster than `np.array`."""
    numbers = chain.from_iterable(map(attrgetter(attribute), results))
    return np.fromiter(numbers, float, size * len(results)).reshape(-1, size)


def _advice(streams: list[Stream], settings: StreamSettings) -> list[str]:
    """Return the advice of the stream and of its parent, with the caller's names for settings."""
    lines = []
    for stream in streams:
        prefix = 'parent: ' if stream.settings.owner else ''
        for line in advice_lines(stream.advice, stream.last_refusal, settings):
            lines.append(prefix + line)
    return lines
