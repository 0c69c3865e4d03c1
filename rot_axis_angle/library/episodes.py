"""Splits the rows of a data set into episodes, by the label of each row."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InvalidArgument
from .samples import Inputs


class Episode(NamedTuple):
    """Successive rows that have one label."""

    label: object
    rows: slice


def checked_episodes(labels: ArrayLike | None, inputs: Inputs) -> list[Episode]:
    """Return the episodes in order, or raise ValueError. With no labels, all rows are one."""
    if labels is None:
        return [Episode(None, slice(None))]
    count = len(inputs.samples.rows)
    array = np.asarray(labels)
    if array.shape not in ((count,), (count, 1)):
        raise InvalidArgument(
            'episodes', f'must hold one label for each of the {count} rows; got {array.shape}'
        )
    array = array.ravel()
    if array.dtype.kind == 'f' and np.isnan(array).any():
        raise InvalidArgument('episodes', 'must not hold NaN, which equals no other label')
    if inputs.parent is not None and len(inputs.parent.rows) != count:
        raise InvalidArgument('episodes', 'label the rows of parent too, so it must be as long')
    if not count:
        return []

    starts = [0, *(np.flatnonzero(array[1:] != array[:-1]) + 1).tolist()]
    bounds = pairwise((*starts, count))
    return [
        Episode(label, slice(start, end))
        for label, (start, end) in zip(array[starts].tolist(), bounds, strict=True)
    ]


def episode_advice(episodes: list[Episode]) -> list[str]:
    """Notice a table that is sorted by time, so that the labels of its episodes alternate."""
    single_rows = sum(each.rows.stop == each.rows.start + 1 for each in episodes[1:])
    if single_rows <= len(episodes) / 2:
        return []
    return ['most episodes have one row, so nothing is continuous; sort the rows by episodes first']


def longest_episode(episodes: list[Episode], inputs: Inputs) -> Episode:
    """Return the episode with the most rows that hold finite numbers."""

    def usable_rows(episode: Episode) -> int:
        return int(np.isfinite(inputs.samples.rows[episode.rows]).all(axis=1).sum())

    return max(episodes, key=usable_rows)
