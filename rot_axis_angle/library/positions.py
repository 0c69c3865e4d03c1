"""Adds the positions that a caller gives beside the rotations, which `marker_normal` needs."""

from numpy.typing import ArrayLike

from ..core.errors import InvalidArgument
from ..settings.table import StreamSettings
from .samples import Inputs, Samples, checked_numbers


def with_positions(
    inputs: Inputs, positions: ArrayLike | None, parent_positions: ArrayLike | None
) -> Inputs:
    """Return the inputs with these positions, or raise ValueError."""
    settings = inputs.settings
    samples = _with_own_positions(inputs.samples, positions, 'positions', settings)
    if inputs.parent is not None and settings.relative_to:
        parent = _with_own_positions(inputs.parent, parent_positions, 'parent_positions', settings)
        return Inputs(settings, samples, parent)
    if parent_positions is not None:
        raise InvalidArgument('parent_positions', 'needs parent')
    return Inputs(settings, samples, inputs.parent)


def _with_own_positions(
    samples: Samples, positions: ArrayLike | None, name: str, settings: StreamSettings
) -> Samples:
    if positions is None:
        if settings.marker_normal and samples.positions is None and len(samples.rows):
            raise InvalidArgument('marker_normal', f'needs {name}, or 3x4 or 4x4 matrices')
        return samples
    array = checked_numbers(positions, name)
    shape = (*samples.rows.shape[:-1], 3)
    if array.shape != shape:
        raise InvalidArgument(name, f'must have the shape {shape}; got {array.shape}')
    return samples._replace(positions=array)
