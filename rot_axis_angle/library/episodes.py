"""Splits the rows of a data set into episodes, by the label of each row."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InvalidArgument
from ..tracking.findings import Finding
from .missing import find_missing
from .samples import Inputs


class Episode(NamedTuple):
    """Successive rows that have one label. A row with no label among them is refused."""

    label: object
    rows: slice
    unlabelled_rows: Sequence[int] = ()  # counted from its first row

    def inputs_from(self, inputs: Inputs, body: int | None = None) -> Inputs:
        part = inputs.part(self.rows, body)
        samples = part.samples._replace(unlabelled_rows=frozenset(self.unlabelled_rows))
        return part._replace(samples=samples)


def checked_episodes(labels: ArrayLike | None, inputs: Inputs) -> list[Episode]:
    """Return the episodes in order, or raise ValueError. With no labels, all rows are one."""
    if labels is None:
        return [Episode(None, slice(None))]
    count = len(inputs.samples.rows)
    array, is_missing = find_missing(labels)
    if array.shape not in ((count,), (count, 1)):
        raise InvalidArgument(
            'episodes', f'must hold one label for each of the {count} rows; got {array.shape}'
        )
    if inputs.parent is not None and len(inputs.parent.rows) != count:
        name = inputs.settings.second_input
        raise InvalidArgument('episodes', f'label the rows of {name} too, so it must be as long')
    if not count:
        return []
    if is_missing.all():
        raise InvalidArgument('episodes', 'must not hold NaN or other missing labels alone')

    labelled_rows = np.flatnonzero(~is_missing)
    array = array.ravel()[labelled_rows]
    changes = np.flatnonzero(array[1:] != array[:-1]) + 1
    bounds = pairwise((0, *labelled_rows[changes].tolist(), count))
    return [
        Episode(label, slice(start, end), np.flatnonzero(is_missing[start:end]).tolist())
        for label, (start, end) in zip(array[[0, *changes]].tolist(), bounds, strict=True)
    ]


def episode_findings(episodes: list[Episode]) -> list[Finding]:
    """Notice a table that is sorted by time, so that the labels of its episodes alternate."""
    single_rows = sum(each.rows.stop == each.rows.start + 1 for each in episodes[1:])
    if single_rows <= len(episodes) / 2:
        return []
    return [Finding('alternating episodes')]


def longest_episode(episodes: list[Episode], inputs: Inputs) -> Episode:
    """Return the episode with the most rows that hold finite numbers."""

    def usable_rows(episode: Episode) -> int:
        return int(np.isfinite(inputs.samples.rows[episode.rows]).all(axis=1).sum())

    return max(episodes, key=usable_rows)
