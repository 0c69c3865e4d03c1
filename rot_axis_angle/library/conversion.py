"""Runs the pipeline for `convert_rotations`, and gathers its results in arrays."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.validation import Floats
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..pipeline.wording import word_all
from ..settings.table import StreamSettings
from .advice import BodyAdvice
from .array_pipeline import ArrayPipeline
from .block_reading import lengths
from .episodes import checked_episodes, episode_findings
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

    For a stack of J bodies, each shape below has J after its N.

    Attributes
    ----------
    axes : (N, 3) ndarray
        Unit axes.
    angles : (N,) ndarray
        In radians.
    rotation_vectors : (N, 3) ndarray
        The axes times the angles. With `joint_axis` or a zero pose, they are not the input.
    quaternions : (N, 4) ndarray
        The rotations from the zero pose as x, y, z, w, with no jump in their sign.
    velocities : (N,) ndarray
        With `velocity`: the rates of the angles, in rad/s.
    angular_velocities : (N, 3) ndarray
        With `velocity`: in rad/s, in the parent frame, or with `body_frame` in the body's.
    euler_angles : (N, 3) ndarray
        With `euler_order`: in radians, about its three axes in turn.
    refused : dict of str to int
        How many rows are NaN, for each cause.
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

    @property
    def rotation_vectors(self) -> Floats:
        return self.axes * self.angles[..., None]


def convert(inputs: Inputs, episode_labels: ArrayLike | None = None) -> Conversion:
    """Convert each episode of each body with a memory of its own."""
    episodes = checked_episodes(episode_labels, inputs)
    body_count = inputs.samples.body_count
    table = np.full(inputs.samples.rows.shape[:-1], np.nan, dtype=_ROW)
    refused: Counter[str] = Counter()
    advice = [*inputs.advice(), *word_all(episode_findings(episodes), inputs.settings)]
    for body in [None] if body_count is None else range(body_count):
        body_table = table if body is None else table[:, body]
        body_advice = BodyAdvice(inputs.settings, body, has_episodes=episode_labels is not None)
        for episode in episodes:
            streams = _run(episode.inputs_from(inputs, body), body_table[episode.rows], refused)
            body_advice.add(streams, episode.label)
        advice += body_advice.lines()
    advice += word_all(inputs.samples.stack_findings(refused), inputs.settings)
    return Conversion(
        axes=table['axis_angle'][..., :3],
        angles=table['axis_angle'][..., 3],
        quaternions=table['quaternion'],
        velocities=table['velocity'][..., 0],
        angular_velocities=table['velocity'][..., 1:],
        euler_angles=table['euler_angles'],
        refused=dict(refused),
        advice=advice,
        _settings=inputs.settings,
        _inputs=table['input'],
    )


def _run(inputs: Inputs, table: NDArray[np.void], refused: Counter[str]) -> list[Stream]:
    """Run a new pipeline, fill the table, add to `refused`, and return the finished streams."""
    pipeline = ArrayPipeline(*inputs)
    for results in pipeline.run():
        if results:
            _fill_rows(table, results, inputs.settings)
    stream = pipeline.stream
    refused.update(stream.report.refused)
    if stream.report.skipped:  # rows from before the parent's first, or after its last
        refused['no parent'] += stream.report.skipped
    return pipeline.streams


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
