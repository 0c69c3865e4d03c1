"""Takes masked arrays and pandas' columns as they come. It does not import pandas."""

from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.batch import Mask


def find_missing(values: ArrayLike) -> tuple[NDArray[Any], Mask]:
    """Return the values as an array, and which of them are masked, None, NA, NaN or NaT."""
    array = np.asarray(values)
    if array.dtype.kind == 'O':
        is_missing = np.frompyfunc(_is_missing, 1, 1)(array).astype(bool)
    elif array.dtype.kind in 'fMm':
        is_missing = array != array
    else:
        is_missing = np.zeros(array.shape, dtype=bool)
    if np.ma.isMaskedArray(values):
        is_missing = is_missing | np.ma.getmaskarray(values)
    return array, is_missing


def with_nan(values: ArrayLike) -> ArrayLike:
    """Put NaN in place of pandas' missing values, and stack a column whose cells are arrays."""
    try:
        array = np.asanyarray(values)  # this keeps a mask
    except ValueError:  # it is ragged, which the caller reports
        return values
    if array.dtype.kind != 'O' or not array.size:
        return array
    array, is_missing = find_missing(array)
    cells = array[~is_missing]
    blank = np.full(np.shape(cells[0]) if len(cells) else (), np.nan)
    if not blank.ndim:
        return np.where(is_missing, np.nan, array)
    rows = array.copy()
    for place in np.argwhere(is_missing):
        rows[tuple(place)] = blank
    nested: list[Any] = rows.tolist()
    return nested


def as_numpy_times(times: ArrayLike) -> ArrayLike:
    """Turn Python's and pandas' dates or durations into numpy's. A time zone becomes UTC."""
    dtype = getattr(times, 'dtype', None)
    if getattr(dtype, 'tz', None) is not None:  # a column of pandas with a time zone
        return np.asarray(times, dtype='datetime64[ns]')
    column = getattr(times, 'values', None)
    if isinstance(column, np.ndarray) and column.dtype.kind in 'Mm':
        return column
    array, is_missing = find_missing(times)
    if array.dtype.kind != 'O' or is_missing.all():
        return times
    if not all(isinstance(each, (datetime, timedelta)) for each in array[~is_missing]):
        return with_nan(times)
    present = np.array([_numpy_time(each) for each in array[~is_missing]])
    result = np.full(array.shape, 'NaT', dtype=present.dtype)
    result[~is_missing] = present
    return result


def _numpy_time(time: datetime | timedelta) -> Any:
    if hasattr(time, 'to_numpy'):  # pandas keeps nanoseconds, which Python's own types lack
        return time.to_numpy()
    if isinstance(time, timedelta):
        return np.timedelta64(time)
    if time.tzinfo is not None:
        time = time.astimezone(timezone.utc).replace(tzinfo=None)
    return np.datetime64(time)


def _is_missing(cell: object) -> bool:
    if cell is None or type(cell).__name__ in ('NAType', 'NaTType'):
        return True
    return isinstance(cell, float) and cell != cell
